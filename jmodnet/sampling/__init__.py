"""Starts, the sweep, chains, checkpoints and clusters."""
