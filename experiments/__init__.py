"""One script for each figure in the docs. Run one as `python -m experiments.NAME [--quick]`."""
