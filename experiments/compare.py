"""Compare two seeds and two halves of E. coli's conditions, and a planted split and merge."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.cluster.hierarchy import fcluster, ward

import jmodnet
from experiments import _public
from experiments._run import Run
from jmodnet.data.clustering import unit_rows
from jmodnet.data.prepare import centred_rows, prepare
from jmodnet.posterior.matching import match_modules
from jmodnet.posterior.preservation import GRADES, preservation

FATES = "kept", "split", "merged", "shrunk", "grown", "lost", "new"
Rows = Iterator[dict[str, Any]]


def fitted(run: Run, name: str, *inputs: Any, seed: int = 0) -> jmodnet.Result:
    folder = run.folder / name
    if not (run.args.resume and (folder / "posterior.nc").exists()):
        short = {"chains": 2, "warmup": 10, "draws": 10} if run.args.quick else {}
        result = jmodnet.fit(*inputs, seed=seed, progress=False, **short)
        result.save(folder, overwrite=True, report=False)
    return jmodnet.load(folder)


def halves(values: pd.DataFrame) -> list[pd.DataFrame]:
    """Deal the projects, whose conditions are alike, to the smaller half in turn, largest first."""
    project, sides = values.columns.str.partition(":").get_level_values(0), [[], []]
    for name in project.value_counts().index:
        min(sides, key=len).extend(values.columns[project == name])
    return [values[side] for side in sides]


def shuffled(values: pd.DataFrame) -> pd.DataFrame:
    return values.set_axis(np.random.default_rng(0).permutation(values.index))


def by_ward(result: jmodnet.Result, per_cluster: int) -> pd.Series:
    rows = unit_rows(prepare(result.dataset).white)
    labels = fcluster(ward(rows), len(rows) // per_cluster, "maxclust")
    labels = np.where(np.bincount(labels)[labels] > 1, labels, np.nan)
    return pd.Series(pd.factorize(labels)[0], result.dataset.nodes)


def fates(name: str, first: jmodnet.Result, second: jmodnet.Result) -> Rows:
    found = first.compare(second, progress=False)
    passes = found.links["passes_in"].value_counts()
    kept = found.query("fate == 'kept'")
    parents = [kept[f"{kind}_parents"].str.count("[^, ]+").sum() for kind in ("shared", "lost")]
    yield {
        "fits": name,
        "method": "jmodnet",
        "modules": len(first.module_table),
        **found.counts.reindex(FATES, fill_value=0),
        "parents of kept": sum(parents),
        "of them shared": parents[0],
        **{f"links, {side}": passes.get(side, 0) for side in ("both", "first", "second")},
    }
    own = [pd.Series(r._fit.nodes.module, r.dataset.nodes) for r in (first, second)]
    labellings = {"jmodnet, genes shuffled": (own[0], shuffled(own[1]))}
    if first.dataset.conditions != second.dataset.conditions:  # Ward's needs no seed
        for size in (2, 5, 10, 20):
            labellings[f"Ward, N/{size} groups"] = by_ward(first, size), by_ward(second, size)
    for method, pair in labellings.items():
        a, b = (labels.to_numpy() for labels in pair[0].align(pair[1], "inner"))
        table = match_modules(a, b, [a.max() + 1, b.max() + 1])
        counts = table["fate"][(table["index"] < 0) | ~table["index"].duplicated()].value_counts()
        yield {"fits": name, "method": method, "modules": a.max() + 1} | dict(
            counts.reindex(FATES, fill_value=0)
        )


def grades(result: jmodnet.Result, values: pd.DataFrame) -> Rows:
    dataset = result.dataset
    for data, table in {"other half": values, "its genes shuffled": shuffled(values)}.items():
        rows = (dataset.values, table.loc[list(dataset.nodes)].to_numpy())
        plain = (unit_rows(centred_rows(x)) for x in rows)
        tables = {
            "jmodnet": result.compare(table, progress=False),
            "plain correlations": preservation(result._fit, np.arange(len(dataset.nodes)), *plain),
        }
        for method, found in tables.items():
            counts = found["preservation"].value_counts().reindex([*GRADES], fill_value=0)
            yield {"values": data, "method": method, **counts}


def planted(seed: int) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """Return two studies of 8 modules and their network. Then A splits, B and C merge, D is lost
    and I is new. A node's name starts with its module's."""
    rng, modules = np.random.default_rng(seed), np.repeat(list("ABCDEFGHI"), 20)
    nodes = [f"{module}{n:03}" for n, module in enumerate(modules)]
    before, after = modules.astype(object), modules.astype(object)
    before[modules == "I"], after[modules == "D"] = None, None
    after[:10], after[modules == "C"] = "a", "B"
    studies = []
    for labels in (before, after):
        codes = pd.factorize(labels)[0]
        signal = rng.standard_normal((codes.max() + 1, 60))[codes] * (codes >= 0)[:, None]
        studies.append(pd.DataFrame(signal + rng.standard_normal(signal.shape), nodes))
    linked = [(f"R{node[0]}", node) for node in nodes if node[0] in "EFGH" and rng.random() < 0.6]
    return *studies, pd.DataFrame(linked, columns=["regulator", "target"])


def planted_change(run: Run, seed: int) -> dict[str, Any]:
    *studies, network = planted(seed)
    first, second = (fitted(run, f"planted {seed}{n}", x, network) for n, x in enumerate(studies))
    table = first.compare(second, progress=False)
    letters = [
        result.modules.groupby("module")["node"].agg(lambda own: own.str[0].mode()[0])
        for result in (first, second)
    ]
    letter = table["module"].map(letters[0]).mask(table["module"] == "")
    table = table.assign(letter=letter.fillna(table["other_module"].map(letters[1])))
    found = table.groupby("letter")["fate"].first()
    truth = pd.Series(
        ["split", "merged", "merged", "lost", *["kept"] * 4, "new"], list("ABCDEFGHI")
    )
    right = (found.reindex(truth.index) == truth).sum()
    return {
        "seed": seed,
        "planted": len(truth),
        "named rightly": right,
        "other rows": len(table) - 10,
    }


def main(argv: Sequence[str] | None = None) -> None:
    run = Run("compare", __doc__, argv, seeds=(10, 1))
    run.table("planted", [planted_change(run, seed) for seed in range(run.args.seeds)])
    values, network, _ = _public.tables(run.data("ecoli"), run.args.quick)
    parts = [values.iloc[:, n::2] for n in (0, 1)] if run.args.quick else halves(values)
    seeds = [fitted(run, f"seed {seed}", values, network, seed=seed) for seed in (0, 1)]
    sides = [fitted(run, f"half {n}", part, network) for n, part in enumerate(parts)]
    print(f"The halves have {parts[0].shape[1]} and {parts[1].shape[1]} conditions.")
    run.table("fates", [*fates("two seeds", *seeds), *fates("two halves", *sides)])
    run.table("preservation", grades(sides[0], parts[1]))
    sides[0].compare(sides[1], progress=False).figure().savefig(run.folder / "figure.png")


if __name__ == "__main__":
    main()
