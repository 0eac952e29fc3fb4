import pandas as pd
import pytest

from jmodnet import InputError
from jmodnet.readers.annotations import read_annotations
from jmodnet.readers.notes import Notes
from tests.readers.forms import text, write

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


GENES = [f"Rv{i}" for i in range(6)]
TERMS = {(g, f"GO:000000{k}") for i, g in enumerate(GENES) for k in (i % 2, 2 + i % 3)}


def of(gene, between):
    return between.join(sorted(term for g, term in TERMS if g == gene))


def gaf(gene, term, qualifier="enables", evidence="IDA"):
    return ["DB", f"P{gene}", f"sym{gene}", qualifier, term, "PMID:1", evidence, "", "F",
            "a protein", f"old|{gene}", "protein", "taxon:1", "20240101", "DB", "", ""]  # fmt: skip


GAF = [*(gaf(*pair) for pair in sorted(TERMS)), gaf("Rv0", "GO:0000009", "NOT|enables")]
GAF += [gaf("Rv0", "GO:0003674", evidence="ND")]
SETS = {term: [g for g in GENES if (g, term) in TERMS] for _, term in sorted(TERMS)}
KNOWN = {
    "gaf": [["!gaf-version: 2.2"], *[["!a note, with words"]] * 40, *GAF],
    "bare gaf": GAF,
    "eggnog": [
        ["## emapper"],
        ["#query", "seed_ortholog", "evalue", "score", "COG_category", "GOs"],
        *([g, f"1.{g}", "1e-9", 20.5, "S", of(g, ",")] for g in GENES),
    ],
    "old eggnog": [
        ["#query_name", "seed_eggNOG_ortholog", "Preferred_name", "GOs"],
        *([f"q{g}", "1.x", g, of(g, ","), "untitled"] for g in GENES),
    ],
    "uniprot": [
        ["Entry", "Gene Names", "Length", "Gene Ontology IDs"],
        *([f"P{g}", f"sym{g} {g} MT{g}", 100, of(g, "; ")] for g in GENES),
    ],
    "gene2go": [
        ["#tax_id", "GeneID", "GO_ID", "Qualifier"],
        *([1, *pair, "enables"] for pair in TERMS),
        [1, "Rv0", "GO:0000009", "NOT enables"],
    ],
    "categories": [["Wiki", "locus", "Code"], *([f"sym{g}", g, term] for g, term in TERMS)],
    "lists": [["gene", "sym", "fold", "terms"], *([g, f"s{g}", 1.5, of(g, "|")] for g in GENES)],
    "slim": [["gone", "s", "F", "GO:0000001"], *([g, f"s{g}", "F", term] for g, term in TERMS)],
    "wego": [[g, *of(g, " ").split()] for g in GENES],
    "enrichr": [[term, "", *genes] for term, genes in SETS.items()],
    "members": [["term", "genes"], *([term, ",".join(genes)] for term, genes in SETS.items())],
    "matrix": [["gene", *SETS], *([g, *(int(g in own) for own in SETS.values())] for g in GENES)],
}


@pytest.mark.parametrize("kind", KNOWN)
def test_the_terms_of_other_tools(tmp_path, kind):
    notes = Notes()
    found = read_annotations(write(tmp_path, "a.txt", text(KNOWN[kind])), GENES, notes=notes)
    assert set(zip(found["node"], found["term"], strict=True)) == TERMS
    assert not notes.warnings
    assert "terms" in notes.columns["a.txt"]


def test_uniprot_gives_each_term_once_with_its_name_and_branch():
    table = pd.DataFrame({"Entry": ["P1"], "Gene Names (ordered locus)": "Rv0"})
    table["Gene Ontology IDs"] = "GO:1; GO:2"
    table["Gene Ontology (molecular function)"] = "4 iron, 4 sulfur [GO:1]; DNA binding [GO:2]"
    assert read_annotations(table, GENES).to_numpy().tolist() == [
        ["Rv0", "GO:1", "4 iron, 4 sulfur", "molecular_function"],
        ["Rv0", "GO:2", "DNA binding", "molecular_function"],
    ]


def test_a_table_whose_last_columns_are_often_empty_is_no_list_of_sets(tmp_path):
    rows = [
        ["gene", *"abcdef"],
        *([g, *["red", "blue", "x y", "z", "v", "w"][: i + 1]] for i, g in enumerate(GENES)),
    ]
    found = read_annotations(write(tmp_path, "a.txt", text(rows)), GENES)
    assert found["term"].value_counts()[["a: red", "b: blue"]].tolist() == [6, 5]


def test_a_column_of_terms_in_doubt_is_named():
    table = pd.DataFrame({"locus": GENES * 2, "lab": list("xy" * 6), "role": list("aabbccddeeff")})
    with pytest.warns(UserWarning, match='taken from column "lab".*"role"'):
        read_annotations(table, GENES)
    with pytest.warns(UserWarning, match="no two nodes share a term"):
        read_annotations({gene: f"sym{gene}" for gene in GENES}, GENES)


def test_the_third_version_of_eggnog_mapper_gives_no_invented_terms(tmp_path):
    header = "#query seed_ortholog tax_ceiling COG_category KEGG_Pathway annotation_confidence"
    rows = [
        *[["## applied filters:"]] * 60,
        header.split(),
        ["Rv0", "1.a", "Bacteria", "COG0460", "00260,ko00270,map00270", "h--m"],
        ["Rv1", "1.b", "Bacteria", "KS", "-", "h--m"],
    ]
    found = read_annotations(write(tmp_path, "a.txt", text(rows)), GENES)
    assert found["term"].tolist() == ["COG0460", "map00260", "map00270", "COG:K"]
