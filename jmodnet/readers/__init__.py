"""Files to labelled tables. Imports no JAX."""
