"""Any supported form reads back the same; damaged bytes give a result or an InputError."""

import contextlib
import json
import warnings
from types import SimpleNamespace

import numpy as np
import openpyxl
import pandas as pd
import pytest
import python_calamine
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from jmodnet import InputError
from jmodnet.data.fingerprint import fingerprint
from jmodnet.data.inputs import read_inputs
from jmodnet.readers.annotations import read_annotations
from jmodnet.readers.events import bin_events
from jmodnet.readers.names import read_names
from jmodnet.readers.notes import Notes
from jmodnet.readers.peaks import peaks_to_network
from tests.readers import forms
from tests.readers.forms import FRAME, LINKS, MATRIX_FORMS, NETWORK_FORMS, links_of, rows_of, write

REUSED_FOLDER = [HealthCheck.function_scoped_fixture, HealthCheck.too_slow]


@pytest.mark.parametrize("name", MATRIX_FORMS)
def test_each_form_of_a_matrix(tmp_path, name):
    dataset = read_inputs(write(tmp_path, name, MATRIX_FORMS[name](rows_of(FRAME))), LINKS)
    assert list(dataset.nodes) == forms.NODES
    assert list(dataset.conditions) == forms.CONDITIONS
    np.testing.assert_array_equal(dataset.values, forms.VALUES)
    assert links_of(dataset) == LINKS
    json.dumps(dataset.notes, allow_nan=False)


@pytest.mark.parametrize("name", NETWORK_FORMS)
def test_each_form_of_a_network(tmp_path, name):
    dataset = read_inputs(FRAME, write(tmp_path, name, NETWORK_FORMS[name](LINKS)))
    assert links_of(dataset) == LINKS
    assert dataset.candidates == ("dosR", "kstR")
    assert set(dataset.notes["dropped"]) <= {"title_lines"}


AWKWARD = ["NA", "nan", "None", "007", "1E5", "7157", "TRUE", "a.1", "O'Neil", 'say "hi"', "a;b"]
NAMES = st.sampled_from(AWKWARD) | st.from_regex(
    r"[A-Zé][0-9][a-z0-9,_ -]{0,5}[a-z]", fullmatch=True
)


@st.composite
def studies(draw):
    names = draw(st.lists(NAMES, min_size=10, max_size=16, unique_by=str.lower))
    split = draw(st.integers(3, 5))
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    values = rng.normal(size=(len(names) - split, split)) * draw(st.sampled_from([1e-7, 1, 1e4]))
    values[0, 0] = -abs(values[0, 0])
    values = np.char.mod("%.9g", values).astype(float)
    frame = pd.DataFrame(values, names[split:], [f"c {name}" for name in names[:split]])
    regulators = rng.choice(frame.index, 2, replace=False).tolist()
    links = [(r, str(t)) for r in regulators for t in rng.choice(frame.index, 4, replace=False)]
    return frame, links


@settings(max_examples=120, suppress_health_check=REUSED_FOLDER)
@given(
    studies(),
    st.sampled_from(list(MATRIX_FORMS)),
    st.sampled_from(list(NETWORK_FORMS)),
    st.booleans(),
)
def test_a_study_reads_back_the_same(tmp_path, study, matrix_form, network_form, transposed):
    frame, links = study
    transposed &= matrix_form in forms.TABLE_FORMS
    rows = rows_of(frame.T, "sample") if transposed else rows_of(frame)
    dataset = read_inputs(
        write(tmp_path, "x_" + matrix_form, MATRIX_FORMS[matrix_form](rows)),
        write(tmp_path, "n_" + network_form, NETWORK_FORMS[network_form](links)),
    )
    assert dataset.nodes == tuple(sorted(frame.index))
    assert dataset.conditions == tuple(frame.columns)
    np.testing.assert_array_equal(dataset.values, frame.sort_index())
    assert links_of(dataset) == sorted(links)
    assert fingerprint(dataset) == fingerprint(read_inputs(frame.iloc[::-1], links[::-1]))


def damage(data, rng):
    data = bytearray(data)
    for _ in range(rng.integers(1, 5)):
        at, span = rng.integers(len(data) + 1), rng.integers(1, 30)
        marks = [b"\t", b",", b";", b'"', b"\n", b"#", b"-", b" ", b"\0", b"e999", b"inf", b"\n\t"]
        kind = rng.integers(12)
        if kind == 0:
            del data[at:]
        elif kind == 1:
            del data[:at]
        elif kind < 4:
            del data[at : at + span]
        elif kind < 6:
            data[at : at + 2] = rng.bytes(2)
        elif kind == 6:
            data[at:at] = data[at : at + span]
        else:
            data[at : at + kind % 2] = marks[rng.integers(len(marks))]
    return bytes(data)


def assert_sound(dataset):
    assert dataset.values.shape == (len(set(dataset.nodes)), len(set(dataset.conditions)))
    assert np.isfinite(dataset.values).all()
    assert dataset.values.std(axis=1).min() > 0
    assert len(links_of(dataset)) == len(dataset.link_signs)
    json.dumps(dataset.notes)


GFF = "c\t.\tgene\t101\t200\t.\t+\t.\tID=a\nc\t.\tgene\t301\t900\t.\t-\t.\tID=b\n"
BED = "c\t50\t90\tp\t5\t.\t3.5\t9\t8\t20\nc\t950\t990\tq\t5\t.\t1.5\t9\t8\t-1\n"
EVENTS = "node,time\na,2022-02-10T05:08:25Z\nb,2022-02-12 15:00\na,2022-02-13T01:00:00+05:30\n"


def damage_cases(folder):
    """Yield a file's name, its content, and a function that reads it."""

    def study(**options):
        assert_sound(read_inputs(**{"variables": FRAME, "network": LINKS} | options))

    for name, form in MATRIX_FORMS.items():
        yield name, form(rows_of(FRAME)), lambda path: study(variables=path)
    for name, form in NETWORK_FORMS.items():
        yield name, form(LINKS), lambda path: study(network=path)
    names = "gene,symbol,aliases\ndosR,devR,a|b\nkstR,k,\n007,bond,c\n"
    groups = forms.text([["sample", "group"], *zip(forms.CONDITIONS, "aabcd", strict=True)])
    terms = "gene,term,name\ndosR,GO:1,one\nkstR,GO:1,one\ndosR,GO:2,two\n"
    genes, peaks = write(folder, "whole.gff", GFF), write(folder, "whole.bed", BED)
    yield "names.csv", names, lambda path: study(names=path)
    yield "names.csv", names, lambda path: read_names(path, forms.NODES)
    yield "list.txt", "regulator\ndosR\nkstR\n007\n", lambda path: study(candidates=path)
    yield "signs.csv", "tf,sign\ndosR,+\nkstR,repressor\n", lambda path: study(signs=path)
    yield "groups.tsv", groups, lambda path: study(groups=path)
    yield "terms.csv", terms, lambda path: read_annotations(path, forms.NODES)
    yield "terms.gmt", "a\tna\tdosR\tkstR\n", lambda path: read_annotations(path, forms.NODES)
    yield "events.csv", EVENTS, lambda path: bin_events(path, Notes(), timezone="Europe/Paris")
    yield "p.bed", BED, lambda path: peaks_to_network([("r", path)], genes, Notes(), summit=True)
    yield "g.gff", GFF, lambda path: peaks_to_network([("r", peaks)], path, Notes())


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("notice", [DeprecationWarning, FutureWarning])
def test_a_library_notice_is_no_damage_where_warnings_are_errors(tmp_path, monkeypatch, notice):
    def opened(*args):
        warnings.warn("this default will change", notice, stacklevel=2)
        return real(*args)

    real = python_calamine.CalamineWorkbook.from_filelike
    monkeypatch.setattr(python_calamine, "CalamineWorkbook", SimpleNamespace(from_filelike=opened))
    book = openpyxl.Workbook()
    for row in [["A title over all the columns"], *rows_of(FRAME)]:
        book.active.append(row)
    book.active.merge_cells("A1:D1")
    book.save(tmp_path / "titled.xlsx")
    read = read_inputs(tmp_path / "titled.xlsx", LINKS)
    assert fingerprint(read) == fingerprint(read_inputs(FRAME, LINKS))


@pytest.mark.filterwarnings("error", "default::DeprecationWarning", "default::FutureWarning")
def test_damaged_bytes_give_a_result_or_an_input_error(tmp_path):
    rng = np.random.default_rng(0)
    for name, content, read in damage_cases(tmp_path):
        whole = content.encode() if isinstance(content, str) else content
        read(write(tmp_path, name, whole))
        for _ in range(10):
            with contextlib.suppress(InputError):
                read(write(tmp_path, name, damage(whole, rng)))
