"""The moves of the fast and the reference sampler, one to a file."""
