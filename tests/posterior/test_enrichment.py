from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from jmodnet.posterior.enrichment import find_enrichment, upper_tail
from jmodnet.posterior.labels import annotations_of


def enrichment_table(modules, annotations):
    terms = annotations_of(SimpleNamespace(nodes=modules["node"]), annotations)
    module = np.array([int(name[1:] or 0) - 1 for name in modules["module"]])
    table = pd.DataFrame(vars(find_enrichment(module, terms)))
    return table.assign(module=[f"M{k + 1}" for k in table["module"]])


def test_the_table_agrees_with_fishers_test_and_both_corrections():
    rng = np.random.default_rng(0)
    module = rng.integers(-1, 6, size=150)
    modules = pd.DataFrame({"node": [f"n{n}" for n in range(150)]})
    modules["module"] = [f"M{k + 1}" * int(k >= 0) for k in module]
    families = {"GO": 14, "COG": 5}  # both have a term t0, which must not be mixed up
    sets = {
        (ontology, f"t{t}"): rng.random(150) < np.where(module == t, 0.4, 0.08)
        for ontology, count in families.items()
        for t in range(count)
    }
    rows = [(n, t, t, o) for (o, t), held in sets.items() for n in modules["node"][held]]
    rows += [rows[0], ("not analysed", "t0", "t0", "GO")]
    annotations = pd.DataFrame(rows, columns=["node", "term", "name", "ontology"])

    expected = {}
    for ontology, count in families.items():
        keys = [(k, f"t{t}") for k in range(6) for t in range(count)]
        tables = [pd.crosstab(module == k, sets[ontology, t]) for k, t in keys]
        p_values = [stats.fisher_exact(table, "greater").pvalue for table in tables]
        for (k, t), p, q in zip(
            keys, p_values, stats.false_discovery_control(p_values), strict=True
        ):
            if p <= 0.05:
                expected[f"M{k + 1}", ontology, t] = p, min(1, p * count), q
    table = enrichment_table(modules, annotations).set_index(["module", "ontology", "term"])
    assert set(table.index) == set(expected)
    assert len(expected) >= 10
    found = table.loc[list(expected), ["p_value", "p_bonferroni", "q_value"]]
    np.testing.assert_allclose(found, list(expected.values()), rtol=1e-9)


@pytest.mark.parametrize(
    ("overlap", "marked", "drawn"),
    [(1, 3, 2), (1, 9000, 9000), (4100, 9000, 9000), (60, 60, 60), (5, 20_000, 5), (90, 400, 300)],
)
def test_the_tail_holds_at_the_extremes(overlap, marked, drawn):
    found = upper_tail(np.array([overlap]), 20_000, np.array([marked]), np.array([drawn]))
    expected = stats.hypergeom.sf(overlap - 1, 20_000, marked, drawn)
    np.testing.assert_allclose(found, expected, rtol=1e-8)


def test_terms_that_name_no_function_are_not_tested():
    empty = ["unknown", "Function unknown", "conserved hypotheticals", "biological_process"]
    empty += ["General function prediction only", "Genes of unknown function"]
    real = ["Domain of unknown function DUF58", "Na transport", "other amino acids", "protein"]
    modules = pd.DataFrame({"node": list("abcdefghij"), "module": ["M1"] * 5 + ["M2"] * 5})
    rows = [(node, name, name, "") for name in empty + real for node in "abcde"]
    table = enrichment_table(
        modules, pd.DataFrame(rows, columns=["node", "term", "name", "ontology"])
    )
    assert table["name"].tolist() == real
    np.testing.assert_allclose(table["p_bonferroni"], len(real) / 252)
