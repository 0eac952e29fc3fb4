"""Human lymphoblastoid cell lines: stress arrays, ChIP-seq, and TRRUST as the gold standard.

Neither the network nor gold.tsv is specific to the cell type. gold_cusanovich.tsv is, but it may
rest partly on binding. gold_perturbation.tsv holds the responses that two GEO series saw.
"""

from pathlib import Path
from typing import Any

import pandas as pd
import rdata

from jmodnet.datasets import tables, yeast
from jmodnet.datasets.source import Source
from jmodnet.datasets.tables import PAIR

_ARRAYS = "LCL_networks/expression/Stress.txt.tar.gz"
_KNOCK_DOWNS = "LCL_networks/gold/Cusanovich_gold.txt"
_BINDING, _RESPONSES = (
    f"src/main/webapp/assets/tflibs/{name}.gmt"
    for name in ("ReMap_ChIP-seq", "Single-TF_Perturbations")
)
_MOTIFS = tuple(f"inst/extdata/networks/tfbs/{k}/network.rds" for k in ("hocomoco", "jaspar"))
_TRRUST = "data/dorothea_benchmark/regulons/trrust_rawdata.human.tsv"

SOURCES = {
    "merlin": yeast.SOURCES["merlin"]._replace(
        paths=(_ARRAYS, _KNOCK_DOWNS),
        credit="Arrays: Siahpirani and Roy 2017, NAR 45:e21. Knock-downs: Cusanovich et al. 2014",
    ),
    "chea": Source(
        "MaayanLab/chea3web",
        "abeb5dcf583ddc04bb53eca2813697fa6236833f",
        (_BINDING, _RESPONSES),
        "ReMap's ChIP-seq, and perturbations: ChEA3, Keenan et al. 2019, NAR 47:W212",
        "CC BY-NC-SA 4.0, says its web site",
    ),
    "dorothea": Source(
        "saezlab/dorothea",
        "1461fb75e23e110c2281860526d4333920925282",
        _MOTIFS,
        "Motifs in promoters: DoRothEA, Garcia-Alonso et al. 2019, Genome Res 29:1363",
        "GPL-3",
    ),
    "trrust": Source(
        "saezlab/ConservedFootprints",
        "b93ffed985ba4b83e93cae9dc52a0f76f1a45755",
        (_TRRUST,),
        "Curated network: TRRUST v2, Han et al. 2018, NAR 46:D380",
        "GPL-3",
    ),
}
CHECKSUM = "a1f2b53d16d83a77536e2c624b3bd2bb1b5e6e420be05ff8b9c9625afb37d3c5"


def build(merlin: Path, chea: Path, dorothea: Path, trrust: Path) -> dict[str, pd.DataFrame]:
    values = tables.read_tsv(merlin / _ARRAYS, index_col=0)
    tibbles: Any = {"tbl_df": rdata.conversion.dataframe_constructor}
    motifs = pd.concat(rdata.read_rds(dorothea / p, constructor_dict=tibbles) for p in _MOTIFS)
    responses = _read_sets(chea / _RESPONSES)
    experiments = responses["regulator"].str
    responses = responses.assign(
        regulator=experiments.split("_").str[0], series=experiments.extract(r"(GSE\d+)")[0]
    )
    seen = responses.groupby(PAIR, as_index=False)["series"].nunique()
    pairs = {
        "network.tsv": _read_sets(chea / _BINDING),
        "network_motif.tsv": motifs.set_axis(PAIR, axis=1),
        "gold.tsv": tables.read_pairs(trrust / _TRRUST),
        "gold_perturbation.tsv": seen.loc[seen["series"] >= 2, PAIR],
        "gold_cusanovich.tsv": tables.read_pairs(merlin / _KNOCK_DOWNS),
    }
    return {"expression.tsv.gz": tables.expression(values)} | {
        name: tables.links(own[own["regulator"].isin(values.index)], values.index)
        for name, own in pairs.items()
    }


def _read_sets(path: Path) -> pd.DataFrame:
    """ChEA3's GMT files have no column of descriptions."""
    lines = (line.split("\t") for line in path.read_text("utf-8").splitlines())
    return pd.DataFrame([(name, gene) for name, *genes in lines for gene in genes], columns=PAIR)
