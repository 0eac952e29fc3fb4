"""Text that spans many blocks, and files that are small but declare or unpack to a vast size."""

import bz2
import gzip
import io
import tracemalloc

import anndata
import h5py
import numpy as np
import openpyxl
import pandas as pd
import pytest

from jmodnet import InputError
from jmodnet.data import odd_samples, scale
from jmodnet.data.inputs import read_inputs
from jmodnet.readers import cells, files, hdf5, tables
from jmodnet.readers.notes import Notes
from tests.readers.forms import FRAME, LINKS, VALUES, rows_of, said, text, workbook, write, zipped


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252", "utf-16"])
def test_blocks_and_chunks_leave_no_seam(tmp_path, monkeypatch, encoding):
    monkeypatch.setattr(files, "_BLOCK", 700)
    monkeypatch.setattr(tables, "CHUNK", 50)
    monkeypatch.setattr(cells, "CHUNK", 70)
    counts = np.random.default_rng(0).integers(1, 3000, (90, 6))
    names = [f"g{i:02}" for i in range(89)] + ["señal"]
    spelled = pd.DataFrame(counts, names, [*"pqrstu"]).map(lambda n: f"{n:,}".replace(",", "."))
    spelled.iloc[-1, -1], counts[-1, -1] = "7,0", 7  # only the last cell settles the marks
    rows = rows_of(spelled.assign(note="two\nlines"))
    path = write(tmp_path, "x.tsv", text(rows, end="\r\n").encode(encoding))
    dataset = read_inputs(path, None, ["g00"], transform="none")
    assert list(dataset.nodes) == names
    np.testing.assert_array_equal(dataset.values, counts)
    assert ("cp1252" in said(dataset)) == (encoding == "cp1252")
    rows[80][2] = "lost"
    with pytest.raises(InputError, match='line 160, column "q"'):
        read_inputs(write(tmp_path, "x.tsv", text(rows).encode(encoding)), None, ["g00"])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("1\t" * 4_000_000, "line 1 has 4,000,001 cells"),
        ("id,p,q,r\na,1,2,4\n" + "x" * 8_000_000, "line 3 has a cell of 8,000,000 characters"),
        ("0.12345678901234567," * 5000, "one line of 5,000 cells"),
    ],
    ids=["cells", "characters", "no line ends"],
)
def test_an_endless_line_is_refused_before_it_is_split(tmp_path, content, message):
    path = write(tmp_path, "x.txt", content)
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=message):
            read_inputs(path, LINKS)
        assert tracemalloc.get_traced_memory()[1] < 60e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("cell", ["XFD1048576", "Z1048576", "XFD900"])
def test_a_stray_cell_harms_only_its_own_sheet(tmp_path, cell):
    def with_stray(sheet):
        book = openpyxl.load_workbook(io.BytesIO(workbook(notes=[["a"]], data=rows_of(FRAME))))
        book[sheet][cell] = "x"
        book["data"]["XFC1048575"].number_format = "0.0"  # formatted but empty
        book.save(tmp_path / "x.xlsx")
        return tmp_path / "x.xlsx"

    np.testing.assert_array_equal(read_inputs(with_stray("notes"), LINKS).values, VALUES)
    with pytest.raises(InputError, match=f'sheet "data" has something in cell {cell}'):
        read_inputs(with_stray("data"), LINKS)


def test_text_is_read_in_under_twenty_bytes_a_cell(tmp_path, monkeypatch):
    """The fixed buffers are made as small beside this file as they are beside a large one."""
    monkeypatch.setattr(files, "_BLOCK", 2**14)
    monkeypatch.setattr(tables, "CHUNK", 2**11)
    monkeypatch.setattr(cells, "CHUNK", 2**11)
    monkeypatch.setattr(scale, "_SAMPLE_CELLS", 10_000)
    monkeypatch.setattr(odd_samples, "_MOST_ROWS", 20)
    counts = pd.DataFrame(np.random.default_rng(0).poisson(300, (600, 250))).add_prefix("s")
    path = write(tmp_path, "x.tsv", text(rows_of(counts.add_prefix("g", axis=0))))
    read_inputs(write(tmp_path, "first.tsv", text(rows_of(FRAME))), LINKS)  # imports
    tracemalloc.start()
    try:
        assert read_inputs(path, None, ["g1"]).notes["transform"] == "counts"
        assert tracemalloc.get_traced_memory()[1] < 20 * counts.size
    finally:
        tracemalloc.stop()


def declared(path, content, **arrays):
    """Write an HDF5 file in which `arrays`, of ones, take no room until they are read."""
    with h5py.File(path, "a") as file:
        file.update(content)
        for name, shape in arrays.items():
            file.create_dataset(name, shape, "i4", chunks=True, fillvalue=1)
    return path


def wide_h5ad(path):
    anndata.AnnData(shape=(2000, 1000)).write_h5ad(path)
    return declared(path, {}, X=(2000, 1000))


def tenx(path, rows, values):
    names = dict.fromkeys(["hg/barcodes", "hg/genes", "hg/gene_names"], (b"a", b"b", b"c"))
    parts = {"hg/shape": [rows, 3], "hg/indptr": [0, values, values, values]}
    return declared(path, names | parts, **{"hg/data": (values,), "hg/indices": (values,)})


def market(path, sizes):
    write(path.parent, "features.tsv", "a\nb\n")
    write(path.parent, "barcodes.tsv", "p\nq\nr\n")
    head = "%%MatrixMarket matrix coordinate integer general"
    return write(path.parent, "matrix.mtx", f"{head}\n{sizes}\n1 1 1\n")


def loom(path, *shape):
    return declared(path, {"row_attrs/n": [1], "col_attrs/n": [1]}, matrix=shape)


ODS = (
    '<table:table table:name="a"><table:table-row table:number-rows-repeated="9000">'
    '<table:table-cell office:value-type="float" table:number-columns-repeated="1000"/>'
)
OVERSIZED = {
    "dense h5ad": wide_h5ad,
    "full loom": lambda path: loom(path, 2000, 2000),
    "vast loom": lambda path: loom(path, 9000, 9000),
    "10x values": lambda path: tenx(path, 3, 10**7),
    "10x shape": lambda path: tenx(path, 10**8, 1),
    "mtx shape": lambda path: market(path, "100000000 3 1"),
    "mtx values": lambda path: market(path, "2 3 100000000"),
    "blank lines": lambda _: gzip.compress(b"\n" * 3_000_000),
    "old line ends": lambda _: bz2.compress(b"\r" * 1_000_000),
    "short lines": lambda _: zipped(table="a,1\n" * 500_000),
    "packed HDF5": lambda _: gzip.compress(hdf5.SIGNATURE + bytes(12_000_000), 1),
    "packed zip": lambda _: gzip.compress(zipped(a=bytes(5_000_000)), 1),
    "xlsx": lambda _: zipped(**{"[Content_Types].xml": "", "xl/sheet1.xml": bytes(9_000_000)}),
    "ods": lambda _: zipped(**{"mimetype": "", "content.xml": ODS}),
    "parquet": lambda _: pd.DataFrame({"a": np.ones(1_000_000)}).to_parquet(),
}


@pytest.fixture
def small_job(monkeypatch):
    """A job of 40 MB, whose peak is returned."""
    monkeypatch.setattr(files, "available_memory", lambda: 40_000_000)
    monkeypatch.setattr(hdf5, "_read_apart", hdf5.read_here)
    monkeypatch.setattr("jmodnet.readers.formats._droplets._BLOCK_CELLS", 2**18)
    tracemalloc.start()
    yield lambda: tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()


@pytest.mark.parametrize("kind", OVERSIZED)
def test_what_would_not_fit_is_refused_before_it_is_loaded(tmp_path, small_job, kind):
    made = OVERSIZED[kind](tmp_path / "x")
    path = write(tmp_path, "x", made) if isinstance(made, bytes) else made
    tracemalloc.reset_peak()
    with pytest.raises(InputError, match="100,000,000 by 3" if "shape" in kind else "too much to"):
        read_inputs(path, LINKS)
    assert small_job() < 40e6


def test_lines_have_a_limit_whatever_the_memory(tmp_path, monkeypatch):
    monkeypatch.setattr(files, "MAX_LINES", 1000)
    with pytest.raises(InputError, match="limit of 1,000 lines"):
        read_inputs(FRAME, write(tmp_path, "n.tsv", text(LINKS) + "\n" * 1000))


@pytest.mark.parametrize("block", [None, slice(0, 3)])
def test_only_the_chosen_layer_of_an_h5ad_is_loaded(tmp_path, small_job, block):
    path = tmp_path / "x.h5ad"
    anndata.AnnData(np.abs(VALUES.T)).write_h5ad(path)
    declared(path, {}, **{"layers/other": (5, 10**7)})
    found = hdf5.read(path, Notes(), "x.h5ad", None, block)
    np.testing.assert_array_equal(found.values, np.abs(VALUES.T)[block or slice(None)])
    assert small_job() < 40e6
