"""The files of a result: their columns, posterior.nc and the TSV tables."""
