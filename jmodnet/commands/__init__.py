"""One module for each command.

A module's docstring is the command's help. It has `configure(parser)` and `run(args)`, and imports
anything heavy inside `run`, so that `--help` is instant.
"""
