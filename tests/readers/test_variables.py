import datetime
import gzip
import sys

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from jmodnet import InputError
from jmodnet.data.fingerprint import fingerprint
from jmodnet.data.inputs import read_inputs
from jmodnet.readers import files, hdf5
from jmodnet.readers.notes import Notes
from tests.readers import forms
from tests.readers.forms import FRAME, LINKS, VALUES, links_of, rows_of, said, text, workbook, write


@pytest.fixture
def read(tmp_path):
    def read(content, name="x.tsv", candidates=("a",), **options):
        path = write(tmp_path, name, content)
        return read_inputs(path, None, candidates, **{"transform": "none"} | options)

    return read


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ("1,234.5", 1234.5),
        ("1.234,5", 1234.5),
        ("1\u00a0234,5", 1234.5),
        ("1'234.5", 1234.5),
        ("1,234,567", 1234567),
        ("−2.5", -2.5),
        ("(2.5)", -2.5),
        ("2.5-", -2.5),
        ("+2.5E-3", 0.0025),
        ("2,5E-3", 0.0025),
        ("１２", 12),
        ("12.5%", 0.125),
    ],
)
def test_spellings_of_a_number(read, cell, value):
    assert read(f"id\tp\tq\tr\na\t{cell}\t1\t2\nb\t3\t1\t7\n").values[0, 0] == value


@pytest.mark.parametrize(
    ("rows", "first"),
    [
        ("a;1,234;0,5;2\nb;3;1;7", 1.234),
        ("a;1.234;0,5;2\nb;3;1;7", 1234),
        ("a;1,234;0.5;2\nb;3;1;7", 1234),
        ("a;1.234;0.5;2\nb;3;1;7", 1.234),
    ],
)
def test_the_other_cells_settle_a_doubtful_number(read, rows, first):
    dataset = read("id;p;q;r\n" + rows)
    assert dataset.values[0, 0] == first
    assert ("thousands mark" in said(dataset)) == (first == 1234)


@pytest.mark.parametrize(("cell", "decimal"), [("1,234", ","), ("1.234", ".")])
def test_a_number_that_stays_doubtful_is_not_guessed(read, cell, decimal):
    content = f"id;p;q;r\na;5;1;2\nb;{cell};1;7\n"
    with pytest.raises(InputError, match=f'line 3, column "p": "{cell}".*--decimal'):
        read(content)
    assert read(content, decimal=decimal).values[1, 0] == 1.234
    assert read(content, decimal=".,".replace(decimal, "")).values[1, 0] == 1234


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("id\tp\tq\tr\n", "no rows"),
        ("id\tp\tq\tr\na\t1\t2\t4\nb\t~3\t1\t2\nc\t1\t0\t1\n", 'line 3, column "p": "~3"'),
        ("id\tp\tq\tr\na\t1\t2\t4\nb\t3\t1\t2\nc\t1\t0", "line 4 has 3 cells"),
        ("id,p,q,r\na,1,2,4\nb,3,1,2\nc,1,5,0,1", "line 4 has 5 cells"),
        ("id\tp\tq\tr\n\t1\t2\t4\n\t3\t1\t2\n", "names is empty"),
        ("id\tp\tq\na\tx\ty\n", "no numbers"),
        ("a\t1\nb\t5\n__no_feature\t9\n", "1 condition"),
        ("<!DOCTYPE html>\n<html>", "web page"),
        (bytes(range(256)), "not text"),
        (gzip.compress(text(rows_of(FRAME)).encode())[:-20], "cut short"),
        (forms.zipped(a="1", b="2"), "archive of 2 files"),
        (forms.MATRIX_FORMS["a.gct"](rows_of(FRAME)).rsplit("\n", 2)[0], "announces 8 rows"),
        ("!series_matrix_table_begin\nID_REF\tGSM1\n!series_matrix_table_end\n", "supplementary"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_a_bad_matrix_is_refused_with_its_place_and_cause(read, content, message):
    with pytest.raises(InputError, match=f"x.tsv.*{message}"):
        read(content)


def test_a_missing_file_and_a_folder(tmp_path):
    with pytest.raises(InputError, match="no such file"):
        read_inputs(tmp_path / "absent.tsv", LINKS)
    with pytest.raises(InputError, match="is a folder"):
        read_inputs(tmp_path, LINKS)


def test_a_file_that_unpacks_past_the_memory_is_refused(read, monkeypatch):
    monkeypatch.setattr(files, "available_memory", lambda: 100_000)
    with pytest.raises(InputError, match="this job's memory"):
        read(gzip.compress(b"a\t1\t2\t3\n" * 10_000))


@pytest.mark.parametrize("corner", ["gene\t", "\t", "", "minutes after\t"])
def test_a_header_of_numbers(read, corner):
    dataset = read(corner + "0\t5\t10\na\t1.5\t2\t4\nb\t3\t1\t2.5\n")
    assert (dataset.nodes, dataset.conditions) == (("a", "b"), ("0", "5", "10"))


def test_htseq_counts_without_a_header(read):
    dataset = read("z\t1\t2\t4\na\t3\t1\t2\n__no_feature\t9\t9\t8\n__ambiguous\t1\t0\t0\n")
    assert (dataset.nodes, dataset.conditions) == (("a", "z"), ("1", "2", "3"))
    assert dataset.notes["dropped"] == {"bookkeeping_rows": 2}


def test_numbers_as_names_beside_numbers_as_data(read):
    dataset = read("Entrez\tp\tq\tr\n7157\t1\t2\t4\n1956\t3\t1\t2\n", candidates=[7157.0])
    assert dataset.nodes == ("1956", "7157")
    assert dataset.candidate_rows.tolist() == [1]


def test_samples_without_names_under_a_header_of_nodes(read):
    dataset = read("a\tb\n1\t5\n2\t1\n4\t2\n")
    assert dataset.values.tolist() == [[1, 2, 4], [5, 1, 2]]


def test_only_a_true_total_is_left_out(read):
    rows = "id\tstart\tTotal\tend\na\t1\t2\t4\nb\t3\t1\t2\nTotal\t4\t3\t6\n"
    dataset = read(rows)
    assert (dataset.nodes, dataset.conditions) == (("a", "b"), ("start", "Total", "end"))


def test_stray_quotes_swallow_no_rows(read):
    rows = 'id\tnote\tp\tq\tr\na\t"5 prime\t1\t2\t4\nb\tplain\t3\t1\t2\nc\tsize 3"\t1\t0\t1\n'
    assert read(rows).nodes == ("a", "b", "c")


def test_hashtags_are_names_and_not_comments(read):
    assert read("# counts\ntag,p,q,r\n#a,1,2,4\n#b,3,1,2\n", candidates=["#a"]).nodes == (
        "#a",
        "#b",
    )


def test_repeated_conditions_are_numbered(read):
    dataset = read("id\tp\tp\tp (2)\na\t1\t2\t4\nb\t3\t1\t2\n")
    assert dataset.conditions == ("p", "p (3)", "p (2)")


def test_names_turned_into_dates_are_reported_with_their_lines(read):
    rows = [["id", *"pqr"], ["a", 1, 2, 4], ["2-Sep", 3, 1, 2], ["SEPT9", 1, 0, 1], ["b", 0, 0, 1]]
    assert "1 name may have been turned into a date" in said(read(text(rows)))
    assert "2-Sep (line 3)" in said(read(text(rows)))
    rows[2][0] = datetime.datetime(2020, 9, 2)
    assert "2020-09-02 (line 3)" in said(read(workbook(data=rows), "x.xlsx"))


def test_a_sheet_can_be_chosen(tmp_path):
    path = write(tmp_path, "x.xlsx", workbook(one=rows_of(-FRAME), two=rows_of(FRAME), net=LINKS))
    assert "x.xlsx#two" in said(read_inputs(path, LINKS))
    dataset = read_inputs(f"{path}#two", f"{path}#net")
    np.testing.assert_array_equal(dataset.values, VALUES)
    with pytest.raises(InputError, match="its sheets are one, two, net"):
        read_inputs(f"{path}#three", LINKS)


def test_geo_samples_can_be_grouped_by_a_characteristic(read):
    strains = ["!Sample_characteristics_ch1", *(f"strain: {s}" for s in "aabcc")]
    content = text([strains]) + forms.MATRIX_FORMS["series_matrix.txt"](rows_of(FRAME))
    assert read(content, candidates=["dosR"], group_by="strain").conditions == ("a", "b", "c")


@pytest.mark.parametrize(
    "frame",
    [
        FRAME.T,
        FRAME.reset_index(),
        FRAME.reset_index().iloc[::-1, ::-1],
        FRAME.astype(str),
        FRAME.astype("Float64"),
        FRAME.astype("float32"),
        FRAME.assign(note="some text"),
    ],
)
def test_data_frames_of_other_shapes(frame):
    assert fingerprint(read_inputs(frame, LINKS)) == fingerprint(read_inputs(FRAME, LINKS))


@pytest.mark.parametrize("container", [np.array, sparse.csc_matrix, np.ndarray.tolist])
def test_an_array_is_named_by_position(container):
    dataset = read_inputs(container(VALUES), np.array([[0, 3], [0, 7]]))
    np.testing.assert_array_equal(dataset.values, VALUES)
    assert links_of(dataset) == [("0", "3"), ("0", "7")]


@pytest.mark.parametrize("wrong", [None, 3, VALUES[0], [["a", "b"]], VALUES + 1j, pd.DataFrame()])
def test_what_is_no_matrix_is_refused(wrong):
    with pytest.raises(InputError, match="variables"):
        read_inputs(wrong, LINKS)


def test_the_callers_data_is_left_as_it_was():
    values = VALUES.copy()
    values[0, :2] = np.nan, np.inf
    before = values.copy()
    read_inputs(values, [(0, 1)])
    np.testing.assert_array_equal(values, before)


@pytest.fixture
def h5ad(tmp_path):
    anndata = pytest.importorskip("anndata")
    obs = pd.DataFrame({"kind": pd.Categorical(list("aabcc"))}, pd.Index(forms.CONDITIONS, object))
    var = pd.DataFrame(index=pd.Index(forms.NODES, object))
    data = anndata.AnnData(sparse.csr_matrix(VALUES.T), obs, var, layers={"twice": 2 * VALUES.T})
    data.write_h5ad(tmp_path / "x.h5ad")
    return data, tmp_path / "x.h5ad"


def test_anndata_and_its_layers(h5ad):
    data, path = h5ad
    assert fingerprint(read_inputs(data, LINKS)) == fingerprint(read_inputs(FRAME, LINKS))
    with pytest.raises(InputError, match="--layer takes X, twice"):
        read_inputs(data, LINKS, layer="counts")
    grouped = read_inputs(path, LINKS, layer="twice", group_by="kind")
    assert (list(grouped.nodes), grouped.conditions) == (forms.NODES, ("a", "b", "c"))
    np.testing.assert_allclose(grouped.values[:, 0], VALUES[:, :2].sum(axis=1))


def test_a_crash_of_the_hdf5_library_is_an_input_error(h5ad, monkeypatch):
    monkeypatch.setattr("jmodnet.readers.hdf5._READER", "import os; os.kill(os.getpid(), 9)")
    with pytest.raises(InputError, match="the reader crashed"):
        read_inputs(h5ad[1], LINKS)


def test_h5ad_that_is_cut_short_or_lacks_its_extra(h5ad, tmp_path, monkeypatch):
    with pytest.raises(InputError, match="cut short"):
        read_inputs(write(tmp_path, "cut.h5ad", h5ad[1].read_bytes()[:3000]), LINKS)
    monkeypatch.setitem(sys.modules, "anndata", None)
    with pytest.raises(InputError, match="pip install anndata"):
        hdf5.read_here(h5ad[1], Notes(), "x.h5ad", None, None)


@pytest.mark.parametrize(
    "content",
    [
        "gene,p,q,r,baseMean,log2FoldChange,padj\na,1,2,4,2,.1,.5\nb,3,1,2,2,.3,.1\n",
        "Hugo_Symbol\tEntrez_Gene_Id\tp\tq\tr\na\t1\t1\t2\t4\nb\t2\t3\t1\t2\n",
        "#chr\tstart\tend\tgene_id\tp\tq\tr\n1\t10\t11\ta\t1\t2\t4\n1\t20\t21\tb\t3\t1\t2\n",
        "gene,control,,treated\n,p,q,r\na,1,2,4\nb,3,1,2\n",
        ",gene,p,q,r\n17,a,1,2,4\n4,b,3,1,2\n",
        "Time (h),a,b\n0.5,1,3\n1,2,1\n2,4,2\n",
    ],
)
def test_numbers_that_are_not_data(read, content):
    dataset = read(content)
    assert (dataset.nodes, dataset.values.tolist()) == (("a", "b"), [[1, 2, 4], [3, 1, 2]])


def test_a_first_column_of_counts_is_not_taken_for_names(read):
    assert read("z,a,b\n9,1,5\n3,2,1\n7,4,2\n", candidates=["a", "b"]).nodes == ("a", "b", "z")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32"])
@pytest.mark.parametrize("content", ["β-actin\nβ-actin\n", "g28\tg1\nβ-actin\tg16\n", "µM;37°C\n"])
def test_greek_letters_in_names_survive_decoding(content, encoding):
    assert files.decode(content.encode(encoding), "x")[0] == content
