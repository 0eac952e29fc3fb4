"""SVG as a program other than a browser draws it."""

import io
import shutil
import subprocess

import numpy as np
import pytest
from matplotlib.image import imread


def rendered(svg):
    """Return (rows, columns, RGBA) from librsvg."""
    if shutil.which("rsvg-convert") is None:
        pytest.skip("there is no rsvg-convert on PATH")
    done = subprocess.run(
        ["rsvg-convert", "-w", "1200"], input=svg, capture_output=True, check=True
    )
    pixels = imread(io.BytesIO(done.stdout))
    return np.dstack([pixels, np.ones(pixels.shape[:2])])[..., :4]


def flat_share(pixels):
    """Return the share of coloured pixels that equal the next: high for cells, low for a blur."""
    coloured = np.ptp(pixels[:, 1:, :3], axis=2) > 0.25
    return (pixels[:, 1:] == pixels[:, :-1]).all(2)[coloured].mean()
