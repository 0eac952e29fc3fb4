import io
from dataclasses import replace
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from scipy.stats import zscore

from jmodnet import InputError, Result
from jmodnet.report.drawings.layout import arrange, covers, route
from jmodnet.report.plots import KINDS
from tests.report import rendering, results
from tests.report.results import FORMULA, MATHS, QUOTED, SCRIPT

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")


def texts(figure):
    buffer = io.BytesIO()
    figure.savefig(buffer, format="svg")
    drawing = ElementTree.fromstring(buffer.getvalue())
    assert not drawing.findall(".//{*}script")
    return [text.text or "" for text in drawing.findall(".//{*}text")]


@pytest.mark.parametrize(
    ("options", "names"),
    [
        ({"module": "M1"}, {FORMULA, QUOTED, MATHS, "<script>alert(1)</scrip…"}),
        ({}, {FORMULA, "<script>alert(1)</s…", "represses (sign given)"}),
        ({"regulator": SCRIPT}, {FORMULA, "M1", "M2"}),
        ({"kind": "regulators"}, {SCRIPT, FORMULA}),
        ({"kind": "activity"}, {SCRIPT, FORMULA, MATHS}),
        ({"kind": "activity", "regulator": SCRIPT}, {f"Activity of {SCRIPT}", MATHS}),
        ({"kind": "modules", "regulator": FORMULA}, {f"The modules of {FORMULA}"}),
        ({"kind": "enrichment"}, {"<img src=x onerror=alert(1)> [M1]", "20 of 25"}),
        ({"kind": "enrichment", "module": "M1"}, {"<img src=x onerror=alert(1)> [GO]"}),
        ({"kind": "diagnostics"}, {"Log-density", "30.0%"}),
    ],
)
def test_names_stay_text_in_every_figure(options, names):
    assert names <= set(texts(results.awkward().plot(**options)))


def test_plotting_leaves_matplotlib_settings_alone_and_resists_them():
    with matplotlib.rc_context({"svg.fonttype": "path", "text.usetex": True, "font.size": 31}):
        assert "dosR" in texts(results.ordinary().plot("regulators"))
        assert matplotlib.rcParams["font.size"] == 31


@pytest.mark.parametrize("kind", sorted(set(KINDS) - {"enrichment"}))
def test_a_result_without_edges_or_network_is_drawn(kind):
    shown = texts(results.bare().plot(kind, module="M1" if kind == "program" else None))
    assert shown
    assert not any("nan" in text.lower().split() for text in shown)


@pytest.mark.parametrize("kind", ["regulators", "activity", "enrichment", "diagnostics"])
def test_a_result_without_a_module_is_drawn(kind):
    shown = texts(results.no_module().plot(kind))
    assert shown
    assert not any("nan" in text.lower().split() for text in shown)


def test_a_regulator_that_stands_alone_is_held_by_no_module():
    assert "holds the regulator" in texts(results.ordinary().plot(regulator="r0"))
    shown = texts(results.lone().plot(regulator="r0"))
    assert {"dosR", "M1", "M2"} <= set(shown)
    assert "holds the regulator" not in shown


def test_a_regulator_without_a_row_or_a_module_is_drawn():
    assert "unmeasured" in texts(results.bare().plot(regulator="unmeasured"))
    assert "own expression (z-score)" not in texts(
        results.bare().plot("activity", regulator="unmeasured")
    )


def test_program_draws_the_members_by_context():
    result = results.ordinary()
    program, dataset = result.program("M1"), result.dataset
    figure = result.plot(module="m1")
    blocks = [image.get_array() for image in figure.axes[0].images]
    blocks = [block for block in blocks if len(block) == len(program.nodes)]
    scores = zscore(dataset.values[[dataset.nodes.index(node) for node in program.nodes]], axis=1)
    assert len(blocks) > 1
    for block, context in zip(blocks, program.contexts, strict=True):
        columns = [dataset.conditions.index(name) for name in context.conditions]
        np.testing.assert_allclose(block, scores[:, columns], atol=1e-6)
    assert f"< {program.tree.threshold:.2f}".replace("-", "−") in texts(figure)


def test_graph_shows_the_best_links_module_or_one_neighbourhood():
    def shapes(**options):
        shown = texts(results.ordinary().plot(**options))
        assert not any("activates" in text or "represses" in text for text in shown)
        return set(shown) & {"M1", "M2", "M3", "M4", "dosR", "r1", "r2", "r3"}

    result = results.ordinary()
    best = result.confident_links().query("regulator != target").iloc[0]
    module = result.modules.set_index("node")["module"][best["target"]]
    assert shapes(top=1) == {
        module,
        *result.module_table.set_index("module")["regulators"][module].split(", "),
    }
    assert shapes(regulator="r2") == {"r2", "M3", "M4"}
    assert shapes(regulator="DEVR") == shapes(regulator="r0") == {"dosR", "r1", "M1", "M2"}


def test_a_saved_heat_map_is_sharp_outside_a_browser():
    buffer = io.BytesIO()
    results.ordinary().plot(module="M1").savefig(buffer, format="svg")
    assert rendering.flat_share(rendering.rendered(buffer.getvalue())) > 0.6


def test_the_graph_breaks_no_word():
    name = "phosphatidylinositol-mannoside biosynthetic process"
    result = results.ordinary()
    terms = result.annotations.replace("response to hypoxia", name)
    result = result.annotate(annotations=terms, module_names={"M1": ""})
    assert name in " ".join(texts(result.plot()))


def test_a_long_verdict_stays_inside_the_figure_and_above_the_plots():
    record, verdict = results.ordinary()._fit, "WARM-UP WAS TOO SHORT. " * 60
    checks = record.summary["diagnostics"] | {"verdict": verdict}
    figure = Result(replace(record, summary=record.summary | {"diagnostics": checks})).plot(
        "diagnostics"
    )
    figure.draw_without_rendering()
    assert " ".join(text.get_text() for text in figure.texts) == verdict.strip()
    below = max(axes.get_tightbbox().y1 for axes in figure.axes)
    for box in (text.get_window_extent() for text in figure.texts):
        assert box.x1 < figure.bbox.x1
        assert below < box.y0 < box.y1 < figure.bbox.y1


@pytest.mark.parametrize(
    ("result", "options", "message"),
    [
        (results.ordinary, {"kind": "pie"}, "Choose from graph"),
        (results.ordinary, {"kind": "program"}, "--module M1"),
        (results.ordinary, {"module": "M9"}, "M1 to M4"),
        (results.ordinary, {"regulator": "hspX"}, "not a candidate"),
        (results.ordinary, {"regulator": ""}, "not a candidate"),
        (results.ordinary, {"module": "M1", "regulator": "r0"}, "takes no --regulator"),
        (results.ordinary, {"top": 0}, "from 1 to 100"),
        (results.ordinary, {"kind": "modules", "regulator": "r3"}, "parent of no module"),
        (results.no_module, {}, "all nodes stand alone"),
        (results.no_module, {"kind": "modules"}, "all nodes stand alone"),
        (results.no_module, {"module": "M1"}, "All nodes stand alone"),
        (results.bare, {"kind": "enrichment"}, "--annotations"),
    ],
)
def test_bad_requests_name_the_way_out(result, options, message):
    with pytest.raises(InputError, match=message):
        result().plot(**options)


def test_layout_keeps_boxes_apart_inside_the_frame_and_links_short():
    rng = np.random.default_rng(0)
    extents, room = rng.uniform(25, 60, (50, 2)), (510, 410)
    edges = [(i, int(rng.integers(i))) for i in range(1, 40)]
    centres = arrange(extents, edges, room)
    gaps = np.abs(centres[:, None] - centres)
    assert (gaps < (extents[:, None] + extents) / 2).all(2).sum() == 50  # each with itself
    assert np.all((centres >= extents / 2) & (centres <= room - extents / 2))
    lengths = np.hypot(*gaps.T)
    assert np.mean([lengths[edge] for edge in edges]) < lengths.mean() / 2


def test_an_arrow_bends_around_a_shape_in_its_way():
    shapes = np.array([[x, 50, 12, 10, 6] for x in (0, 200, 100)])

    def is_hidden(shown):
        start, control, end = route(shown, [(0, 1)])[0]
        assert abs(end - (200 + 50j)) == pytest.approx(12, abs=1.5)
        return covers(shapes[2], (start + 2 * control + end) / 4)

    assert is_hidden(shapes[:2])
    assert not is_hidden(shapes)
