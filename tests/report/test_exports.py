"""The exports, read back by other libraries."""

import io

import networkx as nx
import numpy as np
import openpyxl
import pandas as pd
import pytest

from jmodnet.report import exports, report_files
from jmodnet.report.workbook import workbook
from tests.report import results
from tests.report.results import AWKWARD, CONTROL, FORMULA, QUOTED, SCRIPT


@pytest.fixture
def written(tmp_path):
    def write(result):
        for name, content in report_files(result._fit):
            (tmp_path / name).write_bytes(content)
        return tmp_path

    return write


def fields(path):
    return [line.split("\t") for line in path.read_text(encoding="utf-8").splitlines()]


def confident(result):
    return result.confident_links().set_index(["regulator", "target"])


@pytest.mark.parametrize("engine", ["openpyxl", "calamine"])
def test_workbook_holds_the_tables(written, engine):
    result = results.ordinary()
    sheets = pd.read_excel(written(result) / "results.xlsx", sheet_name=None, engine=engine)
    for name in ("links", "parents", "regulators", "new_targets"):
        table = getattr(result, name)
        sheet = sheets[name].fillna(dict.fromkeys(table.select_dtypes(exclude="number"), ""))
        pd.testing.assert_frame_equal(sheet[table.columns], table, check_dtype=False)
    assert sheets["modules"].set_index("node").loc["g30", "node_name"] == "hspX"
    activity = sheets["activity"].set_index("regulator").loc[result.activity.index]
    np.testing.assert_allclose(activity, result.activity, rtol=1e-5)
    assert sheets["enrichment"]["name"].tolist() == ["response to hypoxia"]
    meanings = sheets["columns"].query("sheet == 'links'").set_index("column")["meaning"]
    assert list(meanings.index) == [c for c in result.links if not c.endswith("_name")]
    assert meanings["in_network"] == "Whether your network has the link"


def test_workbook_says_when_a_sheet_is_cut(written, monkeypatch):
    monkeypatch.setattr(exports, "SHEET_ROWS", 10)
    result = results.ordinary()
    sheets = pd.read_excel(written(result) / "results.xlsx", sheet_name=None, engine="calamine")
    assert sheets["links"]["target"].tolist() == result.links["target"].head(10).tolist()
    assert f"10 of the {len(result.links)}" in sheets["about"].set_index("item")["text"]["links"]


def test_names_are_text_cells(written):
    path = written(results.awkward()) / "results.xlsx"
    cells = [cell for sheet in openpyxl.load_workbook(path) for row in sheet for cell in row]
    assert {cell.data_type for cell in cells} == {"s", "n", "b"}
    for name in (SCRIPT, QUOTED, FORMULA, "007"):
        assert {(c.data_type, c.number_format) for c in cells if c.value == name} == {("s", "@")}
    nodes = pd.read_excel(path, "modules", engine="calamine", dtype=str)["node"]
    assert set(AWKWARD.values()) - set(nodes) == {CONTROL}
    assert r"bell\x07 _x0041_" in set(nodes)


def test_workbook_copes_with_wide_tables_long_text_and_gaps():
    table = pd.DataFrame(np.arange(1600.0).reshape(2, 800)).astype({1: object})
    table.iloc[0, :3] = np.nan, "x" * 40_000, np.inf
    sheet = openpyxl.load_workbook(io.BytesIO(workbook({"wide": table})))["wide"]
    assert [sheet[cell].value for cell in ("A2", "C2", "AA2", "ADT3")] == [None, None, 26, 1599]
    assert len(sheet["B2"].value) == 32_767


@pytest.mark.parametrize("made", [results.ordinary, results.format_1])
def test_link_files_hold_the_confident_links(written, made):
    result = made()
    folder, links = written(result), confident(result)
    about = pd.read_excel(folder / "results.xlsx", "about", engine="calamine")
    assert ("no confidence" in about["text"][0]) == (made is results.format_1)
    assert 0 < len(links) < len(result.links)
    graph = nx.read_graphml(folder / "links.graphml")
    assert graph.is_directed()
    assert set(graph.edges) == set(links.index)
    assert nx.get_edge_attributes(graph, "score") == pytest.approx(dict(links["score"]), rel=1e-5)
    assert nx.get_edge_attributes(graph, "in_network") == dict(links["in_network"])
    assert [(a, b) for a, _, b in fields(folder / "links.sif")] == list(links.index)
    regulons = fields(folder / "regulons.gmt")
    assert {(name, node) for name, _, *nodes in regulons for node in nodes} == set(links.index)


def test_module_files_hold_the_consensus(written):
    result = results.ordinary()
    folder = written(result)
    graph = nx.read_graphml(folder / "module_graph.graphml")
    kinds = nx.get_edge_attributes(graph, "interaction")
    drives = {edge for edge, kind in kinds.items() if kind != "contains"}
    assert drives == {("r0", "M1"), ("r1", "M1"), ("r0", "M2"), ("r2", "M3")}
    assert set(kinds) - drives == {("M2", "r0"), ("M3", "r1"), ("M4", "r2")}
    assert graph.nodes["r0"]["label"] == "dosR"
    assert kinds["r0", "M2"] == "moves_against"
    assert nx.get_node_attributes(graph, "size") == {"M1": 25, "M2": 19, "M3": 13, "M4": 7}
    assert {(a, b): kind for a, kind, b in fields(folder / "module_graph.sif")} == kinds
    sets = fields(folder / "modules.gmt")
    assert [row[1] for row in sets] == ["response to hypoxia", "na", "na", "na"]
    members = [[node, name] for name, _, *nodes in sets for node in nodes]
    assert members == result.modules[["node", "module"]].to_numpy().tolist()


def test_names_stay_text_in_graph_files(written):
    result = results.awkward()
    folder = written(results.with_links(result, expected_fdr=np.zeros(len(result.links))))
    names = set(AWKWARD.values())
    assert names - set(nx.read_graphml(folder / "links.graphml")) == {CONTROL}
    assert names <= {name for row in fields(folder / "links.sif") for name in row}
    assert names <= {name for row in fields(folder / "modules.gmt") for name in row[2:]}
    graph = nx.read_graphml(folder / "module_graph.graphml")
    assert (graph.nodes["M1"]["kind"], graph.nodes["module M1"]["kind"]) == ("regulator", "module")
    assert graph.edges[SCRIPT, "module M2"]["interaction"] == "represses"
    assert graph.has_edge(SCRIPT, "module M1")


def test_a_graphs_weights_follow_the_correlation_unless_a_sign_was_given(written):
    def weights(result):
        graph = nx.read_graphml(written(result) / "links.graphml")
        return pd.Series(nx.get_edge_attributes(graph, "weight"))

    for made, column in ((results.ordinary, "correlation"), (results.format_1, "effect")):
        assert dict(weights(made())) == pytest.approx(dict(confident(made())[column]), rel=1e-5)
    size = confident(results.awkward())["correlation"][SCRIPT].abs()
    np.testing.assert_allclose(sorted(weights(results.awkward())[SCRIPT]), sorted(-size), rtol=1e-5)


def test_decouplers_table_keeps_every_regulon_whole_and_weighs_it_by_confidence(written):
    def weights(result):
        table = pd.read_csv(written(result) / "decoupler.tsv", sep="\t", dtype={"target": str})
        assert list(table.columns) == ["source", "target", "weight"]
        return table.set_index(["source", "target"], verify_integrity=True)["weight"]

    result = results.ordinary()
    found, links = weights(result), result.links.query("regulator != target")
    links = links.query("in_network or confidence > 0.5").set_index(["regulator", "target"])
    assert set(found.index) == set(links.index) > set(confident(result).index) & set(links.index)
    np.testing.assert_allclose(found[links.index].abs(), links["confidence"].clip(0.1), rtol=1e-5)
    assert weights(results.awkward())[SCRIPT].median() < 0  # a repressor


def test_a_parent_that_rests_on_binding_is_marked_in_the_files(written):
    result = results.tricky()
    assert ["r3", "parent_of", "M1"] in fields(written(result) / "module_graph.sif")
    assert result.module_table["regulators"][0].endswith(", r3 (rests on binding alone)")


def test_a_result_without_edges_gives_valid_empty_files(written):
    folder = written(results.bare())
    assert len(nx.read_graphml(folder / "links.graphml")) == 0
    assert list(nx.read_graphml(folder / "module_graph.graphml")) == ["M1"]
    assert fields(folder / "decoupler.tsv") == [["source", "target", "weight"]]
    assert pd.read_excel(folder / "results.xlsx", "parents", engine="calamine").empty


@pytest.mark.parametrize("made", [results.lone, results.no_module])
def test_a_node_that_stands_alone_is_in_no_set_and_keeps_its_links(written, made):
    result = made()
    folder, members = written(result), result.modules.query("not alone")
    sets = fields(folder / "modules.gmt")
    assert [[node, name] for name, _, *nodes in sets for node in nodes] == (
        members[["node", "module"]].to_numpy().tolist()
    )
    graph = nx.read_graphml(folder / "module_graph.graphml")
    assert set(graph) == {*members["module"], *result.parents.query("consensus")["regulator"]}
    assert "r0" not in {target for _, target in graph.edges}
    links = nx.read_graphml(folder / "links.graphml")
    assert set(links.edges) == set(confident(result).index)
    assert "module" not in links.nodes["r0"]
    sheet = pd.read_excel(folder / "results.xlsx", "modules", engine="calamine")
    assert sheet["module"].isna().tolist() == result.modules["alone"].tolist()


def test_one_result_gives_the_same_files(written):
    def contents():
        return {path.name: path.read_bytes() for path in written(results.ordinary()).iterdir()}

    assert contents() == contents()
