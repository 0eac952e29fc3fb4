"""The published model and its sampler.

Algorithms 1 to 3 make proposals on the host, for many chains at once. Each of their moves is
`move(streams, batch, target) -> (batch, tally)`: it supplies its Hastings term, and `target` takes
the rest of the ratio from the NumPyro model. `collapsed` adds moves that the paper does not have.
"""
