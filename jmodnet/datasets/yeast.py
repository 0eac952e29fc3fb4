"""Saccharomyces cerevisiae: stress arrays, ChIP, and responses to deletions as the gold standard.

gold.tsv holds the responses that two studies saw, and gold_knockout.tsv those of either.
gold_curated.tsv was chosen partly for binding, so it rewards a copy of the network.
"""

from pathlib import Path

import numpy as np
import pandas as pd

from jmodnet.datasets import bsubtilis, tables
from jmodnet.datasets.source import UNSTATED, Source
from jmodnet.datasets.tables import PAIR

_ARRAYS = "yeast_networks/expression/Stress.txt.tar.gz"
_LINKS = "ref/gold_standard_interactions/yeast"
_CURATED = "data/yeast/gold_standard.tsv"
_FEATURES, _SLIM = "data/SGD_features.tab", "data/go_slim_mapping.tab"
_GO_ROOTS = ("GO:0003674", "GO:0005575", "GO:0008150")

SOURCES = {
    "merlin": Source(
        "Roy-lab/merlin-p_inferred_networks",
        "24f4784ecd106d028739b427eee433cd109419d0",
        (_ARRAYS,),
        "Arrays: Gasch et al. 2000, Mol Biol Cell 11:4241, as in Siahpirani and Roy 2017",
        UNSTATED,
    ),
    "mccalla": Source(
        "Roy-lab/scRNAseq_NetInference",
        "832096b05a927dafced50ce517db0cb283400ea6",
        (_LINKS,),
        "Binding and deletions: MacIsaac et al. 2006, YEASTRACT, Hu et al. 2007 and Kemmeren et "
        "al. 2014, as in McCalla et al. 2023, G3 13:jkad004",
        UNSTATED,
    ),
    "inferelator": bsubtilis.SOURCES["inferelator"]._replace(
        paths=(_CURATED,), credit="Curated network: Tchourine et al. 2018, Cell Rep 23:376"
    ),
    "features": Source(
        "hyginn/ABC-units",
        "5efdc7cdbf2563c89fd91c344634eefbe7cae14d",
        (_FEATURES,),
        "Names: SGD, Cherry et al. 2012",
        f"{UNSTATED}; SGD itself is CC BY 4.0",
    ),
    "slim": Source(
        "Bio724D/Bio724D_2023_2024",
        "5f6b00cf8918982a8fcd360a3c358ccf9f9851e2",
        (_SLIM,),
        "GO slim terms: SGD",
        f"{UNSTATED}; SGD and GO themselves are CC BY 4.0",
    ),
}
CHECKSUM = "78e5c613e357a04eaf660959b0bffdedf744cb6672a7622a5fd291d4707ce0bf"


def build(
    merlin: Path, mccalla: Path, inferelator: Path, features: Path, slim: Path
) -> dict[str, pd.DataFrame]:
    values = arrays(merlin)
    genes = values.index
    network = binding(mccalla, genes)
    curated = tables.nonzero_pairs(tables.read_tsv(inferelator / _CURATED, index_col=0))[PAIR]
    golds = {**_deletions(mccalla), "gold_curated.tsv": curated.assign(source="Tchourine2018")}
    sgd = tables.read_tsv(features / _FEATURES, header=None, dtype=str, quoting=3)
    sgd = sgd.dropna(subset=3).drop_duplicates(3).set_index(3).reindex(genes)
    about = {"name": sgd[4].fillna(genes.to_series()), "product": sgd[15].str.split(";").str[0]}
    go = tables.read_tsv(slim / _SLIM, header=None, dtype=str)
    go = go[~go[5].isin(_GO_ROOTS)]
    return {
        "expression.tsv.gz": tables.expression(values),
        "network.tsv": network,
        "network_macisaac.tsv": binding(mccalla, genes, ("mac2",)),
        **{
            name: tables.links(gold[gold["regulator"].isin(network["regulator"])], genes)
            for name, gold in golds.items()
        },
        "genes.tsv": pd.DataFrame(about).rename_axis("gene"),
        "annotations.tsv": tables.annotations(tables.terms(go[0], go[5], go[4], "GO", genes)),
    }


def arrays(merlin: Path) -> pd.DataFrame:
    return tables.read_tsv(merlin / _ARRAYS, index_col=0)


def binding(
    mccalla: Path, genes: pd.Index, files: tuple[str, ...] = ("mac2", "yeast_chipunion")
) -> pd.DataFrame:
    pairs = pd.concat(tables.read_pairs(mccalla / _LINKS / f"{name}.txt") for name in files)
    return tables.links(pairs[pairs["regulator"].isin(genes)], genes)


def _deletions(mccalla: Path) -> dict[str, pd.DataFrame]:
    titles = [*PAIR, "effect", "p", "change"]
    # A few lines have two more cells, where a name with a comma was split.
    kemmeren = tables.read_tsv(mccalla / _LINKS / "holstege.txt", names=titles, on_bad_lines="skip")
    strong = (kemmeren["p"] < 0.05) & (kemmeren["change"].abs() >= np.log2(1.7))
    kemmeren = kemmeren.loc[strong, PAIR]
    hu, yeastract = (
        tables.read_pairs(mccalla / _LINKS / f"{name}.txt") for name in ("hu", "yeast_KDUnion")
    )
    both = kemmeren.merge(hu).assign(source="Kemmeren2014+Hu2007")
    others = kemmeren.merge(yeastract).assign(source="Kemmeren2014+YEASTRACT")
    either = kemmeren.assign(source="Kemmeren2014"), hu.assign(source="Hu2007")
    return {"gold.tsv": pd.concat([both, others]), "gold_knockout.tsv": pd.concat([both, *either])}
