"""Alignment, candidates, options, and the edges of what can be fitted."""

import numpy as np
import pandas as pd
import pytest

from jmodnet import InputError
from jmodnet.data.fingerprint import fingerprint
from jmodnet.data.inputs import read_inputs
from tests.readers.forms import FRAME, LINKS, NODES, links_of, said, write


def noise(names, conditions=25):
    return pd.DataFrame(np.random.default_rng(0).normal(size=(len(names), conditions)), names)


def test_the_axis_of_the_nodes_is_found_and_reported():
    dataset = read_inputs(FRAME.T, LINKS)
    assert dataset.notes["nodes_in"] == "columns"
    assert "the nodes are its 8 columns" in said(dataset, "understood")
    with pytest.raises(InputError, match="--nodes-in"):
        read_inputs(FRAME.T, LINKS, nodes_in="rows")


def test_case_and_ensembl_versions_are_matched_when_unambiguous():
    frame = noise(["ENSG00000141510.17", "Myc", "dl", "Dl", "AC0012.1", "p", "q"])
    targets = ["ENSG00000141510", "DL", "dl", "AC0012", "p", "q"]
    dataset = read_inputs(frame, {"MYC": targets})
    assert links_of(dataset) == [("Myc", t) for t in ("ENSG00000141510.17", "dl", "p", "q")]
    assert "1 name fit several nodes and matched none: DL" in said(dataset)
    assert dataset.notes["dropped"] == {"links_to_unknown_targets": 2}


NAME_TABLE = pd.DataFrame(
    {
        "locus_tag": ["Rv1", "Rv2", "Rv3", "Rv4", "Rv8", "Rv9"],
        "symbol": ["dosR", "hspX", "twin", "acr", "twin", "sigA"],
        "synonyms": ["devR", "acr", "", "", "", ""],
    }
)


def test_names_join_symbols_and_locus_tags_both_ways():
    by_symbol = [("devR", "hspX"), ("dosR", "acr"), ("dosR", "twin"), ("sigA", "dosR")]
    dataset = read_inputs(
        noise(["Rv1", "Rv2", "Rv3", "Rv4"]), by_symbol, ["DosR", "Rv9"], names=NAME_TABLE
    )
    # A symbol outranks an alias, and "twin" could be a gene that has no row.
    assert links_of(dataset) == [("Rv1", "Rv2"), ("Rv1", "Rv4"), ("sigA", "Rv1")]
    back = read_inputs(noise(["dosR", "hspX", "acr"]), [("Rv1", "Rv2")], names=NAME_TABLE)
    assert links_of(back) == [("dosR", "hspX")]


def test_symbols_beside_the_ids_of_a_matrix_are_matched():
    frame = noise(["Rv1", "Rv2", "Rv3"]).assign(Description=["dosR", "hspX", "acr"])
    assert links_of(read_inputs(frame, [("dosR", "acr")])) == [("Rv1", "Rv3")]


def test_other_identifiers_are_shown_from_both_files():
    with pytest.raises(
        InputError, match=r"(?s)network has +MT2, MT3\n +variables has +007.*--names"
    ):
        read_inputs(FRAME, [("MT1", "MT2"), ("MT1", "MT3")])
    partial = read_inputs(FRAME, {"dosR": ["NA", "MT2", "MT3"]})
    assert "1 of its 3 targets" in said(partial)


def test_reversed_links_are_refused_with_the_way_out():
    frame = noise([f"g{i:02}" for i in range(30)])
    backwards = pd.DataFrame({"source": frame.index[1:], "target": "g00"})
    with pytest.raises(InputError, match=r"(?s)looks reversed.*g01.*g00.*--direction reverse"):
        read_inputs(frame, backwards)
    assert read_inputs(frame, backwards, direction="reverse").candidates == ("g00",)
    assert len(read_inputs(frame, backwards, direction="forward").candidates) == 29
    with pytest.raises(InputError, match="looks reversed"):
        read_inputs(frame, backwards[:3], ["g00"])


def test_candidates_replace_the_networks_regulators():
    dataset = read_inputs(FRAME, [*LINKS, ("ghost", "NA")], ["nobody", "nan", "ghost", "dosR"])
    assert dataset.candidates == ("dosR", "ghost", "nan")
    assert dataset.candidate_rows.tolist() == [3, -1, 5]
    assert dataset.assayed.tolist() == [True, True, False]
    assert "neither values nor links left out: nobody" in said(dataset)
    assert dataset.notes["dropped"] == {
        "candidates_without_data": 1,
        "links_from_other_regulators": 2,
    }


@pytest.mark.parametrize(
    "content",
    [
        "NA\nx, y\ndosR\n",
        "# my list\nTF\nNA\nx, y\ndosR",
        'NA,"x, y",dosR\n',
        '"","x"\n"1","NA"\n"2","x, y"\n"3","dosR"\n',
        "family\tregulator\nLuxR\tdosR\nTetR\tNA\nTetR\tx, y\n",
    ],
)
def test_files_of_candidates(tmp_path, content):
    path = write(tmp_path, "candidates.txt", content)
    assert read_inputs(FRAME, None, path).candidates == ("NA", "dosR", "x, y")


def test_signs_of_regulators(tmp_path):
    path = write(tmp_path, "signs.csv", "regulator,sign\nKSTR,repressor\ndosR,+\nother,-\n")
    for signs in path, {"dosR": 1, "kstR": -1.0}, pd.Series({"dosR": "activates", "kstR": "-"}):
        assert read_inputs(FRAME, LINKS, signs=signs).candidate_signs.tolist() == [1, -1]
    assert "not candidates: other" in said(read_inputs(FRAME, LINKS, signs=path))
    with pytest.raises(InputError, match='"sideways" is not a sign'):
        read_inputs(FRAME, LINKS, signs={"dosR": "sideways"})


@pytest.mark.parametrize(
    "option",
    [
        {"nodes_in": "row"},
        {"transform": None},
        {"decimal": ";"},
        {"max_missing": 50},
        {"top_nodes": 0},
        {"pool": 2.5},
        {"min_weight": float("nan")},
        {"min_weight": 2, "max_weight": 1},
        {"network_columns": "tf"},
    ],
    ids=str,
)
def test_bad_options_are_refused_before_any_file_is_opened(option):
    with pytest.raises(InputError, match="--" + next(iter(option)).replace("_", "-")):
        read_inputs("absent.tsv", "absent too.tsv", **option)


def test_five_nodes_three_conditions_and_one_candidate():
    dataset = read_inputs(FRAME.iloc[:5, :3], LINKS[:2])
    assert (dataset.values.shape, dataset.candidates) == ((5, 3), ("dosR",))
    for phrase in ("only 3 conditions", "cannot show switches", "only 1 regulator", "only 5 nodes"):
        assert phrase in said(dataset)
    with pytest.raises(InputError, match="2 conditions"):
        read_inputs(FRAME.iloc[:, :2], LINKS)


@pytest.mark.parametrize("empty", [[], pd.DataFrame(columns=["tf", "gene"]), "file"])
def test_an_empty_network_needs_candidates(tmp_path, empty):
    network = write(tmp_path, "n.tsv", "regulator\ttarget\n") if isinstance(empty, str) else empty
    with pytest.raises(InputError, match=r"^(n.tsv|network) names no regulator.*--candidates"):
        read_inputs(FRAME, network)
    dataset = read_inputs(FRAME, network, ["dosR"])
    assert (dataset.links.shape, dataset.assayed.tolist()) == ((0, 2), [False])
    assert "correlation alone" in said(dataset)


def test_no_network_and_no_candidates():
    with pytest.raises(InputError, match=r"--network.*--candidates"):
        read_inputs(FRAME)


def test_a_complete_network_is_reported():
    dataset = read_inputs(FRAME, dict.fromkeys(NODES, NODES))
    assert dataset.bound().all()
    assert "every regulator to every node" in said(dataset)


def test_one_candidate_linked_to_every_node_is_named():
    dataset = read_inputs(FRAME, {NODES[0]: NODES, NODES[1]: NODES[2:4]})
    assert f"links {NODES[0]} to every node" in " ".join(dataset.notes["warnings"])
    assert "to every node" not in said(read_inputs(FRAME, LINKS))


def test_rows_that_are_all_alike_are_refused():
    with pytest.raises(InputError, match="same profile"):
        read_inputs(FRAME * 0 + FRAME.iloc[0], LINKS)
    with pytest.raises(InputError, match="constant rows: 8"):
        read_inputs(FRAME * 0, LINKS)


def test_the_fingerprint_follows_the_content_and_not_the_spelling():
    same = fingerprint(read_inputs(FRAME, LINKS))
    assert fingerprint(read_inputs(FRAME.iloc[::-1, ::-1].rename(str.upper), LINKS[::-1])) == same
    nudged = FRAME.copy()
    nudged.iloc[2, 2] += 0.001
    others = [
        read_inputs(nudged, LINKS),
        read_inputs(FRAME.rename({"nan": "nam"}), LINKS),
        read_inputs(FRAME.rename(columns={"cold": "colder"}), LINKS),
        read_inputs(FRAME.rename(columns={"cold": "acid", "acid": "cold"}), LINKS),
        read_inputs(FRAME, [*LINKS[1:], ("kstR", "007")]),
        read_inputs(FRAME, LINKS, signs={"dosR": 1}),
    ]
    assert len({same, *map(fingerprint, others)}) == 7


@pytest.mark.parametrize(
    ("name", "sizes"),
    [
        ("mtb", (3905, 178, 143, 8979)),
        ("ecoli", (3923, 162, 134, 7699)),
        ("yeast", (6137, 173, 168, 27668)),
        ("congress_twitter", (406, 118, 406, 60279)),
    ],
)
def test_the_public_data_sets_are_left_whole(real_data, name, sizes):
    path = real_data / name / "expression.tsv.gz"
    dataset = read_inputs(path, real_data / name / "network.tsv")
    assert (*dataset.values.shape, len(dataset.candidates), len(dataset.links)) == sizes
    assert dataset.notes["dropped"] == {}
    copies = {"ecoli": "pal:lyx_ale2 = pal:lyx_ale4.", "yeast": "= 2.5mM_DTT_030_min_dtt-1."}
    assert [copies[name] in line for line in dataset.notes["warnings"]] == [True] * (name in copies)
    expected = pd.read_csv(path, sep="\t", index_col=0).loc[list(dataset.nodes)]
    np.testing.assert_allclose(dataset.values, expected, rtol=1e-12)
