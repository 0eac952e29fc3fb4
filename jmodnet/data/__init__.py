"""Alignment, rules for values and preparation: tables in, one Dataset out. Imports no JAX."""
