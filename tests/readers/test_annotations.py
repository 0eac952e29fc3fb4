import pandas as pd
import pytest

from jmodnet import InputError
from jmodnet.readers.annotations import read_annotations
from tests.readers.forms import write

NODES = ["NA", "b", "c"]
PAIRS = [["NA", "GO:1"], ["NA", "GO:2"], ["b", "GO:1"]]


@pytest.mark.parametrize(
    "source",
    [
        ("a.csv", "GO ID,Gene\nGO:1,NA\nGO:2,NA\nGO:1,B\nGO:1,b\nGO:3,other\n"),
        ("a.tsv", "NA\tGO:1\nNA\tGO:2\nb\tGO:1\n"),
        ("a.tsv", "gene\tgo\nNA\tGO:1; GO:2\nb\tGO:1\nc\tNA\n"),
        ("a.gmt", "GO:1\tna\tNA\tb\nGO:2\t\tNA\n"),
        {"GO:1": ["NA", "b"], "GO:2": ["NA"]},
        {"NA": ["GO:1", "GO:2"], "b": "GO:1"},
        pd.DataFrame(PAIRS, columns=["node", "term"]),
    ],
)
def test_forms_of_annotation(tmp_path, source):
    found = read_annotations(
        write(tmp_path, *source) if isinstance(source, tuple) else source, NODES
    )
    assert found.to_numpy().tolist() == [[node, term, term, ""] for node, term in PAIRS]


def test_a_table_of_attributes():
    table = pd.DataFrame({"party": ["R", "D", "D"], "state": ["GA", None, "MS"]}, NODES)
    found = read_annotations(table, NODES)
    assert found["term"].tolist() == ["party: R", "state: GA", "party: D", "party: D", "state: MS"]
    assert set(found["ontology"]) == {"party", "state"}


def test_a_slip_in_a_label_is_mended_and_two_labels_are_not_merged():
    labels = dict(zip("abcdefg", ["Aa", "Aa", "aa", "aa", "red", "red", "Red."], strict=True))
    assert set(read_annotations(labels, list(labels))["term"]) == {"Aa", "aa", "red"}


def test_other_identifiers_need_names():
    with pytest.raises(InputError, match="--names"):
        read_annotations({"GO:1": ["dosR"]}, NODES)
    assert read_annotations({"GO:1": ["dosR"]}, NODES, {"b": "dosR"})["node"].tolist() == ["b"]


def test_real_annotations(real_data):
    found = read_annotations(real_data / "mtb" / "annotations.tsv", ["Rv0001"])
    assert ["Rv0001", "GO:0003676", "nucleic acid binding", "GO"] in found.to_numpy().tolist()
    found = read_annotations(real_data / "congress_twitter" / "labels.tsv", ["AustinScottGA08"])
    assert found["term"].tolist() == ["party: R", "state: GA"]
