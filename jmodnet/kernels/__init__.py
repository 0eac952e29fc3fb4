"""The default model's moves, one to a file. docs/model.md defines their target.

A move on the host is `move(rng, target, state)`, compiled by numba, and changes `state` in place.
"""
