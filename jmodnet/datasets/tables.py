"""What the recipes share."""

from collections.abc import Collection
from pathlib import Path
from typing import Any

import pandas as pd

from jmodnet.datasets.source import Source

PAIR = ["regulator", "target"]
COLLECTRI = Source(
    "YDaiLab/scRegulate",
    "de8efa5e24a2297c22636ba682aad69281bf630c",
    ("priors/collectri_human_net.csv",),
    "Network: CollecTRI, Müller-Dott et al. 2023",
    "MIT; CollecTRI keeps the licences of its sources",
)


def read_collectri(folder: Path) -> pd.DataFrame:
    network = pd.read_csv(folder / COLLECTRI.paths[0], usecols=[0, 1, 2], na_filter=False)
    return network.set_axis([*PAIR, "sign"], axis=1)


def read_tsv(path: Path, **options: Any) -> pd.DataFrame:
    return pd.read_csv(path, sep="\t", **options)


def read_pairs(path: Path) -> pd.DataFrame:
    """Read the first two columns of a file without a header."""
    return read_tsv(path, header=None, usecols=[0, 1], names=PAIR, dtype=str, na_filter=False)


def nonzero_pairs(matrix: pd.DataFrame) -> pd.DataFrame:
    """Return the links of a matrix of targets by regulators, with each cell as `sign`."""
    rows, columns = matrix.to_numpy().nonzero()
    pairs = {"regulator": matrix.columns[columns], "target": matrix.index[rows]}
    return pd.DataFrame(pairs).assign(sign=matrix.to_numpy()[rows, columns].astype(int))


def links(pairs: pd.DataFrame, targets: Collection[str], *, loops: bool = False) -> pd.DataFrame:
    """Return each link to one of `targets` once, in order; a self-link only with `loops`."""
    keep = pairs["target"].isin(targets) & (loops | (pairs["regulator"] != pairs["target"]))
    return pairs[keep].drop_duplicates(PAIR).sort_values(PAIR, ignore_index=True)


def expression(values: pd.DataFrame, corner: str = "gene") -> pd.DataFrame:
    return values.round(3).rename_axis(index=corner, columns=None)


def condition_means(samples: pd.DataFrame, conditions: pd.Series) -> pd.DataFrame:
    """Average the replicates, and drop the reference conditions, which are all zero."""
    means = samples.T.groupby(conditions, sort=False).mean().T
    return means.loc[:, means.abs().max() > 1e-6]


def terms(
    gene: pd.Series, term: pd.Series, name: pd.Series, ontology: str, genes: Collection[str]
) -> pd.DataFrame:
    table = pd.DataFrame({"gene": gene, "term": term, "name": name, "ontology": ontology})
    return table[table["gene"].isin(genes)].dropna().drop_duplicates(["gene", "term"])


def of_testable_size(table: pd.DataFrame) -> pd.DataFrame:
    return table[table.groupby("term")["gene"].transform("size").between(3, 500)]


def annotations(*parts: pd.DataFrame) -> pd.DataFrame:
    return pd.concat(parts).sort_values(["gene", "ontology", "term"], ignore_index=True)
