"""Contrasts: known regulators, two nulls, the coverage of intervals, single cells, and the cost.

A default fit of mtb gives learned regulons and modules; --resume keeps the one in the output.
"""

import itertools
import tempfile
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse, stats

import jmodnet
from experiments import _command
from experiments._public import read_table
from experiments._run import Run
from jmodnet.contrasts.design import Design, Experiment
from jmodnet.contrasts.sets import GeneSets, network_regulons
from jmodnet.contrasts.table import tabulate
from jmodnet.data.inputs import read_inputs
from jmodnet.readers.names import read_names
from jmodnet.readers.notes import Notes

HYPOXIA = "hypoxia:049h_0_DO", "hypoxia:000h_.81_DO"
DESIGNS = list(itertools.product((2, 3, 10), (False, True), (False, True)))
Rows = Iterator[dict[str, Any]]


def place(table: pd.DataFrame, name: str) -> dict[str, Any]:
    rows = table.query("kind == 'regulator'").reset_index(drop=True)
    own, passing = (
        rows[rows["name"] == name].iloc[0],
        rows.query("q_value < 0.05 and not unsupported"),
    )
    return {
        "rank": own.name + 1,
        "difference": own["difference"],
        "q": own["q_value"],
        "pass": len(passing),
        "unexplained": (passing["explained_by"] == "").sum(),
    }


def t_tests(values: pd.DataFrame, inside: pd.Series) -> pd.DataFrame:
    test = stats.ttest_ind(values.loc[:, inside], values.loc[:, ~inside], axis=1)
    change = values.loc[:, inside].mean(axis=1) - values.loc[:, ~inside].mean(axis=1)
    return pd.DataFrame({"logFC": change, "t": test.statistic, "P.Value": test.pvalue}).dropna()


def ulm(change: pd.Series, network: pd.DataFrame) -> pd.DataFrame:
    """decoupler's regression of the genes' changes on each regulon, in order of |t|."""
    signs = network.assign(sign=network.get("sign", 1)).set_index(["regulator", "target"])["sign"]
    signs = signs.unstack(fill_value=0).reindex(columns=change.index, fill_value=0)
    signs = signs[np.count_nonzero(signs, axis=1) >= 5]
    r = stats.zscore(signs.to_numpy(), axis=1) @ stats.zscore(change.to_numpy()) / len(change)
    t = np.abs(r) * np.sqrt((len(change) - 2) / (1 - r**2))
    table = pd.DataFrame({"t": t, "p": 2 * stats.t.sf(t, len(change) - 2)}, signs.index)
    return table.sort_values("t", ascending=False)


def studies(run: Run) -> Iterator[tuple[str, pd.DataFrame, pd.DataFrame, str, dict[str, Any]]]:
    """Yield a name, the values, the network, the known regulator and what to compare."""
    for folder in map(run.data, ("bulk_airway", "bulk_hypoxia")):
        counts, sheet = (
            read_table(folder / "counts.tsv.gz", index_col=0),
            read_table(folder / "samples.tsv"),
        )
        for group, against, known, _ in read_table(folder / "markers.tsv").to_numpy():
            asked = {"groups": sheet, "between": (group, against), "group_by": "group"}
            asked |= {"donor": "cell_line"} if "cell_line" in sheet else {}
            yield group, counts, read_table(folder / "network.tsv.gz"), known, asked
    if not run.args.quick:
        folder = run.data("mtb")
        values = read_table(folder / "expression_647.tsv.gz", index_col=0)
        asked = {
            "groups": read_table(folder / "samples_647.tsv"),
            "between": HYPOXIA,
            "group_by": "condition",
        }
        yield "mtb", values, read_table(folder / "network.tsv"), "Rv3133c", asked


def known_regulators(run: Run, fit: jmodnet.Result | None) -> Rows:
    rng = np.random.default_rng(0)
    for name, values, network, known, asked in studies(run):
        group = asked["groups"].set_index("sample")[asked["group_by"]][values.columns]
        own = values.loc[:, group.isin(asked["between"])]
        logs = (
            own
            if name == "mtb"
            else np.log2(1 + own / own.sum() * own.sum().mean())[own.sum(axis=1) >= 30]
        )
        tests = t_tests(logs, group[own.columns] == asked["between"][0])
        simple = {
            f"ULM on {c}": ulm(tests[c].clip(-1e3, 1e3), network).index.get_loc(known) + 1
            for c in ("logFC", "t")
        }
        false = [
            jmodnet.contrast(
                values.set_axis(rng.permutation(values.index)), network, **asked, progress=False
            )
            for _ in range(run.args.shuffles)
        ]
        null = {
            "shuffled p<0.05": 100 * (pd.concat(false)["p_value"].dropna() < 0.05).mean(),
            "shuffled pass": np.mean([(table["q_value"] < 0.05).sum() for table in false]),
        }
        table = jmodnet.contrast(values, network, **asked, progress=False)
        yield {"study": name, "from": "samples", **place(table, known), **simple, **null}
        yield {
            "study": name,
            "from": "t-tests",
            **place(jmodnet.contrast(tests, network, progress=False), known),
        }
        if name == "mtb" and fit:
            table = fit.contrast(variables=values, **asked, progress=False)
            yield {"study": name, "from": "a fit", **place(table, known)}


def design(size: int, paired: bool, batches: bool) -> Design:
    """Two batches, each with both groups. They cut across some pairs, and are not balanced."""
    column = np.arange(2 * size)
    batch = column < 2 * (size // 2) + (size > 2)
    labels = np.array(["a", "b"], object)[column % 2], column // 2, batch
    return Design(
        *(x if wanted else None for x, wanted in zip(labels, (True, paired, batches), strict=True))
    )


def with_blocks(rng: np.random.Generator, logs: np.ndarray, asked: Design) -> np.ndarray:
    """Add what the donors and the batches have of their own."""
    for labels in filter(lambda x: x is not None, asked[1:]):
        logs = logs + 0.3 * rng.standard_normal((len(logs), labels.max() + 1))[:, 1 * labels]
    return logs


def compare(
    values: np.ndarray, transform: str, asked: Design, sets: Sequence[GeneSets]
) -> pd.DataFrame:
    found = Experiment(values, transform, False, asked).comparisons(["a", "b"], Notes())
    return tabulate(found, sets, [""] * len(values), read_names(None, []), Notes()).table.dropna(
        subset="p_value"
    )


class Counts:
    """Negative binomial counts with the levels, the response and the network of bulk_airway.

    Every regulator's activity varies between replicates, so that its targets are correlated.
    """

    def __init__(self, folder: Path) -> None:
        dataset = read_inputs(folder / "counts.tsv.gz", folder / "network.tsv.gz")
        sets, kept = network_regulons(dataset), dataset.values.mean(1) > 3
        self.sets = sets._replace(links=sets.links[:, kept], own=np.full(len(sets.own), -1))
        self.level, values = dataset.values[kept].mean(1), dataset.values[kept]
        self.response = (values[:, 1::2] - values[:, ::2]).mean(1)
        self.rng = np.random.default_rng(0)

    def contrast(self, asked: Design, change: Any) -> pd.DataFrame:
        rng, links, size = self.rng, self.sets.links, len(asked.groups)
        activity = rng.exponential(0.04, (links.shape[0], 1)) * rng.standard_normal(
            (links.shape[0], size)
        )
        logs = self.level[:, None] + links.T @ activity + np.outer(change, asked.groups == "a")
        shape = 1 / rng.lognormal(np.log(0.02), 0.8, (len(logs), 1))
        counts = rng.poisson(rng.gamma(shape, 2 ** with_blocks(rng, logs, asked) / shape))
        return compare(np.log2(1 + counts), "counts", asked, [self.sets])


def nulls(run: Run, counts: Counts, fit: jmodnet.Result | None) -> Rows:
    """Real groups that do not differ are drawn at random from people, or from mtb's conditions."""
    rng, folder = counts.rng, run.data("human_lcl")
    people = read_inputs(folder / "expression.tsv.gz", folder / "network.tsv")
    real = {"human_lcl": (people.values, [network_regulons(people)])}
    if fit:
        regulons, modules = fit._gene_sets()
        real |= {
            "mtb, learned": (fit.dataset.values, [regulons]),
            "mtb, modules": (fit.dataset.values, [modules]),
        }
    for size, paired, batches in DESIGNS[:: 5 if run.args.quick else 1]:
        asked, p = design(size, paired, batches), []
        for _ in range(run.args.simulations):
            p.append(
                counts.contrast(asked, rng.permutation(counts.response)).assign(
                    null="genes shuffled"
                )
            )
            p.append(counts.contrast(asked, 0).assign(null="no difference"))
            for name, (values, sets) in [*real.items()] * 3:
                drawn = with_blocks(rng, rng.choice(values, 2 * size, False, axis=1), asked)
                p.append(compare(drawn, "none", asked, sets).assign(null=name))
        false = (
            pd.concat(p)
            .groupby("null", sort=False)["p_value"]
            .agg(lambda x: 100 * (x < 0.05).mean())
        )
        yield {"a side": size, "paired": paired, "batches": batches, **false}


def coverage(run: Run, counts: Counts) -> pd.DataFrame:
    """Ten regulators move their targets by 1 in log2, up or down. Others share some of those.

    The truth is the slope of the genes' true changes on a regulon's signs.
    """
    rng, sets, tables = counts.rng, counts.sets, []
    links = sets.links
    sums = links.sum(1) / links.shape[1]
    for size, paired, batches in DESIGNS * -(-run.args.simulations // 4):
        activity = np.zeros(len(sets.names))
        activity[rng.choice(len(activity), 10, replace=False)] = rng.choice([-1, 1], 10)
        table = counts.contrast(design(size, paired, batches), sets.links.T @ activity)
        change = links.T @ activity
        slope = (
            links
            @ (change - change.mean())
            / np.maximum(abs(links).sum(1) - sums * links.sum(1), 1)
        )
        true, own = (table["name"].map(pd.Series(x, sets.names)) for x in (slope, activity))
        found = {
            "changed": own != 0,
            "targets": pd.cut(table["targets"], [0, 4, 49, np.inf]),
            "covers the targets' change": 100 * true.between(table["lower"], table["upper"]),
            "covers its own effect": 100 * own.between(table["lower"], table["upper"]),
        }
        tables.append(pd.DataFrame(found))
    by_kind = pd.concat(tables).groupby(["changed", "targets"], observed=True)
    return by_kind.mean().assign(cases=by_kind.size()).reset_index()


def coverage_of_fits(run: Run) -> pd.DataFrame:
    """Groups follow one regulator's activity. The truth is the difference in 3,000 samples."""
    rng, tables, between = np.random.default_rng(0), [], (True, False)
    short: Any = {"chains": 2, "warmup": 6, "draws": 4} if run.args.quick else {}
    for seed in range(1 if run.args.quick else 3):
        truth = jmodnet.simulate(400, 8, 3060, 12, seed, model="extended")
        fit = jmodnet.fit(truth.variables.iloc[:, :60], truth.network, progress=False, **short)
        for driver, activity in truth.activity.iterrows():
            high = activity + 1.5 * activity.std() * rng.standard_normal(len(activity)) > 0
            new = truth.variables.iloc[:, 60:]
            samples = [new.iloc[:, k::3] for k in range(3)]
            samples += [
                new.sample(20, axis=1, random_state=rng) for _ in range(run.args.simulations)
            ]
            found = [fit.contrast(high, between, variables=x, progress=False) for x in samples]
            true = pd.concat(found[:3]).groupby("name")["difference"].mean()
            table = pd.concat(found[3:]).query("kind == 'regulator'").dropna(subset="p_value")
            kinds = {
                "parent": table["name"].isin(truth.parents["regulator"]),
                "differs": table["name"] == driver,
            }
            covered = table["name"].map(true).between(table["lower"], table["upper"])
            tables.append(table.assign(**kinds, covered=100 * covered))
    return (
        pd.concat(tables)
        .groupby(["parent", "differs"])["covered"]
        .agg(["mean", "size"])
        .reset_index()
    )


def single_cells(run: Run) -> Rows:
    """In a random 2% of the cells, a regulator's activated targets lose half of their reads."""
    import anndata

    rng, folder = np.random.default_rng(0), run.data("pbmc3k")
    cells, network = anndata.read_h5ad(folder / "counts.h5ad"), read_table(folder / "network.tsv")
    donors = rng.integers(4, size=cells.n_obs)
    for name in ["STAT1", "IRF1", "SPI1", "ETS1", "MYC", "RFX5", "none", "none"][
        : 1 if run.args.quick else None
    ]:
        chosen = rng.permutation(cells.n_obs) < 0.02 * cells.n_obs
        targets = cells.var_names.isin(network.query("regulator == @name and sign > 0")["target"])
        reads = sparse.coo_array(cells.X, copy=True)
        hit = chosen[reads.row] & targets[reads.col]
        reads.data[hit] = rng.binomial(reads.data[hit].astype(int), 0.5)
        data = anndata.AnnData(reads.tocsr(), cells.obs, cells.var)
        for donor in (None, donors):
            table = jmodnet.contrast(
                data, network, chosen, (True, False), donor=donor, progress=False
            )
            found = {} if name == "none" else place(table, name)
            false = 100 * (table["p_value"].dropna() < 0.05).mean()
            yield {"knock-down": name, "donors": donor is not None, **found, "p<0.05": false}


def cost(folder: Path) -> Rows:
    """The commands take turns, and the median of three runs counts."""
    files = folder / "counts.tsv.gz", "--network", folder / "network.tsv.gz"
    asked = "--groups", folder / "samples.tsv", "--between", "dexamethasone", "control"
    with tempfile.TemporaryDirectory() as scratch:
        out = "--donor", "cell_line", "--out", Path(scratch, "contrast.tsv"), "--overwrite"
        commands = ("check", *files), ("contrast", *files, *asked, *out)
        runs = np.median([[_command.jmodnet(*words) for words in commands] for _ in range(3)], 0)
    for words, (seconds, _, peak) in zip(commands, runs, strict=True):
        yield {
            "command": words[0],
            "cpu_s": seconds,
            "ratio": seconds / runs[0, 0],
            "peak_mb": peak,
        }


def main(argv: Sequence[str] | None = None) -> None:
    run = Run("contrasts", __doc__, argv, shuffles=(20, 1), simulations=(20, 1))
    warnings.simplefilter("ignore")
    airway, fit = run.data("bulk_airway"), None
    if not run.args.quick:
        run.table("cost", cost(airway))  # first, since a command's peak memory starts from ours
        if not (run.args.resume and (run.folder / "mtb" / "posterior.nc").exists()):
            _command.fit_folder(run.data("mtb"), run.folder / "mtb")
        fit = jmodnet.load(run.folder / "mtb")
    run.table("known", known_regulators(run, fit))
    run.table("single_cells", single_cells(run))
    run.table("coverage", coverage(run, counts := Counts(airway)))
    run.table("coverage_of_fits", coverage_of_fits(run))
    run.table("nulls", nulls(run, counts, fit))


if __name__ == "__main__":
    main()
