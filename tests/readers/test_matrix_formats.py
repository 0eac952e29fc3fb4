"""Single cells and GEO, each written here as its specification says."""

import gzip
import io

import anndata
import h5py
import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.io import mmwrite

from jmodnet import InputError
from jmodnet.data.inputs import read_inputs
from jmodnet.readers import hdf5
from tests.readers.forms import links_of, said, text, write

COUNTS = np.random.default_rng(0).poisson(2, (5, 6))
GENES, IDS = ["A1", "B2", "C3", "NA", "É5"], [f"ENSG{i:011}" for i in range(5)]
CELLS, KINDS = [f"AAC{k}-1" for k in range(6)], ["Gene Expression"] * 4 + ["Antibody Capture"]


def read(path, network=(("A1", "C3"),), **options):
    return read_inputs(path, list(network), transform="none", **options)


def assert_whole(dataset, genes=5):
    assert (list(dataset.nodes), list(dataset.conditions)) == (GENES[:genes], CELLS)
    np.testing.assert_array_equal(dataset.values, COUNTS[:genes])
    assert links_of(dataset) == [("A1", "C3")]


def market(counts):
    out = io.BytesIO()
    mmwrite(out, sparse.coo_array(counts))
    return out.getvalue()


def trio(folder, prefix="", counts=COUNTS):
    folder.mkdir(parents=True, exist_ok=True)
    features = text(zip(IDS, GENES, KINDS, strict=True))
    write(folder, f"{prefix}features.tsv.gz", gzip.compress(features.encode()))
    write(folder, f"{prefix}barcodes.tsv.gz", gzip.compress("\n".join(CELLS).encode()))
    return write(folder, f"{prefix}matrix.mtx.gz", gzip.compress(market(counts)))


def test_cell_rangers_folder_from_any_level(tmp_path):
    matrix = trio(tmp_path / "filtered_feature_bc_matrix")
    trio(tmp_path / "raw_feature_bc_matrix", counts=COUNTS + 1)
    for path in (matrix, matrix.parent, tmp_path):
        assert_whole(dataset := read(path), genes=4)
    assert "1 other feature left out (Antibody Capture)" in said(dataset)
    assert_whole(read(matrix, [(IDS[0], IDS[2])]), genes=4)


def test_samples_that_share_a_folder_keep_their_own_lists(tmp_path):
    one, other = trio(tmp_path, "GSM1_a_"), trio(tmp_path, "GSM2_b_", COUNTS + 1)
    assert_whole(read(one), genes=4)
    with pytest.raises(InputError, match="several matrices"):
        read(tmp_path)
    (tmp_path / "GSM2_b_barcodes.tsv.gz").unlink()
    with pytest.raises(InputError, match="one list of its barcodes"):
        read(other)


def test_a_matrix_of_cells_by_genes_with_titled_lists(tmp_path):
    write(tmp_path, "count_matrix.mtx", market(COUNTS.T))
    write(
        tmp_path,
        "all_genes.csv",
        text([["gene_id", "gene_name"], *zip(IDS, GENES, strict=True)], ","),
    )
    write(
        tmp_path,
        "cell_metadata.csv",
        text([["bc_wells", "well"], *zip(CELLS, "xxyyzz", strict=True)], ","),
    )
    assert_whole(read(tmp_path))
    assert read(tmp_path, group_by="well").conditions == ("x", "y", "z")


def test_lists_of_another_run_and_a_cut_matrix_are_refused(tmp_path):
    with pytest.raises(InputError, match="5 by 3, but 5 features and 6 barcodes"):
        read(matrix := trio(tmp_path, counts=COUNTS[:, :3]))
    matrix.write_bytes(market(COUNTS).rsplit(b"\n", 3)[0])
    with pytest.raises(InputError, match="cut short"):
        read(matrix)


def stored(path, content):
    with h5py.File(path, "w") as file:
        for name, cells in content.items():
            cells = np.asarray(cells)
            file[name] = np.char.encode(cells) if cells.dtype.kind == "U" else cells
    return path


def tenx(group, **features):
    columns = sparse.csc_array(COUNTS)
    parts = {name: getattr(columns, name) for name in ("data", "indices", "indptr", "shape")}
    return {f"{group}/{k}": v for k, v in (parts | features | {"barcodes": CELLS}).items()}


LOOM = {
    "matrix": COUNTS.astype("f4"),
    "layers/spliced": 2 * COUNTS,
    "row_attrs/Accession": IDS,
    "row_attrs/Gene": [*GENES[:4], "&#201;5"],
    "col_attrs/CellID": CELLS,
    "col_attrs/ClusterID": [0, 0, 1, 1, 2, 2],
    "col_attrs/Embedding": np.ones((6, 2)),
}


@pytest.fixture
def here(monkeypatch):
    monkeypatch.setattr(hdf5, "_read_apart", hdf5.read_here)


def test_both_layouts_of_cell_rangers_h5(tmp_path, here):
    features = {"features/id": IDS, "features/name": GENES, "features/feature_type": KINDS}
    assert_whole(read(stored(tmp_path / "3.h5", tenx("matrix", **features))), genes=4)
    human, mouse = (tenx(genome, genes=IDS, gene_names=GENES) for genome in ("hg19", "mm10"))
    assert_whole(read(stored(tmp_path / "2.h5", human)))
    with pytest.raises(InputError, match=r"several genomes \(hg19, mm10\)"):
        read(both := stored(tmp_path / "both.h5", human | mouse))
    assert_whole(read(both, layer="mm10"))


def test_loom_with_its_layers_and_attributes(tmp_path, here):
    path = stored(tmp_path / "x.loom", LOOM)
    assert_whole(read(write(tmp_path, "x.loom.gz", gzip.compress(path.read_bytes()))))
    dataset = read(path, layer="spliced", group_by="ClusterID")
    np.testing.assert_array_equal(dataset.values, COUNTS[:, ::2] + COUNTS[:, 1::2])


def test_a_sound_file_of_another_kind_is_named_and_not_called_damaged(tmp_path, here):
    for path, what in (
        (stored(tmp_path / "x.h5seurat", {"assays/RNA": COUNTS}), "holds assays"),
        (write(tmp_path, "x.rds", gzip.compress(b"X\n\0\0\0\3\0\4")), "R data"),
    ):
        with pytest.raises(InputError, match=what) as error:
            read(path)
        assert "damaged" not in str(error.value)


SAMPLES = [f"GSM{k}" for k in range(6)]


def series(*lines):
    table = [["ID_REF", *SAMPLES], *([g, *row] for g, row in zip(GENES, COUNTS, strict=True))]
    return text([*lines, ["!series_matrix_table_begin"], *table, ["!series_matrix_table_end"]])


def test_each_characteristic_is_read_by_its_own_key(tmp_path):
    content = series(
        ["!Sample_characteristics_ch1", "sex: F", "time: 0:30", "sex: M", *["time: 2; sex: F"] * 3],
        ["!Sample_characteristics_ch1", "time: 0:30", "", "time: 1", "", "", ""],
    )
    dataset = read(write(tmp_path, "x.txt", content), group_by="time")
    assert dataset.conditions == ("0:30", "1", "2")
    np.testing.assert_allclose(dataset.values[:, 0], COUNTS[:, :2].mean(axis=1))


@pytest.mark.parametrize("reference", [1, 2])
def test_the_reference_channel_does_not_hide_the_samples(tmp_path, reference):
    content = series(
        [f"!Sample_characteristics_ch{reference}", *["strain: pool"] * 6],
        [f"!Sample_characteristics_ch{3 - reference}", *(f"strain: {s}" for s in "aabbcc")],
    )
    assert read(write(tmp_path, "x.txt", content), group_by="strain").conditions == (*"abc",)


def test_two_channels_that_both_vary_need_a_choice(tmp_path):
    channels = {1: "aabbcc", 2: "xyzxyz"}
    lines = (
        [f"!Sample_characteristics_ch{k}", *(f"t: {s}" for s in v)] for k, v in channels.items()
    )
    path = write(tmp_path, "x.txt", series(*lines))
    with pytest.raises(InputError, match="t_ch2, t_ch1"):
        read(path, group_by="t")
    assert read(path, group_by="t_ch2").conditions == (*"xyz",)


def test_a_data_set_with_its_subsets_and_the_platforms_columns(tmp_path):
    subsets = "".join(
        f"^SUBSET = GDS1_{k}\n!subset_description = {k} h, warm\n"
        f"!subset_sample_id = GSM{k},GSM{k + 3}\n!subset_type = growth protocol\n"
        for k in range(3)
    )
    rows = [[f"{i}_at", g, *COUNTS[i], 7000 + i] for i, g in enumerate(["A1", "A1", *GENES[2:]])]
    table = text([["ID_REF", "IDENTIFIER", *SAMPLES, "GI"], *rows])
    content = f"^DATASET = GDS1\n{subsets * 20}!dataset_table_begin\n{table}!dataset_table_end\n"
    dataset = read(write(tmp_path, "x.soft", content), group_by="growth protocol")
    assert dataset.conditions == ("0 h, warm", "1 h, warm", "2 h, warm")
    assert links_of(dataset) == [("A1", "C3")]
    merged = dataset.values[dataset.nodes.index("A1")]
    np.testing.assert_allclose(merged, COUNTS[:2].reshape(4, 3).mean(axis=0))
    with pytest.raises(InputError, match="ends before its table does"):
        read(write(tmp_path, "cut.soft", content[:-30]))
    with pytest.raises(InputError, match="Use the series matrix"):
        read(write(tmp_path, "family.soft", "^SERIES = GSE1\n!Series_summary =\n^SAMPLE = GSM1\n"))


def test_antibodies_in_an_anndata_are_no_genes():
    var = pd.DataFrame({"modality": ["GEX"] * 4 + ["ADT"]}, GENES)
    assert_whole(read(anndata.AnnData(COUNTS.T, pd.DataFrame(index=CELLS), var)), genes=4)


def test_cells_are_read_from_their_counts_and_not_from_a_scaled_x():
    counts = np.random.default_rng(0).poisson(0.2, (1100, 5))
    data = anndata.AnnData(counts - counts.mean(axis=0), var=pd.DataFrame(index=GENES))
    data.layers["raw_counts"] = sparse.csr_matrix(counts)
    dataset = read(data)
    np.testing.assert_array_equal(dataset.pools.values.toarray(), counts.T)
    assert '"raw_counts" was read' in said(dataset)
    assert read(data, layer="X").values.min() < 0
    assert '"X" was read. --layer' in said(read(data[:50].copy()))
