"""Run decoupler's ULM. It needs an environment of its own, so it imports nothing from here.

Usage: python _decoupler.py VALUES.npz NETWORK.tsv OUT.tsv
"""

import sys

import decoupler
import numpy as np
import pandas as pd

if __name__ == "__main__":
    stored = np.load(sys.argv[1])
    samples = pd.DataFrame(stored["values"].T, stored["columns"], stored["rows"])
    links = pd.read_csv(sys.argv[2], sep="\t")
    network = pd.DataFrame(
        {"source": links["regulator"], "target": links["target"], "weight": links.get("sign", 1)}
    )
    scores, _ = decoupler.mt.ulm(samples, network, tmin=5, empty=False)
    scores.T.to_csv(sys.argv[3], sep="\t")
