"""report.html in headless Chromium. Every test also asserts no error, dialog or request."""

import re
import shutil
from collections import Counter
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from scipy.special import logit
from scipy.stats import hypergeom, zscore

from jmodnet import Result
from jmodnet.report import payload
from jmodnet.report.html import render
from tests.report import rendering, results
from tests.report.results import AWKWARD, FORMULA, SCRIPT

playwright = pytest.importorskip("playwright.sync_api")
expect = playwright.expect
expect.set_options(timeout=60_000)

DESKTOP, PHONE = {"width": 1280, "height": 720}, {"width": 375, "height": 700}
VISIT_EVERY_VIEW = """() => {
  const hashes = [...SECTIONS.keys()].map((key) => `#/${key}`);
  for (const [items] of ITEMS.values()) hashes.push(...items.map((item) => item.href));
  return hashes.map((hash) => {
    history.replaceState(null, "", hash);
    show();
    const [title, text] = [main.querySelector("h1").firstChild.data, main.textContent];
    return { hash, title, text, markup: main.innerHTML.replace(/base64,[^"]*/g, "") };
  });
}"""
READ_TABLE = """(name) => [...document.querySelectorAll(`[data-table='${name}'] tr`)]
  .map((row) => [...row.cells].map((cell) => cell.textContent))"""


@pytest.fixture(scope="module")
def page():
    names = "chromium", "chromium-browser", "google-chrome"
    program = next(filter(None, map(shutil.which, names)), None)
    if program is None:
        pytest.skip("there is no Chromium on PATH")
    flags = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]
    with playwright.sync_playwright() as driver:
        chromium = driver.chromium.launch(executable_path=program, args=flags)
        page = chromium.new_page(offline=True, has_touch=True)
        page.set_default_timeout(60_000)
        yield page
        chromium.close()


@pytest.fixture(scope="module")
def address_of(tmp_path_factory):
    paths = {}

    def written(result):
        if result not in paths:
            paths[result] = tmp_path_factory.mktemp("page") / "report.html"
            paths[result].write_text(render(result._fit), encoding="utf-8")
        return paths[result].as_uri()

    return written


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    results.tricky().save(path := tmp_path_factory.mktemp("files"), report=False)
    return path


@pytest.fixture
def visit(page, address_of):
    faults, opened = [], ["data:", "blob:"]
    listeners = {
        "console": lambda message: faults.append(message.text),
        "pageerror": lambda error: faults.append(error.stack),
        "dialog": lambda dialog: (faults.append(dialog.message), dialog.dismiss()),
        "request": lambda sent: sent.url.startswith(tuple(opened)) or faults.append(sent.url),
    }
    for event, listener in listeners.items():
        page.on(event, listener)
    page.set_viewport_size(DESKTOP)

    def open_report(view="", result=None):
        opened.append(address_of(result or results.tricky()))
        page.goto("about:blank")  # goto waits for a load, but not for a change after the # alone
        page.goto(f"{opened[-1]}#/{view}")
        return page

    yield open_report
    for event, listener in listeners.items():
        page.remove_listener(event, listener)
    assert faults == []


def shown(page, table):
    titles, *rows = page.evaluate(READ_TABLE, table)
    return pd.DataFrame(rows, columns=titles)


def column(page, table, title):
    return shown(page, table)[title].tolist()


def numbers(text):
    found = re.findall(r"−?\d[\d,]*\.?\d*(?:e[-+]\d+)?", text)
    return [float(each.replace("−", "-").replace(",", "")) for each in found]


def address(page):
    """Ask the browser itself: page.url is a copy, which is brought up to date only later."""
    return page.evaluate("location.hash")


def search(page, query, title):
    page.fill("#search", query)
    page.press("#search", "Enter")
    expect(page.locator("h1")).to_contain_text(title)


def saved(page, form, within="main"):
    with page.expect_download() as download:
        page.locator(within).get_by_text(f"Save as {form}").first.click()
    return download.value


def saved_table(page, name):
    path = saved(page, "TSV", f"[data-table={name}]").path()
    return pd.read_csv(path, sep="\t", keep_default_na=False)


def with_summary(result, **changes):
    return Result(replace(result._fit, summary=result.summary | changes))


@pytest.mark.parametrize(
    "made",
    [
        results.tricky,
        results.awkward,
        results.bare,
        results.lone,
        results.no_module,
        results.format_1,
    ],
)
def test_every_view_opens(visit, made):
    views = visit("", made()).evaluate(VISIT_EVERY_VIEW)
    assert set(made().names["name"]) <= {view["title"] for view in views}
    for view in views:
        text = view["markup"].replace("activates or represses", "")  # in the help
        for fault in ("NaN", "undefined", "Infinity", "[object", ">null", ">false"):
            assert fault not in text, view["hash"]
        assert ("represses" in text) <= (made is results.awkward)
        assert "activates" not in text


# What the page says


def test_the_first_screen_counts_the_confident_links_in_plain_words(visit):
    result, page = results.tricky(), visit()
    links = result.confident_links()
    assert numbers(page.text_content(".tiles a")) == [len(links), (~links["in_network"]).sum()]
    own_words = page.inner_text("main").replace(page.inner_text(".verdict"), "")
    assert not re.search("chain|R-hat|mode\\b|density|refit|draw\\b|FDR", own_words)
    page.click("text=How this was checked")
    expect(page.locator("h1")).to_have_text("Diagnostics")
    assert {"R-hat", "ESS", "Mode", "Refit"} <= set(page.locator("dt").all_text_contents())


def test_the_user_chooses_the_words_and_no_column_changes(visit):
    result = results.ordinary().annotate(words="accounts")
    page = visit("", result)
    for view in page.evaluate(VISIT_EVERY_VIEW):
        text = view["text"].replace("hypoxia regulator", "")  # the user's own
        assert not re.findall(r"(?i)\b(?:gene|node|regulator|a account|a influencer)s?\b", text)
    assert "64 accounts" in visit("", result).text_content("main")
    assert list(saved_table(visit("links", result), "links"))[:2] == ["regulator", "regulator_name"]
    assert "64 genes" in visit().text_content("main")


def test_every_number_in_the_tables_is_the_files(visit, folder):
    ids = results.tricky().names.set_index("name")["node"]

    def check(view, table, file, keys, fields, **fixed):
        rows = shown(visit(view), table)
        ends = {
            key: rows[title].map(lambda name: ids.get(name, name)) for title, key in keys.items()
        }
        ends = pd.DataFrame(ends).replace(r"^(M\d+) .*", r"\1", regex=True).assign(**fixed)
        truth = ends.merge(pd.read_csv(folder / f"{file}.tsv", sep="\t"), on=list(ends))
        assert len(truth) == len(rows) > 0
        for title, names in fields.items():
            for text, values in zip(rows[title], truth[names.split()].to_numpy(float), strict=True):
                values = values[~np.isnan(values)].tolist()
                if text[0] in "<>":
                    assert values[0] < 0.005 if text[0] == "<" else values[0] >= 0.995
                else:
                    close = {"rel": 0.05} if file == "enrichment" else {"abs": 0.00501}
                    assert numbers(text)[: len(values)] == pytest.approx(values, **close), title

    link = {"Confidence": "confidence", "Score": "score", "Correlation": "correlation"}
    for view in ("links", "links?links.page=8"):
        check(view, "links", "links", {"Regulator": "regulator", "Target": "target"}, link)
    check("regulator/r0", "targets", "links", {"Target": "target"}, link, regulator="r0")
    check("node/g00", "regulators", "links", {"Regulator": "regulator"}, link, target="g00")
    edge = {"Probability": "probability", "In network": "bound"}
    slopes = {
        f"Slope when {side}": f"{g} {g}_lower {g}_upper"
        for side, g in [("low", "gamma_lo"), ("high", "gamma_hi")]
    }
    fields = edge | slopes | {"R-hat": "r_hat"}
    check("module/M1", "parents", "parents", {"Parent": "regulator"}, fields, module="M1")
    fields = edge | {"Effect": "effect"}
    check("regulator/r0", "modules", "parents", {"Module": "module"}, fields, regulator="r0")
    check(
        "module/M2",
        "members",
        "modules",
        {"Gene": "node"},
        {"Probability": "probability", "Correlation": "correlation"},
    )
    fields = {"Genes": "size", "Mean membership": "probability"}
    check("modules", "modules", "module_table", {"Module": "module"}, fields)
    fields = {"Confident targets": "confident_targets"}
    check("regulators", "regulators", "regulators", {"Regulator": "regulator"}, fields)
    fields = {"Bonferroni": "p_bonferroni", "Members": "overlap module_size", "Fold": "fold"}
    fields |= {"p": "p_value", "q": "q_value"}
    check("terms", "terms", "enrichment", {"Module": "module", "Term": "name"}, fields)
    check("graph", "motifs", "motifs", {"Motif": "motif"}, {"Probability": "probability"})


def test_extreme_values_are_shown_as_they_are(visit):
    result = results.tricky()
    peak = result.profiles.loc["M1"].max()
    assert peak > 7
    assert column(visit("module/M1"), "highest", "Module mean")[0] == f"{peak:.2f}"
    lowest = shown(visit("regulator/r0"), "lowest").iloc[0]
    assert lowest["Condition"] == result.activity.loc["r0"].idxmin()
    assert numbers(lowest["Activity"]) == [round(result.activity.loc["r0"].min(), 2)]
    page = visit("node/g00")
    page.locator("figure g[tabindex]").press("Home")
    assert page.text_content("#tip").endswith(f"g00: {zscore(result.dataset.values[0])[0]:.2f}")


def test_confident_links_stand_first_and_apart_with_their_evidence(visit):
    result, page = results.tricky(), visit("regulator/r0")
    own = result.links.query("regulator == 'r0'")
    sure, rest = saved_table(page, "targets"), saved_table(page, "other_targets")
    assert sure["target"].tolist() == own.query("expected_fdr <= 0.05")["target"].tolist()
    assert len(sure) + len(rest) == len(own)
    assert numbers(page.text_content(".tiles b")) == [len(sure)]
    reasons = own["evidence"].head(15).str.replace("nodes", "genes").tolist()
    assert column(page, "targets", "Evidence") == reasons


def test_a_parent_that_rests_on_binding_is_shown_as_such_and_drawn(visit):
    page = visit("module/M1")
    assert set(page.locator(".heading .chip:not(.outlined)").all_text_contents()) == {
        "dosR",
        "kstR",
        "kstR2",
    }
    parent, role, slope = shown(page, "parents").iloc[-1][["Parent", "Role", "Slope when high"]]
    assert np.prod(numbers(slope)[1:]) > 0
    assert (parent, role) == ("r3", "rests on binding alone; its slope may be an echo")
    assert page.locator("figure a[href='#/regulator/r3']").count() == 0
    assert "Rests on binding alone: r3" in page.text_content(".heading")
    assert "no effect" not in page.text_content("main")
    assert visit("modules").locator(".chip.outlined").all_text_contents() == ["r3"]
    page = visit("graph")
    ends = page.evaluate("[...main.querySelectorAll('figure g')].map((arrow) => arrow.ends.join())")
    assert {end for end in ends if end.startswith("#/regulator")} == {
        f"#/regulator/{edge.regulator},#/module/{edge.module}"
        for edge in results.tricky().parents.query("consensus").itertuples()
    }
    assert "rests on binding alone" in page.locator("figure text").all_text_contents()
    tracking = shown(visit("regulators?regulators.sort=tracking+down"), "regulators")
    assert tracking.iloc[-1][["Regulator", "Modules", "Tracking"]].tolist() == ["r3", "0", "–"]


def test_the_regulators_of_a_list_are_ranked_by_surprise_and_not_by_count(visit):
    links = results.tricky().confident_links()
    targets = {name: set(rows) for name, rows in links.groupby("regulator")["target"]}
    narrow = sorted(targets["r2"] - targets["r0"])[:7]
    listed = {*narrow, *sorted(targets["r0"] - targets["r2"] - targets["r1"])[:8]}
    table = saved_table(visit("list/" + ",".join(listed)), "by_regulator").set_index("regulator")
    assert table.index[0] == "r2"
    assert table["overlap"].idxmax() == "r0"
    for name, row in table.iterrows():
        tail = hypergeom.sf(len(listed & targets[name]) - 1, 64, 15, len(targets[name]))
        assert row["p_bonferroni"] == pytest.approx(min(1, tail * len(targets)), rel=1e-5)


def test_unknown_is_no_enriched_function(visit):
    assert column(visit("terms"), "terms", "Term") == ["cholesterol metabolic process"]


def test_a_loop_is_drawn(visit):
    page = visit("graph")
    assert column(page, "motifs", "Motif") == ["feed-forward"]
    page.click("a:text-is('feed-forward')")
    expect(page.locator("h1")).to_have_text("Feed-forward of kstR2 and kstR")
    assert page.locator("figure a text:first-of-type").all_text_contents() == [
        "M3",
        "M1",
        "kstR2",
        "kstR",
    ]
    assert page.locator("figure g > path:not([fill=none])").count() == 3


def test_two_parents_that_are_members_of_their_module_are_no_feedback(visit, monkeypatch):
    monkeypatch.setattr("jmodnet.posterior.motifs.MIN_CONFIDENCE", 1e-9)
    result = results.wired((24, 18), (1, 0), (1, 2), (0, 1), (0, 2), (1, 1))
    home = result.modules.set_index("node")["module"]
    assert home["r0"] == home["r2"] != home["r1"]
    table = saved_table(visit("graph", result), "motifs").query("motif == 'feedback'")
    assert table[["regulator", "partner"]].to_numpy().tolist() == [["r1", "r2"]]


def test_no_motif_has_an_arrow_without_confidence(visit):
    result = results.wired((24, 18, 12, 6), (0, 0), (0, 2), (1, 2), (1, 3), (2, 2), (3, 1), (3, 3))
    scores, table = result.all_scores(), saved_table(visit("graph", result), "motifs")
    assert scores.at["r1", "r2"] < logit(0.01)  # though each drives the other's module
    assert min(scores.at[row.regulator, row.partner] for row in table.itertuples()) > logit(0.05)


@pytest.mark.parametrize(
    ("module", "sentence"),
    [
        ("M1", "higher when r1 is high and dosR is high"),
        ("M2", "falls with rising activity of dosR"),
        ("M3", "rises with rising activity of r2"),
    ],
)
def test_a_programs_sentence_names_the_parent_and_the_direction(visit, module, sentence):
    page = visit(f"module/{module}", results.ordinary())
    assert sentence in page.locator("h2:text-is('Program') + p").text_content()


def test_overview_diagnostics_and_methods_say_the_same_about_trust(visit):
    said = ["12 links pass; about 7% of them are false.", "Probabilities are too sure."]
    checks = results.tricky().summary["diagnostics"] | {"verdict": " ".join([*said, "Run on."])}
    result = with_summary(results.tricky(), statements=said, diagnostics=checks, warnings=[])
    for view in ("", "diagnostics"):
        page = visit(view, result)
        assert page.locator(".verdict li").all_text_contents() == said
        assert not re.search(r"\d[^.]*decoy", page.inner_text("main"))
    assert page.text_content(".verdict p") == "Run on."
    text = visit("methods", result).text_content(".prose")
    assert text.endswith(" ".join(said))
    assert not re.search("converge|agree|decoy|passed|gold standard", text)


def test_methods_give_the_transform_the_powers_and_the_ranking(visit):
    read, powers = {"transform": "log", "batches": 3}, {"power": 0.283, "network_power": 0.827}
    result = with_summary(results.lone(), input=read, tempering=powers)
    text = visit("methods", result).text_content(".prose")
    said = ["log2(1 + x)", "all 3 batches", "power 0.28", "network to 0.83", "4 genes alone"]
    assert [part for part in [*said, "ranked by their confidence"] if part not in text] == []


def test_a_node_that_stands_alone_has_its_values_and_links_and_no_module(visit):
    result = results.lone()
    assert "4 stand alone" in visit("", result).text_content(".tiles")
    assert set(column(visit("modules", result), "alone", "Gene")) == {"g00", "g01", "hspX", "dosR"}
    for view in ("node/g00", "regulator/r0"):
        page = visit(view, result)
        assert "Stands alone, in no module, with probability 1.00." in page.text_content(".heading")
        assert page.locator("[data-table$=regulators]").count()
    assert "Own expression (z-score)" in page.locator("figure text").all_text_contents()
    page = visit("list/g00,g01,g02,g03", result)
    assert [text[:2] for text in column(page, "members", "Module")] == ["–", "–", "M1", "M1"]
    assert column(page, "by_module", "Overlap") == ["2 of its 23"]
    for view in ("", "modules", "graph"):
        assert "There is no module" in visit(view, results.no_module()).text_content("main")


@pytest.mark.parametrize(
    ("view", "table", "file", "rows"),
    [
        ("links", "links", "links", "score == score"),
        ("regulator/r0", "modules", "parents", "regulator == 'r0'"),
        ("module/M1", "members", "modules", "module == 'M1'"),
        ("modules", "modules", "module_table", "size > 0"),
        ("regulators", "regulators", "regulators", "modules >= 0"),
        ("terms", "terms", "enrichment", "p_bonferroni < 0.05"),
        ("graph", "motifs", "motifs", "probability > 0"),
        ("regulator/r0", "new_targets", "new_targets", "regulator == 'r0'"),
        ("modules", "associates", "associates", "sign != ''"),
    ],
)
def test_a_saved_table_has_the_columns_and_rows_of_its_file(visit, folder, view, table, file, rows):
    path = saved(visit(view), "TSV", f"[data-table={table}]").path()
    found, written = (pd.read_csv(each, sep="\t") for each in (path, folder / f"{file}.tsv"))
    keys = list(written.select_dtypes(exclude="number"))
    found, written = (t.sort_values(keys, ignore_index=True) for t in (found, written.query(rows)))
    pd.testing.assert_frame_equal(found, written, check_dtype=False, rtol=2e-5)


def test_a_term_has_one_bonferroni_value_for_a_module(visit):
    page, row = visit("term/GO/GO:1"), results.tricky().enrichment.iloc[0]
    assert page.locator("th:has-text('Bonferroni')").count() == 1
    assert page.locator("td:first-child a[href='#/module/M1']").count() == 1
    found = numbers(column(page, "enriched", "Bonferroni")[0])
    assert found == [pytest.approx(row["p_bonferroni"], rel=0.05)]


def test_a_module_lists_every_regulator_among_its_members(visit):
    result = results.tricky()
    assert not result.parents.query("regulator == 'r3' and evidence == 'both'").size
    assert result.regulators.set_index("regulator")["module"]["r3"] == "M1"
    assert "Regulators among its members: r3." in visit("module/M1").text_content(".heading")


def test_a_gene_has_one_membership(visit):
    page, own = visit("node/g05"), results.tricky().modules.set_index("node").loc["g05"]
    assert f"M1 low oxygen with probability {own['probability']:.2f}" in page.text_content(
        ".heading"
    )
    assert not re.search("(?i)membership|probability", " ".join(shown(page, "module")))


def test_no_share_is_rounded_to_all_or_none(visit):
    checks = results.ordinary().summary["diagnostics"]
    refit = [checks["refit"][0] | {"converged": share} for share in (1, 0.998, 0.99, 0.002, 0)]
    result = with_summary(results.ordinary(), diagnostics=checks | {"refit": refit})
    shares = column(visit("diagnostics", result), "refit", "Edges converged")
    assert shares == ["100%", "> 99%", "99%", "< 1%", "0%"]


def test_a_module_goes_by_its_id_and_its_name(visit):
    page = visit("", results.tricky().annotate(module_names={"M2": "<b>heat</b> shock"}))
    assert "M2 <b>heat</b> shock" in column(page, "best", "Module")
    assert "<b>heat</b> shock" in page.locator("figure text").all_text_contents()
    search(page, "shock", "M2 <b>heat</b> shock")
    assert address(page) == "#/module/M2"


def test_those_that_move_against_a_module_are_on_its_page_and_on_their_own(visit):
    rows = results.tricky().associates.query("module == 'M1' and sign == 'against'")
    table = shown(visit("module/M1"), "associates").iloc[0]
    assert table["Sign"] == "− moves against"
    assert numbers(table["Correlation"]) == [round(rows["correlation"].min(), 2)]
    page = visit(f"node/{rows['node'].iloc[0]}")
    assert "M1 low oxygen" in column(page, "associates", "Module")


def test_new_targets_are_on_the_regulators_page_with_their_reasons(visit):
    rows = results.tricky().new_targets.query("regulator == 'r0'")
    table = shown(visit("regulator/r0"), "new_targets")
    assert len(table) > 1
    assert table["Target"].tolist() == rows["target_name"].tolist()
    assert table["Reason"].tolist() == rows["reason"].tolist()


def test_links_marks_the_rows_that_pass(visit):
    passing = len(results.tricky().confident_links())
    page = visit(f"links?links.page={passing // 25 + 1}")
    marked = passing % 25
    assert marked
    assert column(page, "links", "Passes") == ["✓ yes"] * marked + ["no"] * (25 - marked)


def test_a_result_without_confidence_says_so_and_keeps_its_cut_off(visit):
    result = results.format_1()
    page = visit("", result)
    assert "gave links no confidence" in page.text_content(".verdict")
    assert "no confidence" not in visit().text_content("main")
    table = saved_table(visit("links?links.confident=yes", result), "links")
    assert table["target"].tolist() == result.confident_links()["target"].tolist()


def test_module_view_shows_the_program_and_the_data(visit):
    result = results.ordinary()
    program, page = result.program("M1"), visit("module/M1", result)
    texts = page.locator("figure text").all_text_contents()
    assert len(program.contexts) > 1
    assert page.locator("h2:text-is('Program') + p").text_content() == program.logic
    sizes = [text for text in texts if text.endswith(" conditions")]
    assert sizes == [f"{len(context.conditions)} conditions" for context in program.contexts]
    marks = page.locator("figure rect[width='5.6']")
    marks = Counter(marks.evaluate_all("(all) => all.map((mark) => mark.x.baseVal.value)"))
    assert list(marks.values()) == [parent.bound for parent in program.parents]


def test_a_large_result_is_thinned_and_says_so(visit, monkeypatch):
    result = with_summary(results.ordinary())
    monkeypatch.setattr(payload, "MAX_LINKS", 200)
    monkeypatch.setattr(payload, "MAX_CELLS", 64 * 7)
    page = visit("links", result)
    assert f"holds 200 of the {len(result.links)} rows" in page.text_content("main")
    assert page.evaluate("new Set(LINKS.map((row) => row.target)).size") == 64
    assert page.evaluate("CONFIDENT_LINKS.length") == len(result.confident_links())
    search(page, "M1", "M1")
    assert "7 evenly spaced conditions of 60" in page.text_content("main")
    kept, profile = page.evaluate("[CONDITIONS, profileOf(MODULES[0])]")
    np.testing.assert_allclose(profile, result.profiles.loc["M1", kept], atol=1e-6)


def test_awkward_names_stay_text(visit):
    page = visit("module/M1", results.awkward())
    assert page.locator("img").count() == 0
    assert SCRIPT in column(page, "parents", "Parent")
    drawing = ElementTree.parse(saved(page, "SVG").path())
    assert {FORMULA, results.QUOTED} <= set(drawing.getroot().itertext())
    assert not drawing.findall(".//{*}script")
    assert f"'{FORMULA}" in set(saved_table(page, "parents")["regulator"])
    for name in AWKWARD.values():
        search(page, name, name)
    assert page.locator("script").count() == 2


# What the reader does


def test_back_and_reload_keep_a_tables_choices_and_the_readers_place(visit):
    passing = 1.0 * (results.ordinary().links.index >= 100)  # enough of dosR's for a second page
    page = visit("links", results.with_links(results.ordinary(), expected_fdr=passing))
    page.fill("[data-table] input[type=search]", "dosR")
    page.check("text=confident only")
    page.click("th button:text-is('Target')")
    page.click("button:text-is('Next')")
    before = shown(page, "links")
    assert set(before["Regulator"]) == {"dosR"}
    assert before["Target"][0] > "g20"
    page.locator("td:nth-child(2) a").first.click()
    expect(page.locator("h1")).to_be_focused()
    page.go_back()
    expect(page.locator("td:nth-child(2) a").first).to_be_focused()
    assert shown(page, "links").equals(before)
    page.reload()
    assert shown(page, "links").equals(before)
    assert page.input_value("[data-table] input[type=search]") == "dosR"
    assert page.is_checked("text=confident only")


def test_the_graph_follows_the_best_links_or_size_and_keeps_the_choice(visit):
    result = results.ordinary()
    page = visit("", result)
    links = result.confident_links().merge(result.modules, left_on="target", right_on="node")
    driven = links.merge(result.parents.query("consensus"), on=["regulator", "module"])
    driven = driven.query("regulator != target").sort_values("score", ascending=False)
    circles = page.locator("figure a[href^='#/module/'] text:first-of-type")
    assert circles.all_text_contents() == [*driven["module"].unique(), "M4"]
    page.get_by_label("Chosen by").select_option("size")
    page.get_by_label("Parents of each").select_option("one")
    page.click("svg a[href='#/module/M2']")
    expect(page.locator("h1")).to_contain_text("M2")
    page.go_back()
    expect(circles).to_have_text(["M1", "M2", "M3", "M4"])
    assert page.locator("figure g > path:not([fill=none])").count() == 3


def test_a_filter_on_a_name_leaves_out_longer_names_and_saved_rows_join(visit):
    page = visit("links")
    page.fill("[data-table] input[type=search]", "KSTR")
    file = saved(page, "TSV")
    assert file.suggested_filename == "report_links.tsv"
    table, links = pd.read_csv(file.path(), sep="\t"), results.tricky().links
    expected = links.query("regulator == 'r1' or target == 'r1'").reset_index(drop=True)
    shared = ["regulator", "target", "score", "confidence", "probability", "in_network", "sign"]
    pd.testing.assert_frame_equal(table[shared], expected[shared], check_dtype=False)
    page.fill("[data-table] input[type=search]", "kst")
    assert {"r1", "r2"} <= set(saved_table(page, "links")["regulator"])


@pytest.mark.parametrize(
    ("view", "table"), [("links", "links"), ("module/M1", "members"), ("regulator/r0", "targets")]
)
def test_a_filter_finds_every_word_that_its_table_shows(visit, view, table):
    page = visit(view)
    missed, tried = page.evaluate(
        """(name) => {
          const table = document.querySelector(`[data-table=${name}]`);
          const box = table.querySelector("input");
          const rows = () => [...table.querySelectorAll("tbody tr")];
          const type = (text) => { box.value = text; box.dispatchEvent(new Event("input")); };
          const wordsOf = (row) => [...row.querySelectorAll("td:not(.number)")]
            .flatMap((cell) => cell.textContent.match(/\\p{L}[\\p{L}\\d]+/gu) ?? []);
          const pairs = rows().flatMap((row) => wordsOf(row).map((w) => [w, row.textContent]));
          const lost = ([word, text]) => (type(word), rows().every((r) => r.textContent !== text));
          return [pairs.filter(lost), pairs.length];
        }""",
        table,
    )
    assert tried > 10
    assert missed == []


def test_a_filter_draws_no_cell_again_but_those_that_it_shows(visit):
    page = visit("links")
    box = page.locator("[data-table] input[type=search]")
    box.fill("z")
    page.evaluate("""() => {
      const [create, lower] = [document.createElement, String.prototype.toLowerCase];
      window.work = 0;
      document.createElement = (tag) => (work++, create.call(document, tag));
      String.prototype.toLowerCase = function () { work++; return lower.call(this); };
    }""")
    box.fill("zzz")
    assert page.evaluate("work") < len(results.tricky().links) / 10


def test_the_message_and_save_stay_in_view_after_a_filter_without_a_match(visit):
    page = visit("links")
    page.click("button:text-is('Next')")
    page.fill("[data-table] input[type=search]", "zzz")
    expect(page.get_by_text("No row matches.")).to_be_in_viewport()
    box, save = page.locator("[data-table] input[type=search]"), page.get_by_text("Save as TSV")
    assert save.bounding_box()["y"] - box.bounding_box()["y"] < 150


def test_columns_follow_the_window_after_a_sort(visit):
    page = visit("regulators")
    page.set_viewport_size(PHONE)
    widths = "(all) => all.map((header) => Math.round(header.getBoundingClientRect().width))"
    page.click("th button:text-is('Modules')")
    page.set_viewport_size(DESKTOP)
    expect(page.locator("table")).not_to_have_class("frozen")
    resized = page.locator("th").evaluate_all(widths)
    page.reload()
    assert resized == page.locator("th").evaluate_all(widths)


def test_an_address_is_readable(visit):
    page = visit()
    search(page, '"g03", "g04", "g05"', "3 genes")
    assert address(page) == "#/list/g03,g04,g05"
    search(page, "GO:1", "cholesterol")
    assert address(page) == "#/term/GO/GO:1"
    visit("links").fill("[data-table] input[type=search]", "network,")
    assert address(page) == "#/links?links.filter=network,"
    assert visit("list/g03%2Cg04").text_content("h1") == "2 genes"


def test_a_description_shows_no_escape_of_a_gff_file(visit):
    names = results.NAMES.assign(description="2%2C3-dihydroxybenzoate ligase, 50%")
    page = visit("node/g30", results.bare().annotate(names=names))
    assert "2,3-dihydroxybenzoate ligase, 50%" in page.text_content(".heading")


def test_headers_stay_put_while_a_table_is_sorted(visit):
    page = visit("links")
    places = "(all) => all.map((header) => Math.round(header.getBoundingClientRect().x))"
    before = page.locator("th").evaluate_all(places)
    page.dblclick("th button:text-is('Score')")
    assert numbers(column(page, "links", "Score")[0]) == [
        round(results.tricky().links["score"].min(), 2)
    ]
    assert page.locator("th").evaluate_all(places) == before


def test_search_finds_ids_names_aliases_descriptions_and_terms(visit):
    page = visit()
    for query, title in [
        ("g30", "hspX"),
        ('"DEVR",', "dosR"),
        ("crystallin alpha", "hspX"),
        ("m3", "M3"),
        ("GO:1", "cholesterol"),
    ]:
        search(page, query, title)
    assert column(page, "enriched", "Module") == ["M1 low oxygen"]


def test_a_failed_search_offers_near_names_and_a_hint(visit):
    page = visit()
    for query, nearest in [
        ("cholesterol metabolism", "cholesterol metabolic process"),
        ("hpsX", "hspX"),
        ("ksRt", "kstR"),
        ("0g5", "g05"),
    ]:
        search(page, query, query)
        assert column(page, "matches", "Name")[0] == nearest
    assert "Nothing matches." in visit("module/M99%").text_content("main")
    visit("", results.bare()).fill("#search", "DosR")
    expect(page.locator("#hits")).to_contain_text("jmodnet report --names")


@pytest.mark.parametrize(
    "text",
    [
        "g03, g04 g05;acr zzz twin",
        'c("g03", "g04", "g05", "acr", "zzz", "twin")',
        "['g03','g04','g05','acr','zzz','twin',]",
    ],
)
def test_a_pasted_list_is_read_and_no_name_is_guessed(visit, text):
    page = visit()
    search(page, text, "4 genes")
    assert column(page, "by_module", "Overlap") == ["3 of its 25", "1 of its 19"]
    assert "Not in the data: zzz." in page.text_content("main")
    assert "Left out twin, which names several: a (g01), b (g02)." in page.text_content("main")


def test_values_and_help_need_no_mouse(visit):
    result = results.ordinary()
    program, page = result.program("M1"), visit("module/M1", result)
    cells, dataset = page.locator("g[aria-label^='z-score']"), result.dataset

    def check(row, context, place):
        node, condition = program.nodes[row], program.contexts[context].conditions[place]
        value = zscore(dataset.values[dataset.nodes.index(node)])[
            dataset.conditions.index(condition)
        ]
        assert (
            page.text_content("#tip").replace("−", "-")
            == f"{node}\n{condition}\nz-score {value:.2f}"
        )
        assert page.is_visible("#tip")

    cells.locator(".area").tap(position={"x": 3, "y": 3})
    check(0, 0, 0)
    for key in ("ArrowDown", "End", "ArrowLeft"):
        cells.press(key)
    check(1, -1, -2)
    page.locator("[data-table=parents] summary").press("Enter")
    expect(page.locator("[data-table=parents] dd").first).to_contain_text("share of draws")
    assert page.locator("[data-table=parents] dd").first.is_visible()


def test_a_phone_shows_confidence_and_score_without_scrolling(visit):
    for view in ("", "links", "regulator/r0", "node/g30"):
        page = visit(view)
        page.set_viewport_size(PHONE)
        header = page.locator("th:has-text('Score')")
        box, frame = (
            header.first.bounding_box(),
            page.locator(".scroll", has=header).first.bounding_box(),
        )
        assert box["x"] + box["width"] <= frame["x"] + frame["width"]
        assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]


@pytest.mark.parametrize("view", ["graph", "module/M1", "node/g30", "diagnostics"])
def test_a_saved_drawing_is_whole_outside_a_browser(visit, view):
    svg = Path(saved(visit(view), "SVG").path()).read_bytes()
    pixels, drawing = rendering.rendered(svg), ElementTree.fromstring(svg)
    assert pixels[..., 3].min() == 1  # it has a background
    assert (pixels[:40, :400, :3] < 0.3).any()  # and a title
    assert drawing.find("{*}title").text in [text.text for text in drawing.findall(".//{*}text")]
    assert not re.search(b"paint-order|dominant-baseline", svg)  # LibreOffice ignores them
    assert not any(text.get("stroke") for text in drawing.findall(".//{*}text"))
    if view == "module/M1":
        assert rendering.flat_share(pixels) > 0.6
