"""Small results with known answers, each built once."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

import jmodnet
from jmodnet.data.prepare import z_scores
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
    return planted.result_of(truth.dataset, draws, names=NAMES, annotations=terms)


@cache
def tricky():
    """The ordinary result, with what once misled a reader.

    Two regulators have like names, and two genes share an alias. g00 and M1 have one extreme value.
    r3 is a parent of M1 with no effect, and its activity is its own level. r2 closes a loop.
    """
    record = ordinary()._fit
    tables, values = dict(record.tables), record.dataset.values.copy()
    values[0, 0] = 100
    tables["profiles"] = tables["profiles"].copy()
    tables["profiles"].iloc[0, 0] = z_scores(values)[0, 0]
    parents = tables["parents"].assign(evidence="both")
    strong = parents.query("consensus and module == 'M3'").assign(module="M1")
    idle = strong.assign(regulator="r3", gamma_lo=3.0, gamma_hi=3.0, evidence="binding")
    others = parents.query("consensus or module != 'M1'")
    tables["parents"] = pd.concat([others, strong, idle], ignore_index=True)
    tables["regulators"] = tables["regulators"].copy()
    tables["regulators"].loc[tables["regulators"]["regulator"] == "r3", "tracking"] = 1.0
    loops = [("feed-forward", "r2", "r1", "M1", 0.9), ("autoregulation", "r1", "", "M3", 0.5)]
    tables["motifs"] = pd.DataFrame(loops, columns=tables["motifs"].columns)
    names = [("r1", "kstR", ""), ("r2", "kstR2", ""), ("g01", "a", "twin"), ("g02", "b", "twin")]
    names = pd.concat([NAMES, pd.DataFrame(names, columns=NAMES.columns[:3])]).fillna("")
    terms = _terms(record.dataset.nodes, "cholesterol metabolic process")
    unknown = terms.head(24).assign(node=record.dataset.nodes[24:48], term="X", name="unknown")
    dataset = replace(record.dataset, values=values)
    changed = replace(record, tables=tables, dataset=dataset, refit={})
    return jmodnet.Result(changed).annotate(names=names, annotations=pd.concat([terms, unknown]))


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
