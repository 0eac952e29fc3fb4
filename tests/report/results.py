"""Small results with known answers, each built once."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

import jmodnet
from jmodnet.data.prepare import z_scores
from jmodnet.model.draws import EdgeDraws
from jmodnet.posterior.columns import Motifs, Parents
from jmodnet.sampling.refit import NO_REFIT
from tests.posterior import planted

SCRIPT, QUOTED, FORMULA = "<script>alert(1)</script>", 'a&b"c', "=1+1"
MATHS, CLOSING, CONTROL = r"$\nosuch{x$", "</script><!--", "bell\x07 _x0041_"
# r0 and r1 are the parents of M1, which holds g00 to g23.
AWKWARD = {
    "r0": SCRIPT,
    "r1": FORMULA,
    "r2": "M1",
    "g00": QUOTED,
    "g01": MATHS,
    "g02": CLOSING,
    "g03": CONTROL,
    "g04": "__proto__",
    "g05": "50%/#?",
    "g06": "007",
}
NAMES = pd.DataFrame(
    [("r0", "dosR", "devR", "hypoxia regulator"), ("g30", "hspX", "acr", "alpha-crystallin")],
    columns=["node", "name", "aliases", "description"],
)


def _terms(nodes, name):
    rows = [(node, "GO:1", name, "GO") for node in nodes[:20]]
    rows += [(node, "GO:2", "scattered", "GO") for node in nodes[::4]]
    return pd.DataFrame(rows, columns=["node", "term", "name", "ontology"])


@cache
def ordinary():
    truth = planted.study()
    terms = _terms(truth.dataset.nodes, "response to hypoxia")
    draws = planted.scatter(truth, stray=0.03, drop=0.01)
    fit = planted.result_of(truth.dataset, draws, names=NAMES, annotations=terms)._fit
    # So few conditions leave M1's two planted switches in doubt, and the drawings need some.
    switch = fit.parents.consensus & (fit.parents.module == 0)
    fit = replace(fit, parents=replace(fit.parents, switch=switch))
    return jmodnet.Result(fit).annotate(module_names={"M1": "low oxygen"})


@cache
def tricky():
    """The ordinary result, with what once misled a reader.

    Two regulators have like names, and two genes share an alias. g00 and M1 have one extreme value.
    r3 is a parent of M1 with no effect, and its activity is its own expression. r2 closes a loop.
    """
    fit = ordinary()._fit
    values, profiles = fit.dataset.values.copy(), fit.by_condition.profiles.copy()
    values[0, 0] = 100
    profiles[0, 0] = z_scores(values)[0, 0]
    parents = pd.DataFrame(vars(fit.parents)).assign(evidence="both")
    strong = parents.query("consensus and module == 2").assign(module=0)
    idle = strong.assign(regulator=3, gamma_lo=3.0, gamma_hi=3.0, evidence="binding")
    parents = pd.concat([parents.query("consensus or module != 0"), strong, idle])
    loop = "feed-forward", 2, 1, 0, 0.9
    fit = replace(
        fit,
        dataset=replace(fit.dataset, values=values),
        by_condition=fit.by_condition._replace(profiles=profiles),
        parents=Parents(**{title: column.to_numpy() for title, column in parents.items()}),
        regulators=replace(fit.regulators, tracking=np.r_[fit.regulators.tracking[:3], 1.0]),
        motifs=Motifs(*(pd.Series([value]).to_numpy() for value in loop)),
        refit=NO_REFIT,
    )
    names = [("r1", "kstR", ""), ("r2", "kstR2", ""), ("g01", "a", "twin"), ("g02", "b", "twin")]
    names = pd.concat([NAMES, pd.DataFrame(names, columns=NAMES.columns[:3])]).fillna("")
    terms = _terms(fit.dataset.nodes, "cholesterol metabolic process")
    unknown = terms.head(24).assign(node=fit.dataset.nodes[24:48], term="X", name="unknown")
    return jmodnet.Result(fit).annotate(names=names, annotations=pd.concat([terms, unknown]))


def with_links(result, **columns):
    return jmodnet.Result(replace(result._fit, links=replace(result._fit.links, **columns)))


def wired(sizes, *edges):
    """Every draw has these (module, regulator) edges. Regulator r is a member of module r + 1."""
    truth = planted.study(sizes=sizes, edges=[(*edge, 0.8, 0.8, 0) for edge in edges])
    return planted.unrefitted(truth.dataset, planted.scatter(truth, stray=0, drop=0, extra=0))


def _leaving_alone(nodes):
    truth = planted.study()
    draws = planted.scatter(truth, stray=0, drop=0.01, extra=0)
    draws.assignment[..., nodes] = -1
    if (draws.assignment < 0).all():
        draws = replace(draws, edges=EdgeDraws(*(column[:0] for column in draws.edges)))
    terms = _terms(truth.dataset.nodes, "response to hypoxia")
    return planted.unrefitted(truth.dataset, draws, names=NAMES, annotations=terms)


@cache
def lone():
    """g00, g01, g30 and the regulator r0 stand alone."""
    return _leaving_alone([0, 1, 30, 60])


@cache
def no_module():
    return _leaving_alone(slice(None))


@cache
def format_1():
    return jmodnet.load(Path(__file__).parents[1] / "store/stored/format_1")


@cache
def awkward():
    """Names that mean something to HTML, XML, spreadsheets or matplotlib; r0 is a repressor."""
    truth = planted.study(names=AWKWARD)
    dataset = replace(
        truth.dataset,
        conditions=(SCRIPT, FORMULA, MATHS, "regulator", *truth.dataset.conditions[4:]),
        candidate_signs=np.array([-1, 0, 0, 0], np.int8),
    )
    terms = _terms(dataset.nodes, "<img src=x onerror=alert(1)>")
    return planted.result_of(
        dataset, planted.scatter(truth, stray=0.03, drop=0.01), annotations=terms
    )


@cache
def bare():
    """One module, one chain of one draw, no edge, no network, and a candidate without a row."""
    truth = planted.study(sizes=(70,), conditions=5, candidates=2, edges=[])
    dataset = replace(
        truth.dataset,
        candidates=("r0", "unmeasured"),
        candidate_rows=np.array([70, -1], np.int32),
        assayed=np.zeros(2, bool),
        links=np.zeros((0, 2), np.int32),
        link_signs=np.zeros(0, np.int8),
    )
    return planted.result_of(dataset, planted.scatter(truth, chains=1, length=1, extra=0))
