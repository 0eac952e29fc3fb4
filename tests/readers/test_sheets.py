"""Sample sheets: which column names the samples, which has their groups, and what is no group."""

import numpy as np
import pytest

from jmodnet import InputError
from jmodnet.cli import _parse
from jmodnet.readers.matrix import Matrix
from jmodnet.readers.notes import Notes
from jmodnet.readers.sheets import read_labels
from tests.readers.forms import text, write

NAMES, GROUPS = ["wt-1", "wt-10", "wt_heat-1", "2h ko"], ["wt", "wt", "heat", "heat"]


@pytest.fixture
def labels(tmp_path):
    def labels(header, *cells, samples=NAMES, column=None):
        rows = [*([header.split(",")] if header else []), *zip(*cells, strict=True)]
        found, notes = Matrix("x", np.zeros(0), [], samples), Notes()
        read = read_labels(found, write(tmp_path, "s.csv", text(rows, ",")), column, notes)
        return read, "\n".join(notes.warnings)

    return labels


@pytest.mark.parametrize(
    "spelled",
    [
        ["wt.1", "wt.10", "wt_heat.1", "X2h.ko"],
        [f"/run1/star/{name}Aligned.sortedByCoord.out.bam" for name in NAMES],
        [f"C:\\data\\{name}_S{k}_L001.raw" for k, name in enumerate(NAMES)],
        [f"salmon/{name}/quant.sf" for name in NAMES],
        ["...bam.wt.1.bam", "...bam.wt.10.bam", "...bam.wt_heat.1.bam", "...bam.2h.ko.bam"],
        [f"LFQ intensity {name}" for name in NAMES],
    ],
)
def test_names_match_as_programs_rewrite_them_on_either_side(labels, spelled):
    assert labels("sample,group", NAMES, GROUPS, samples=spelled[::-1]) == (GROUPS[::-1], "")
    assert labels("file,group", spelled, GROUPS) == (GROUPS, "")


def test_a_name_that_fits_two_samples_matches_neither(labels):
    samples = ["a.bam", "b.bam", "c_1.bam", "c_2.bam"]
    read, warned = labels("sample,group", "abc", "xxy", samples=samples)
    assert (read, "2 columns without a group" in warned) == (["x", "x", "", ""], True)
    with pytest.raises(InputError, match="names none"):
        labels(",sample,group", "1234", "pqrs", GROUPS, samples=["s1", "s2", "s3", "s4"])


@pytest.mark.parametrize("header", [",id,group", "Unnamed: 0,animal,group", "X,sample,group"])
@pytest.mark.parametrize("first", [0, 1])
def test_row_numbers_are_not_the_samples(labels, header, first):
    numbers = [str(k + first) for k in range(4)]
    assert labels(header, numbers, numbers[::-1], GROUPS, samples=numbers)[0] == GROUPS[::-1]
    assert labels(",group", numbers, GROUPS, samples=numbers)[0] == GROUPS


@pytest.mark.parametrize("mark", ["NA", "N/A", "NaN", "#N/A", "<NA>", "#REF!", "NULL"])
def test_a_mark_of_a_missing_value_is_no_group_and_none_is_one(labels, mark):
    read, warned = labels("sample,treatment", NAMES, ["none", "-", "Na", mark])
    assert (read, "without a group" in warned) == (["none", "-", "Na", ""], True)


@pytest.mark.parametrize(
    "title", ["Rep", "bio_replicate", "Lane", "flowcell", "mouse_id", "fastq_1"]
)
def test_a_technical_column_is_not_the_group(labels, title):
    assert labels(f"name,{title},diet,lab", NAMES, "1212", GROUPS, "xxxx") == (GROUPS, "")
    assert labels(f"name,{title},diet", NAMES, "1212", GROUPS, column=title)[0] == [*"1212"]
    assert title in labels(f"name,{title}", NAMES, "1212")[1]


def test_a_second_column_that_could_be_the_group_is_named(labels):
    read, warned = labels("sample,diet,sex", NAMES, GROUPS, "fmfm")
    assert read == GROUPS
    assert '--group-by could choose: column "sex"' in warned


def test_a_slip_is_mended_and_genotypes_are_not(labels):
    read, warned = labels("", NAMES, ["wild", "WILD", "heat", "heat"])
    assert (read, "WILD and wild" in warned) == (["wild", "wild", "heat", "heat"], True)
    assert labels("", NAMES, ["AA", "Aa", "aa", "aa"])[0] == ["AA", "Aa", "aa", "aa"]


def test_a_group_or_a_sample_may_start_with_a_dash():
    args = _parse(["contrast", "fit", "--between", "-Fe", "-N", "--drop-columns", "-Fe_1"])
    assert args.between == ["-Fe", "-N"]
    assert _parse(["plot", "fit", "--conditions", "+a", "-a", "--out", "f"]).conditions[1] == "-a"
