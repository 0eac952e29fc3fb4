"""Priors, state, the NumPyro model and simulation."""
