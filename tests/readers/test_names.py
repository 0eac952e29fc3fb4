import pytest

from jmodnet import InputError
from jmodnet.readers.names import read_names
from tests.readers.forms import write


def test_names_aliases_and_descriptions(tmp_path):
    content = (
        "Product;Chromosome;Symbol;Locus tag;Synonyms\n"
        "a regulator;chr1;dosR;Rv1;devR, dosT\n"
        ";chr1;NA;rv2;-\n"
        "again;chr1;dosX;Rv1;\n"
        "absent;chr1;gone;Rv9;\n"
    )
    names = read_names(write(tmp_path, "genes.csv", content), ["Rv2", "Rv1", "007"])
    assert list(names.columns) == ["node", "name", "aliases", "description"]
    assert names.to_numpy().tolist() == [
        ["Rv2", "NA", "rv2", ""],
        ["Rv1", "dosR", "devR|dosT|dosX", "a regulator"],
        ["007", "007", "", ""],
    ]


def test_a_mapping_and_a_table_without_a_header(tmp_path):
    for source in {"Rv1": "dosR"}, write(tmp_path, "genes.tsv", "Rv1\tdosR\n"):
        assert read_names(source, ["Rv1", "Rv2"])["name"].tolist() == ["dosR", "Rv2"]
        assert read_names(source, ["dosR"]).iloc[0].tolist() == ["dosR", "dosR", "Rv1", ""]


def test_a_repeated_na_is_no_name():
    assert read_names({"a": "NA", "b": "NA"}, ["a", "b"])["name"].tolist() == ["a", "b"]


def test_a_table_of_other_nodes_is_refused():
    with pytest.raises(InputError, match=r"(?s)names none of the nodes.*MT1.*Rv1"):
        read_names({"MT1": "dosR"}, ["Rv1"])


def test_real_names(real_data):
    names = read_names(real_data / "mtb" / "genes.tsv", ["Rv3133c", "Rv3574"])
    assert names["name"].tolist() == ["devR", "kstR"]
    assert names["description"].str.contains("transcriptional").all()
