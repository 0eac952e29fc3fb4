"""Starts, the sweep, chains and the refit."""
