"""Which regulators and modules differ between groups of samples: plain arrays in, a table out."""
