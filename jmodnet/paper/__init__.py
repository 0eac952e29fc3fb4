"""Algorithms 1 to 3: proposals made on the host, for many chains at once.

Each move is `move(streams, batch, target) -> (batch, tally)`. It names its own terms of the ratio
and knows nothing of the density, which `target` takes from the NumPyro model.
"""
