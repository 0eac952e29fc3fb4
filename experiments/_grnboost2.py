"""GRNBoost2 with its documented defaults, gene by gene in one process.

Usage, in an environment that has arboreto: _grnboost2.py DATA_FOLDER LINKS.tsv
"""

import sys
from pathlib import Path

import pandas as pd
from arboreto.core import SGBM_KWARGS, infer_partial_network


def main(data: Path, out: Path) -> None:
    expression = pd.read_csv(data / "expression.tsv.gz", sep="\t", index_col=0)
    named = set(pd.read_csv(data / "network.tsv", sep="\t").regulator)
    regulators = [gene for gene in expression.index if gene in named]
    inputs = expression.loc[regulators].to_numpy().T
    links = pd.concat(
        infer_partial_network("GBM", SGBM_KWARGS, inputs, regulators, gene, row.to_numpy(), seed=0)
        for gene, row in expression.iterrows()
    )
    links.rename(columns={"TF": "regulator", "importance": "score"}).to_csv(
        out, sep="\t", index=False
    )


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
