"""report.html in headless Chromium. Every test also asserts no error, dialog or request."""

import shutil
from collections import Counter
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from scipy.stats import zscore

from jmodnet.report import payload
from jmodnet.report.html import render
from tests.report import results
from tests.report.results import AWKWARD, FORMULA, SCRIPT

playwright = pytest.importorskip("playwright.sync_api")
expect = playwright.expect
expect.set_options(timeout=60_000)

VISIT_EVERY_VIEW = """() => {
  const hashes = [...SECTIONS.keys()].map((key) => `#/${key}`);
  for (const [items] of ITEMS.values()) hashes.push(...items.map((item) => item.href));
  return hashes.map((hash) => {
    history.replaceState(null, "", hash);
    show();
    const main = document.querySelector("main");
    return { hash, title: main.querySelector("h1").firstChild.data, markup: main.innerHTML };
  });
}"""


@pytest.fixture(scope="module")
def browser():
    names = "chromium", "chromium-browser", "google-chrome"
    program = next(filter(None, map(shutil.which, names)), None)
    if program is None:
        pytest.skip("there is no Chromium on PATH")
    flags = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]
    with playwright.sync_playwright() as driver:
        chromium = driver.chromium.launch(executable_path=program, args=flags)
        yield chromium
        chromium.close()


@pytest.fixture
def visit(browser, tmp_path):
    page, faults, path = browser.new_page(offline=True), [], tmp_path / "report.html"
    page.set_default_timeout(120_000)
    page.on("console", lambda message: faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(error.stack))
    page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
    local = path.as_uri(), "data:", "blob:"
    page.on("request", lambda request: request.url.startswith(local) or faults.append(request.url))

    def open_report(result, view=""):
        path.write_text(render(result._record), encoding="utf-8")
        page.goto(f"{path.as_uri()}#/{view}")
        return page

    yield open_report
    page.close()
    assert faults == []


def column(page, table, title):
    holder = page.locator(f"[data-table='{table}']")
    place = holder.locator("th").all_text_contents().index(title) + 1
    return holder.locator(f"td:nth-child({place})").all_text_contents()


def search(page, query, title):
    page.fill("#search", query)
    page.press("#search", "Enter")
    expect(page.locator("h1")).to_contain_text(title)


def saved(page, button):
    with page.expect_download() as download:
        button.click()
    return Path(download.value.path())


def test_overview_gives_the_verdict_and_its_graph_opens_a_module(visit):
    result = results.ordinary()
    page = visit(result)
    for sentence in result.diagnostics.verdict.split(". "):
        assert sentence in page.text_content(".verdict")
    page.click("svg a[href='#/module/M2']")
    expect(page.locator("h1")).to_have_text("M2")
    page.go_back()
    expect(page.locator("h1")).to_have_text("Module network")


def test_graph_takes_modules_by_their_best_link_or_by_size(visit):
    result = results.ordinary()
    page = visit(result)
    links = result.links.merge(
        result.modules[["node", "module"]], left_on="target", right_on="node"
    )
    driven = links.merge(result.parents.query("consensus"), on=["regulator", "module"])
    driven = driven.query("regulator != target").sort_values("score", ascending=False)
    circles = page.locator("figure a[href^='#/module/'] text:first-of-type")
    assert circles.all_text_contents() == [*driven["module"].unique(), "M4"]
    page.get_by_label("Chosen by").select_option("size")
    page.get_by_label("Parents of each").select_option("one")
    assert circles.all_text_contents() == ["M1", "M2", "M3", "M4"]
    assert page.locator("figure g > path[fill=none]:not([stroke-dasharray])").count() == 3


def test_search_finds_ids_names_aliases_descriptions_and_terms(visit):
    page = visit(results.ordinary())
    for query, title in [
        ("g30", "hspX"),
        ("DEVR", "dosR"),
        ("crystallin alpha", "hspX"),
        ("m3", "M3"),
        ("GO:1", "response to hypoxia"),
    ]:
        search(page, query, title)
    assert column(page, "enriched", "Module") == ["M1"]
    page.fill("#search", "no such thing")
    expect(page.locator("#hits")).to_have_text("Nothing matches.")


def test_a_pasted_list_is_counted_by_module_and_regulator(visit):
    page = visit(results.ordinary())
    search(page, "g00, g01 g02;acr zzz", "4 nodes")
    assert column(page, "by_module", "Module") == ["M1", "M2"]
    assert column(page, "by_module", "Of these") == ["3 (75%)", "1 (25%)"]
    assert column(page, "by_regulator", "Regulator") == ["dosR", "r1"]
    assert "Not in the data: zzz." in page.text_content("main")


def test_tables_sort_filter_and_save_all_their_rows(visit):
    result = results.ordinary()
    page = visit(result, "links")
    scores = [f"{score:.3f}" for score in result.links["score"]]
    assert column(page, "links", "Score") == scores[:25]
    page.click("button:text-is('Next')")
    assert column(page, "links", "Score") == scores[25:50]
    for _ in range(2):  # no double click: the first can move the header, as columns change width
        page.click("th button:text-is('Score')")
    assert column(page, "links", "Score") == scores[::-1][:25]
    page.click("th button:text-is('Target')")
    assert column(page, "links", "Target")[:5] == ["dosR"] * 4 + ["g00"]

    page.check("label:has-text('model-expected FDR') input")
    table = pd.read_csv(saved(page, page.get_by_text("Save as TSV")), sep="\t")
    assert 25 < len(table) == len(result.confident_links()) < len(result.links)
    page.fill("[data-table] input[type=search]", "g30")
    assert set(column(page, "links", "Target")) == {"hspX"}


def test_module_view_shows_the_program_and_the_data(visit):
    result = results.ordinary()
    program, page = result.program("M1"), visit(result, "module/M1")
    drawing = page.locator("figure svg")
    texts = drawing.locator("text").all_text_contents()
    assert len(program.contexts) > 1
    assert program.logic in page.text_content("main")
    sizes = [text for text in texts if text.endswith(" conditions")]
    assert sizes == [f"{len(context.conditions)} conditions" for context in program.contexts]
    assert column(page, "M1_members", "Id") == list(program.nodes[:15])
    parents = result.parents.query("module == 'M1'")
    assert set(column(page, "M1_parents", "In network")) == {f"{n} of 25" for n in parents["bound"]}
    marks = Counter(
        drawing.locator("rect[width='5.6']").evaluate_all(
            "(all) => all.map((mark) => mark.x.baseVal.value)"
        )
    )
    assert list(marks.values()) == [parent.bound for parent in program.parents]

    first_block = drawing.locator("image").nth(len(program.parents) * len(program.contexts))
    first_block.hover(position={"x": 2, "y": 3})
    node, condition, value = page.text_content("#tip").split("\n")
    assert (node, condition) == (program.nodes[0], program.contexts[0].conditions[0])
    row = zscore(result.dataset.values[result.dataset.nodes.index(node)])
    shown = float(value.split()[1].replace("−", "-"))
    assert shown == pytest.approx(row[result.dataset.conditions.index(condition)], abs=0.03)


@pytest.mark.parametrize("result", [results.ordinary, results.awkward, results.bare])
def test_every_view_opens(visit, result):
    views = visit(result()).evaluate(VISIT_EVERY_VIEW)
    assert set(result().names["name"]) <= {view["title"] for view in views}
    for view in views:
        text = "".join(part.partition('"')[2] for part in f'"{view["markup"]}'.split("base64,"))
        for fault in ("NaN", "undefined", "Infinity", "[object", ">null", ">false"):
            assert fault not in text, view["hash"]
        text = text.replace("activates or represses, only if you gave the sign", "")  # the help
        assert ("represses" in text) <= (result is results.awkward)
        assert "activates" not in text


def test_awkward_names_stay_text(visit):
    page = visit(results.awkward(), "module/M1")
    assert page.locator("script").count() == 2
    assert page.locator("img").count() == 0
    assert SCRIPT in column(page, "M1_parents", "Parent")
    drawing = ElementTree.parse(saved(page, page.get_by_text("Save as SVG")))
    assert {FORMULA, results.QUOTED} <= set(drawing.getroot().itertext())
    assert not drawing.findall(".//{*}script")
    parents = saved(page, page.locator("[data-table=M1_parents]").get_by_text("Save as TSV"))
    assert f"'{FORMULA}" in set(pd.read_csv(parents, sep="\t")["Parent"])
    for name in AWKWARD.values():
        search(page, name, name)
    assert page.locator("script").count() == 2


def test_a_large_result_is_thinned_and_says_so(visit, monkeypatch):
    result = results.ordinary()
    monkeypatch.setattr(payload, "MAX_LINKS", 200)
    monkeypatch.setattr(payload, "MAX_CELLS", 64 * 7)
    page = visit(result, "links")
    assert f"holds 200 of the {len(result.links)} rows" in page.text_content("main")
    assert page.evaluate("new Set(LINKS.map((row) => row.target)).size") == 64
    search(page, "M1", "M1")
    assert "7 evenly spaced conditions of 60" in page.text_content("main")
    kept = page.evaluate("CONDITIONS")
    shown = page.evaluate("profileOf(MODULES[0])")
    np.testing.assert_allclose(shown, result.profiles.loc["M1", kept], atol=0.021)


def test_a_mistyped_address_becomes_a_search(visit):
    page = visit(results.ordinary(), "module/M99%")
    assert "Nothing matches." in page.text_content("main")
