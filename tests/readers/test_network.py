import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from jmodnet import InputError
from jmodnet.data.inputs import read_inputs
from tests.readers.forms import FRAME, LINKS, NODES, links_of, rows_of, said, text, write

SQUARE = pd.DataFrame([[int((r, t) in LINKS) for t in NODES] for r in NODES], NODES, NODES)
WIDE = SQUARE.loc[["dosR", "kstR"]]


@pytest.fixture
def read(tmp_path):
    return lambda rows, **options: read_inputs(
        FRAME, write(tmp_path, "n.tsv", text(rows)), **options
    )


@pytest.mark.parametrize(
    "network",
    [
        nx.DiGraph(LINKS),
        nx.MultiDiGraph(LINKS + LINKS),
        pd.DataFrame(LINKS),
        pd.DataFrame(LINKS, columns=["left", "right"]),
        pd.DataFrame(LINKS, columns=["source", "target"]).iloc[::-1, ::-1],
        pd.DataFrame(LINKS, columns=["tf", "gene"]).set_index("tf"),
        {"dosR": ["007", "NA", "x, y"], "kstR": {"1E5", "señal"}},
        np.array(LINKS),
        WIDE,
        WIDE.T > 0,
        WIDE.T.rename_axis("gene").reset_index().assign(note="a few words"),
    ],
    ids=lambda network: type(network).__name__,
)
def test_networks_in_memory(network):
    assert links_of(read_inputs(FRAME, network)) == LINKS


def test_an_array_follows_the_order_of_the_variables_and_the_candidates():
    assert links_of(read_inputs(FRAME[::-1], SQUARE.to_numpy()[::-1, ::-1])) == LINKS
    rows = sparse.csr_array(WIDE.to_numpy()[::-1])
    assert links_of(read_inputs(FRAME, rows, ["kstR", "dosR"])) == LINKS
    with pytest.raises(InputError, match="a row for each node or for each name"):
        read_inputs(FRAME, rows)


def test_an_undirected_graph_links_both_ways():
    dataset = read_inputs(FRAME, nx.Graph([("dosR", "NA")]))
    assert links_of(dataset) == [("NA", "dosR"), ("dosR", "NA")]
    assert "undirected" in said(dataset)


@pytest.mark.parametrize("matrix", [WIDE, WIDE.T, SQUARE, SQUARE.T])
def test_a_matrix_either_way_round(read, matrix):
    assert links_of(read(rows_of(matrix, ""))) == LINKS


def test_a_matrix_that_could_be_either_way_round_says_so(read):
    ring = pd.DataFrame(np.roll(np.eye(8, dtype=int), 1, axis=1), NODES, NODES)
    assert "either way round" in said(read(rows_of(ring, "")))
    assert links_of(read(rows_of(ring, "")))[0] == ("007", "1E5")
    assert ("1E5", "007") in links_of(read(rows_of(ring, ""), direction="reverse"))


def test_zeros_in_a_matrix_are_assayed_and_missing_cells_are_not():
    matrix = SQUARE.loc[["NA", "dosR", "nan"]].astype(float)
    matrix.loc["nan"] = np.nan
    assert read_inputs(FRAME, matrix, matrix.index).assayed.tolist() == [True, True, False]


def test_weights_and_thresholds(read):
    rows = [
        ["TF", "target", "score"],
        *([*x, w] for x, w in zip(LINKS, [0, 1, 2, -3, 4], strict=True)),
    ]
    assert links_of(read(rows)) == LINKS[1:]
    assert not read(rows).link_signs.any()
    assert links_of(read(rows, min_weight=3)) == LINKS[3:]
    assert read(rows, min_weight=3).candidates == ("dosR", "kstR")
    assert links_of(read(rows, max_weight=1)) == LINKS[:2]
    with pytest.raises(InputError, match="run from 0 to 4"):
        read(rows, min_weight=5)
    rows[0][2] = "p-value"
    assert links_of(read(rows)) == LINKS
    with pytest.raises(InputError, match="has no weights"):
        read(LINKS, min_weight=1)


@pytest.mark.parametrize(
    ("title", "cells"),
    [
        ("sign", ["+", "-", "?", "+", "-"]),
        ("mor", [0.5, -1, 0, 2, -0.25]),
        ("Effect", ["Activator", "repression", "dual", "up", "inhibits"]),
        ("weight", [1, -1, "NA", 1, -1]),
        (None, ["Activation", "Repression", "Unknown", "Activation", "Repression"]),
    ],
)
def test_signs_of_links(read, title, cells):
    rows = [[*pair, cell] for pair, cell in zip(LINKS, cells, strict=True)]
    dataset = read([["regulator", "target", title], *rows] if title else rows)
    assert links_of(dataset) == LINKS
    assert dataset.link_signs.tolist() == [1, -1, 0, 1, -1]


def test_a_link_with_both_signs_has_none(read):
    dataset = read(
        [["dosR", "activates", "NA"], ["dosR", "represses", "NA"], ["dosR", "-1", "nan"]]
    )
    assert dataset.link_signs.tolist() == [0, -1]
    assert dataset.notes["dropped"] == {"duplicate_links": 1}


def test_columns_can_be_named(read):
    rows = [["lab", "prey", "bait", "z"], *(["x y", t, r, i] for i, (r, t) in enumerate(LINKS))]
    assert links_of(read(rows, network_columns="bait,prey,z", min_weight=2)) == LINKS[2:]
    assert links_of(read(rows, network_columns=["3", "2"])) == LINKS
    with pytest.raises(InputError, match='no column "hook"'):
        read(rows, network_columns="hook,prey")


def test_a_column_of_sources_of_evidence_is_not_the_regulator(read):
    assert links_of(read([["source", "regulator", "target"], *(["a", *x] for x in LINKS)])) == LINKS


def test_names_that_look_like_titles_are_kept(tmp_path):
    frame = FRAME.rename({"dosR": "TF", "007": "Gene1", "NA": "Gene2"})
    for links in [("TF", "Gene1"), ("TF", "Gene2")], [("Gene1", "Gene2"), ("TF", "Gene2")]:
        assert links_of(read_inputs(frame, write(tmp_path, "n.tsv", text(links)))) == links


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("dosR\nkstR\n", "one column"),
        ("tf,gene,weight\ndosR,NA,1.5\ndosR,nan,high\n", 'line 3, column "weight": "high"'),
        ("tf,gene,weight\ndosR,NA,2\nkstR,NA,1\ndosR,nan,1,5\n", "line 4 has more cells"),
    ],
)
def test_a_bad_network_is_refused(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read_inputs(FRAME, write(tmp_path, "n.csv", content))


@pytest.mark.parametrize(
    "content",
    [
        "dosR NA {}\ndosR nan {'weight': 2.0}\ndosR nan {'weight': 1.0}\n",
        "Gene1,Gene2\ndosR,NA\ndosR,nan\n",
        "protein1 protein2 combined_score\ndosR NA 155\ndosR nan 900\n",
        '"","V1","V2"\n"1","dosR","NA"\n"2","dosR","nan"\n',
        "1)regulatorId\t2)regulatorName\t3)regulatedName\nR1\tdosR\tNA\nR1\tdosR\tnan\n",
    ],
)
def test_edge_lists_as_other_tools_write_them(tmp_path, content):
    dataset = read_inputs(FRAME, write(tmp_path, "n.txt", content))
    assert links_of(dataset) == [("dosR", "NA"), ("dosR", "nan")]
    assert dataset.candidates == ("dosR",)
    assert "links_to_unknown_targets" not in dataset.notes["dropped"]


def test_a_matrix_without_names_is_not_taken_for_an_edge_list(read):
    with pytest.raises(InputError, match="matrix without names"):
        read(SQUARE.to_numpy().tolist())
