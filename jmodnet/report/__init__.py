"""Plots, exports and the HTML page."""
