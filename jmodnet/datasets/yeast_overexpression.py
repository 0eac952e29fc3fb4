"""Yeast, with 179 regulators induced one at a time: a test of activities.

The signed network holds the strongest responses to each regulator's deletion, and the genes are
its targets. None of its regulators has a row, so their own mRNA cannot give the answer away.
"""

from pathlib import Path

import pandas as pd

from jmodnet.datasets import tables, yeast
from jmodnet.datasets.source import Source

_INDUCED, _DELETED = "NetworkConstruction/zev15/zev15_", "NetworkConstruction/hk/hk_"
_VALUES = tuple(
    f"{_INDUCED}{name}.csv" for name in ("expression_all", "gene_list", "sample_list_all")
)
_SIGNS = tuple(f"{_DELETED}{name}.csv" for name in ("binary_cs_signed", "gene_list", "tf_list"))

SOURCES = {
    "brent": Source(
        "BrentLab/TFA-evaluation",
        "ca1795c0a276199f94b40f3722c887f2ead91687",
        (*_VALUES, *_SIGNS),
        "Inductions: Hackett et al. 2020, Mol Syst Biol 16:e9174. Deletions: Kemmeren et al. "
        "2014. Both as in Ma and Brent 2021, Bioinformatics",
        "MIT",
    ),
    "merlin": yeast.SOURCES["merlin"],
    "mccalla": yeast.SOURCES["mccalla"],
}
CHECKSUM = "18165b015bb76be1ff70e03b240383a6e146881db4e652d4be8000189a30e3b5"


def build(brent: Path, merlin: Path, mccalla: Path) -> dict[str, pd.DataFrame]:
    values = _labelled(brent, *_VALUES).drop(columns="WT")
    induced = values.columns
    chip = yeast.binding(mccalla, yeast.arrays(merlin).index)
    perturbations = {"condition": induced + "_oe", "regulator": induced, "direction": 1}
    return {
        "expression.tsv.gz": tables.expression(values.add_suffix("_oe")),
        "network.tsv": tables.links(tables.nonzero_pairs(_labelled(brent, *_SIGNS)), values.index),
        "network_chip.tsv": tables.links(chip, values.index),
        "perturbations.tsv": pd.DataFrame(perturbations),
    }


def _labelled(brent: Path, matrix: str, *lists: str) -> pd.DataFrame:
    rows, columns = ((brent / path).read_text().split() for path in lists)
    return pd.DataFrame(pd.read_csv(brent / matrix, header=None).to_numpy(), rows, columns)
