"""Escherichia coli K-12: RNA-seq, ChIP-seq, and RegulonDB as the gold standard.

A gene is bound if a peak's centre lies from 400 bases before its start to 100 after, or if an
earlier gene of its operon is bound. gold.tsv holds the strong links with classical evidence.
network_signed.tsv holds those of any regulator that have one sign, under the genes' own names; it
overlaps the gold, so it is for activities only. perturbations.tsv follows the names of the
conditions, and an empty reference is the matrix's zero.
"""

import re
from pathlib import Path

import pandas as pd

from jmodnet.datasets import tables
from jmodnet.datasets.source import Source
from jmodnet.datasets.tables import PAIR

_VALUES, _SAMPLES, _GENES = (
    f"src/pymodulon/data/ecoli/{name}.csv" for name in ("X", "sample_table", "gene_table")
)
_PEAKS, _REGULONDB = "data/union_peaks_file.tsv", "data/regulation/network_tf_gene.txt"
_ABOUT, _GO = "data/annotation/gene_info.csv", "data/annotation/GO_annotations.csv"
_COMPLEXES = {
    "FlhDC": ["flhD", "flhC"],
    "HU": ["hupA", "hupB"],
    "IHF": ["ihfA", "ihfB"],
    "RcsAB": ["rcsA", "rcsB"],
    "H-NS": ["hns"],
}
_UNLISTED_NAMES = {"dgsa": "b1594", "ubit": "b3157"}

SOURCES = {
    "precise": Source(
        "SBRG/pymodulon",
        "545219ad69a1d113269fe1836af257be88e81dc4",
        (_VALUES, _SAMPLES, _GENES),
        "Expression: PRECISE, Sastry et al. 2019, Nat Commun 10:5536",
        "MIT",
    ),
    "chip": Source(
        "Marina-Mendoza02/peak_analysis",
        "bccb3566de74efee3e77728ebb0811332cd6fac6",
        (_PEAKS,),
        "ChIP-seq: probably Lally et al. 2025, Nat Commun",
        "MIT",
    ),
    "regulondb": Source(
        "SBRG/precise1k",
        "4829b83ace51ee7980de6950077f1cf8f3746f88",
        (_REGULONDB, _ABOUT),
        "RegulonDB 10.7: Santos-Zavaleta et al. 2019, NAR 47:D212. Names: Lamoureux et al. 2023",
        "MIT, but RegulonDB (copyright CCG-UNAM) is free for academic and noncommercial use only, "
        "and may not be changed or put into another database without written consent",
    ),
    "go": Source(
        "SBRG/precise1k",
        "55ffdddf80d3643febca40f5fc834bb19f985729",
        (_GO,),
        "GO terms: Lamoureux et al. 2023, NAR 51:10176",
        "MIT; GO itself is CC BY 4.0",
    ),
}
CHECKSUM = "134962010ca376c02a0636929212cbc65d62fdd8a44cdcea0b9fd202cd56a418"


def build(precise: Path, chip: Path, regulondb: Path, go: Path) -> dict[str, pd.DataFrame]:
    samples = pd.read_csv(precise / _SAMPLES, index_col=0)
    values = pd.read_csv(precise / _VALUES, index_col=0)
    values = tables.condition_means(values, samples["project"] + ":" + samples["condition"])
    genes, genome = values.index, pd.read_csv(precise / _GENES, index_col=0)
    about = pd.read_csv(regulondb / _ABOUT, index_col=0)
    ids = _ids_by_name(genome, about)
    direct, bound = (own[own["regulator"].isin(genes)] for own in _binding(chip, genome, ids))
    known = _regulondb(regulondb, ids, _COMPLEXES)
    gold = known[known["regulator"].isin(bound["regulator"])]
    own_names = dict(zip(genome["gene_name"].str.lower(), genome.index, strict=True))
    signed = _regulondb(regulondb, own_names, {}).query("strong and sign != 0")
    signed = signed[signed["regulator"].isin(genes)].drop_duplicates()
    signed = signed.drop_duplicates(PAIR, keep=False)
    rating = gold["strong"].map({True: "RegulonDB10.7 strong", False: "RegulonDB10.7 other"})
    pairs = {
        "network.tsv": bound,
        "network_direct.tsv": direct,
        "network_signed.tsv": signed[[*PAIR, "sign"]],
        "gold.tsv": gold.loc[gold["strong"], PAIR].assign(source="RegulonDB10.7"),
        "gold_all.tsv": gold[PAIR].assign(source=rating),
    }
    names = pd.DataFrame({"name": genome["gene_name"], "product": about["gene_product"]})
    return {name: tables.links(own, genes) for name, own in pairs.items()} | {
        "expression.tsv.gz": tables.expression(values),
        "genes.tsv": names.loc[genes].rename_axis("gene"),
        "annotations.tsv": _annotations(go, genome, genes),
        "perturbations.tsv": _deletions(values.columns, ids),
    }


def _ids_by_name(genome: pd.DataFrame, about: pd.DataFrame) -> dict[str, str]:
    """Map names in lower case to b-numbers. A main name outranks a synonym."""
    synonyms = about["synonyms"].str.findall(r"[\w-]+").explode()
    names = pd.concat([synonyms, about["gene_name"], genome["gene_name"]]).dropna()
    return dict(zip(names.str.lower(), names.index, strict=True)) | _UNLISTED_NAMES


def _binding(
    chip: Path, genome: pd.DataFrame, ids: dict[str, str]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    peaks = tables.read_tsv(chip / _PEAKS)
    way = genome["strand"].map({"+": 1, "-": -1})
    start = genome["start"].where(way > 0, genome["end"])
    offsets = (peaks[["Peak_center"]].to_numpy() - start.to_numpy()) * way.to_numpy()
    peak, gene = ((offsets >= -400) & (offsets <= 100)).nonzero()
    regulators = peaks["TF_name"].str.lower().map(ids).to_numpy()
    direct = pd.DataFrame({"regulator": regulators[peak], "target": genome.index[gene]}).dropna()
    order = pd.DataFrame({"operon": genome["operon"], "place": start * way})
    along = direct.join(order, on="target").dropna().drop(columns="target")
    along = along.merge(order.reset_index(names="target"), on="operon", suffixes=("_bound", ""))
    return direct, pd.concat([direct, along.loc[along["place"] > along["place_bound"], PAIR]])


def _regulondb(folder: Path, ids: dict[str, str], complexes: dict[str, list[str]]) -> pd.DataFrame:
    """Return the links, the strong ones first. A complex counts for each subunit."""
    titles = [*PAIR, "effect", "evidence", "rating"]
    table = tables.read_tsv(folder / _REGULONDB, comment="#", names=titles)
    table["regulator"] = [complexes.get(name, [name]) for name in table["regulator"]]
    table = table.explode("regulator", ignore_index=True)
    pairs = table[PAIR].apply(lambda names: names.str.lower().map(ids))
    classical = table["evidence"].str.contains(r"\b(?:BPP|SM)\b")
    pairs["strong"] = table["rating"].isin(["Strong", "Confirmed"]) & classical
    pairs["sign"] = table["effect"].map({"activator": 1, "repressor": -1, "unknown": 0})
    return pairs.dropna().sort_values("strong", ascending=False)


def _annotations(go: Path, genome: pd.DataFrame, genes: pd.Index) -> pd.DataFrame:
    table = pd.read_csv(go / _GO)
    gene, term = table["gene_id"].str.extract(r"\b(b\d{4})\b")[0], table["gene_ontology"]
    cog = genome["COG"][~genome["COG"].isin(["No COG Annotation", "Function unknown"])]
    return tables.annotations(
        tables.of_testable_size(tables.terms(gene, term, term, "GO", genes)),
        tables.terms(cog.index.to_series(), cog, cog, "COG", genes),
    )


def _deletions(conditions: pd.Index, ids: dict[str, str]) -> pd.DataFrame:
    """The reference of fur:delfur_dpd is fur:wt_dpd, and without a medium that on glucose."""
    rows = []
    for condition in conditions:
        named = re.fullmatch(r"(\w+):(?:bw_)?del([a-zA-Z]+)(?:_([a-z]+\d?))?", condition)
        if named and (regulator := ids.get(named[2].lower())):
            project, medium = named[1], named[3] or "glc"
            intact = (f"{project}:wt_{spelling}" for spelling in (medium, medium.rstrip("2")))
            rows.append(
                (condition, regulator, -1, next((c for c in intact if c in conditions), ""))
            )
    return pd.DataFrame(rows, columns=["condition", "regulator", "direction", "reference"])
