"""The moves of the fast sampler. Each leaves the extended model's posterior invariant."""
