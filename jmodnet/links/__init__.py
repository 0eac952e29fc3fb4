"""The link model: how likely each regulator is to act on each node. See docs/confidence.md."""
