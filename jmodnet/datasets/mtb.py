"""Mycobacterium tuberculosis: RNA-seq, ChIP-seq, and published regulons as the gold standard.

Values are log2 TPM, centred on each project's reference. No gold link comes from the ChIP-seq, and
a missing one is unknown, not false. The four aliases are model-labelled.
"""

import re
from pathlib import Path

import pandas as pd

from jmodnet.datasets import tables
from jmodnet.datasets.source import UNSTATED, Source
from jmodnet.datasets.tables import PAIR

_MODULOME = "data/iModulonDB/organisms/m_tuberculosis/modulome"
_PROFILES = f"{_MODULOME}/gene_page_files/*/*_expression.csv"
_SAMPLES = f"{_MODULOME}/data_files/sample_table.csv"
_GENES, _TRN = "data/processed_data/gene_info.csv", "data/processed_data/TRN.csv"
_BINDING = "data/Fig6/oxidative-stress-network/chipseq-binding-evidence.csv"
_CATEGORIES = "Output/cds_funcats.tsv"
_GO, _GO_NAMES, _COG = (
    f"src/pytransit/data/{name}"
    for name in ("H37Rv_GO_terms.txt", "GO_term_names.dat", "H37Rv_COG_roles.dat")
)
_REGULONS = {
    "Rv0445c": "sigK_genes",
    "Rv0757": "phoP_genes",
    "Rv1221": "sigE_regulon_genes",
    "Rv3133c": "DosR_regulon_genes",
    "Rv3223c": "sigH_regulon_genes",
    "Rv3286c": "sigF_regulon_genes",
    "Rv3414c": "sigD_genes",
    "Rv3557c": "kstR2_regulon",
    "Rv3574": "kstR_regulon",
}
_WEAK_EVIDENCE = "chip|predict|tfoe|binding interaction|phylogenetic"
_NOT_DNA_BINDING = ("senX3", "mprB", "ccdA", "espL")
_ALIASES = {"Rv0465c": "ramB", "Rv2031c": "acr", "Rv3132c": "dosS", "Rv3133c": "dosR"}

SOURCES = {
    "yoo": Source(
        "Reosu/modulome_mtb",
        "742d85802485fc160c889740ba06febfca8dcf51",
        (_PROFILES, _SAMPLES, _GENES, _TRN),
        "Expression, names and regulons: Yoo et al. 2022, mSphere 7:e00033-22",
        "MIT",
    ),
    "chip": Source(
        "evanpepper/Mycobacterium_PreR",
        "3b95539f34cd608e1df01a409da8d90a2857cd63",
        (_BINDING,),
        "ChIP-seq: probably Minch et al. 2015, Nat Commun 6:5829",
        "MIT",
    ),
    "stiens": Source(
        "jenjane118/mtb_wgcna",
        "9f73beba28f4347d4a6b7b9f85e551e881652682",
        ("data/regulons", _CATEGORIES),
        "Regulons and Mycobrowser's categories: Stiens et al. 2023, Mol Microbiol 119:381",
        UNSTATED,
    ),
    "transit": Source(
        "mad-lab/transit",
        "a2d1219add97f4d0f4e09a141ad48509559e9c5d",
        (_GO, _GO_NAMES, _COG),
        "GO and COG terms: TRANSIT, DeJesus et al. 2015",
        "GPL-3.0; GO itself is CC BY 4.0",
    ),
}
CHECKSUM = "4b34f4895b1cf9ae3d88d7945f592d873153ba8525d4d83c8bcf948bfdf140a7"


def build(yoo: Path, chip: Path, stiens: Path, transit: Path) -> dict[str, pd.DataFrame]:
    profiles = [pd.read_csv(path, index_col=0) for path in yoo.glob(_PROFILES)]
    values = pd.concat(profiles, axis=1).T.sort_index()
    values = values[values.std(axis=1) > 1e-6]
    genes = values.index
    samples = pd.read_csv(yoo / _SAMPLES, index_col=0).loc[values.columns].rename_axis("sample")
    samples = samples[["full_name", "project", "reference_condition", "BioProject"]]
    samples.columns = ["condition", "project", "reference_condition", "bioproject"]
    about = pd.read_csv(yoo / _GENES, index_col=0).reindex(genes).rename_axis("gene")
    about = about.assign(name=about["gene_name"], product=about["gene_product"])
    about["name"] = about["name"].fillna(genes.to_series())
    binding = pd.read_csv(chip / _BINDING, index_col=0, dtype=str)
    bound, direct = (
        tables.links(tables.nonzero_pairs(binding.isin(marks))[PAIR], genes, loops=True)
        for marks in (["Direct", "Operon"], ["Direct"])
    )
    return {
        "expression.tsv.gz": tables.expression(tables.condition_means(values, samples.condition)),
        "expression_647.tsv.gz": tables.expression(values),
        "samples_647.tsv": samples,
        "genes.tsv": about[["name", "product"]].assign(aliases=genes.map(_ALIASES)),
        "network.tsv": bound,
        "network_direct.tsv": direct,
        "gold.tsv": _gold(yoo, stiens, genes),
        "annotations.tsv": _annotations(stiens, transit, genes),
    }


def _gold(yoo: Path, stiens: Path, genes: pd.Index) -> pd.DataFrame:
    listed = [
        (regulator, target, "Stiens2023")
        for regulator, name in _REGULONS.items()
        for target in re.findall(
            r"Rv\d+\w*", (stiens / f"data/regulons/{name}.txt").read_text("latin-1")
        )
    ]
    others = pd.read_csv(yoo / _TRN)
    others = others[
        ~others["evidence"].str.contains(_WEAK_EVIDENCE, case=False)
        & ~others["regulator"].isin(_NOT_DNA_BINDING)
        & others["regulator_id"].isin(genes.difference(list(_REGULONS)))
    ]
    others = others[["regulator_id", "gene_id"]].set_axis(PAIR, axis=1).assign(source="Yoo2022")
    others = tables.links(others, genes, loops=True)
    others = others[others.groupby("regulator")["target"].transform("size").between(5, 50)]
    gold = pd.concat([pd.DataFrame(listed, columns=[*PAIR, "source"]), others])
    return tables.links(gold, genes, loops=True)


def _annotations(stiens: Path, transit: Path, genes: pd.Index) -> pd.DataFrame:
    go = tables.read_tsv(transit / _GO, header=None)
    names = tables.read_tsv(transit / _GO_NAMES, header=None, index_col=0)[1]
    cog = tables.read_tsv(transit / _COG, header=None, skiprows=1)
    kinds = tables.read_tsv(stiens / _CATEGORIES)
    gene, kind = kinds["gene_ID"].str.removeprefix("gene:"), kinds["Functional_Category"]
    return tables.annotations(
        tables.of_testable_size(tables.terms(go[0], go[1], go[1].map(names), "GO", genes)),
        tables.terms(cog[0], "COG:" + cog[1], cog[3].str.strip(), "COG", genes),
        tables.terms(
            gene, "MYCO:" + kind.str.replace(r"\W+", "_", regex=True), kind, "Mycobrowser", genes
        ),
    )
