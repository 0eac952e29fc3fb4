"""Figures for print, drawn with matplotlib."""

from collections.abc import Sequence
from numbers import Integral
from typing import TYPE_CHECKING, Any

import pandas as pd

from jmodnet.errors import InputError
from jmodnet.options import flag
from jmodnet.posterior.fit import Fit
from jmodnet.posterior.programs import find_module
from jmodnet.readers.matching import Matcher
from jmodnet.readers.names import synonyms_of
from jmodnet.readers.notes import examples

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from jmodnet.contrasts.table import Findings

# Each kind of figure, with the options that it takes.
KINDS = {
    "graph": ("regulator", "top"),
    "program": ("module",),
    "modules": ("regulator", "top"),
    "regulators": ("top",),
    "activity": ("regulator", "top", "groups", "group_by", "conditions", "contrast"),
    "enrichment": ("module", "top"),
    "diagnostics": (),
}
DEFAULT_TOP, MAX_TOP = 20, 100


class ContrastTable(pd.DataFrame):
    """A table of contrasts that can draw itself. What is derived from it is a plain DataFrame."""

    _metadata = ["_findings"]  # noqa: RUF012

    @classmethod
    def of(cls, findings: "Findings") -> "ContrastTable":
        table = cls(findings.table)
        table._findings = findings
        return table

    def figure(self, regulator: str | None = None, top: int = DEFAULT_TOP) -> "Figure":
        """Draw the `top` rows, and the targets of a regulator, or of the first, among all genes."""
        from jmodnet.report.plots import contrasts, style

        _check("activity", {"top": top})
        with style.journal():
            return contrasts.draw(self, top, self._findings, regulator)


class Comparison(pd.DataFrame):
    """The table of `compare`: see docs/report.md. What is derived from it is a plain DataFrame.

    Of two fits it also has `links`, those that pass in either; and `names`, the first's names for
    the second's modules, as `Result.annotate` takes them.
    """

    _metadata = ["links", "names"]  # noqa: RUF012

    @property
    def counts(self) -> pd.Series:
        """The number of modules of each outcome. One with several rows counts by its first."""
        first = self[(self["module"] == "") | ~self["module"].duplicated()]
        return first["fate" if "fate" in self else "preservation"].value_counts()

    def figure(self, top: int = DEFAULT_TOP) -> "Figure":
        """Draw the `top` largest modules, beside all modules together."""
        from jmodnet.report.plots import comparison, style

        _check("modules", {"top": top})
        with style.journal():
            return comparison.draw(self, self.counts, top)


def plot(
    fit: Fit,
    kind: str | None = None,
    *,
    module: str | None = None,
    regulator: str | None = None,
    top: int | None = None,
    groups: Any = None,
    group_by: str | None = None,
    conditions: Sequence[str] | None = None,
    contrast: Any = None,
) -> "Figure":
    """Draw one figure, 180 mm wide. Its `savefig` keeps text editable in PDF and SVG.

    Args:
        kind: "graph", "program", "modules", "regulators", "activity", "enrichment" or
            "diagnostics". By default the program if `module` is given, and else the graph.
        module: The module whose program or enrichment to draw, by its id, as "M3", or its name.
        regulator: The regulator whose neighbourhood, modules or activity to draw, by any name.
        top: The most modules, regulators or terms to draw; 20 by default.
        groups: For activities: the samples' groups, as `Result.contrast` takes them.
        group_by: The column of `groups` that holds them.
        conditions: For activities: the conditions, or the groups, to draw, in order.
        contrast: Rows of a table from `Result.contrast`, to draw in place of the activities.
    """
    if contrast is not None and not all(x is None for x in (regulator, groups, conditions)):
        raise InputError("A contrast is drawn as it is given. Choose rows of its table instead.")
    if kind is None and contrast is not None:
        kind = "activity"
    if kind is None:
        kind = "graph" if module is None else "program"
    samples: dict[str, Any] = {"groups": groups, "group_by": group_by, "conditions": conditions}
    _check(
        kind, {"module": module, "regulator": regulator, "top": top, "contrast": contrast} | samples
    )
    module = None if module is None else find_module(fit, str(module))
    regulator = None if regulator is None else _find_regulator(fit, str(regulator))
    if kind in ("graph", "modules") and not len(fit.modules):
        raise InputError(
            "There is no module to draw: all nodes stand alone. Try --kind regulators."
        )
    top = int(top or DEFAULT_TOP)

    from jmodnet.report.plots import activity, charts, contrasts, diagnostics, paint, style

    with style.journal():
        if kind == "program":
            return paint.program(fit, str(module))
        if kind == "graph":
            return paint.graph(fit, regulator, top)
        if kind == "modules":
            return charts.modules(fit, regulator, top)
        if kind == "regulators":
            return charts.regulators(fit, top)
        if kind == "enrichment":
            return charts.enrichment(fit, module, top)
        if kind == "diagnostics":
            return diagnostics.draw(fit)
        if contrast is not None:
            return contrasts.draw(contrast, top)
        return activity.draw(fit, regulator, top, **samples)


def _check(kind: str, options: dict[str, object]) -> None:
    if kind not in KINDS:
        raise InputError(
            f"There is no figure {kind!r}. Choose from {', '.join(KINDS)}, or name a module or a "
            "regulator with its own option."
        )
    for name, value in options.items():
        if value is not None and name not in KINDS[kind]:
            others = ", ".join(other for other, takes in KINDS.items() if name in takes)
            raise InputError(f"The {kind} figure takes no {flag(name)}. These do: {others}.")
    if kind == "program" and options["module"] is None:
        raise InputError("A program belongs to one module. Give it, as in --module M1.")
    top = options["top"]
    if top is not None and not (isinstance(top, Integral) and 1 <= int(top) <= MAX_TOP):
        raise InputError(f"--top must be a whole number from 1 to {MAX_TOP}, not {top!r}.")


def _find_regulator(fit: Fit, name: str) -> str:
    candidates = fit.tables["regulators"]["regulator"]
    matcher = Matcher(candidates, synonyms_of(fit.tables["names"].query("node in @candidates")))
    if name and (found := matcher.find(name)):
        return found
    cause = (
        "names several regulators" if name and matcher.ambiguous else "is not a candidate regulator"
    )
    raise InputError(
        f"{name!r} {cause}. Those of widest reach are "
        f"{examples(candidates.map(fit.display_names))}; regulators.tsv lists them all."
    )
