"""The fast sampler's moves within a structure, in JAX. Each is written for one padded chain.

A move's random numbers come from the chain's own stream on the host, through its file's `luck`.
So every device takes the same steps, but for rounding, and none compiles a generator.
"""
