"""Readers, alignment and preparation: anything in, one labelled Dataset out. Imports no JAX."""
