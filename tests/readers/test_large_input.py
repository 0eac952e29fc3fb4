"""Text that spans many blocks, lines past the limit, and sheets that are vast but empty."""

import io
import tracemalloc

import numpy as np
import openpyxl
import pandas as pd
import pytest

from jmodnet import InputError
from jmodnet.data import odd_samples, scale
from jmodnet.data.inputs import read_inputs
from jmodnet.readers import cells, files, tables
from tests.readers.forms import FRAME, LINKS, VALUES, rows_of, said, text, workbook, write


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
