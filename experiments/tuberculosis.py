"""Tables 2 and 3: the links of DosR and KstR in M. tuberculosis.

The paper's figures come from other data, to whose shape ours are cut. The ChIP links are an input
of the integrated models, so scoring against them shows agreement, not accuracy.
"""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.cluster import KMeans
from sklearn.metrics import precision_recall_curve

from experiments import _baselines as baselines
from experiments import _chains as chains
from experiments import _public as public
from experiments._module_networks import module_networks
from experiments._run import Arrays, Run
from jmodnet.data.dataset import Dataset
from jmodnet.data.inputs import read_inputs
from jmodnet.links.scores import score_links

REGULATORS = {"DosR": "Rv3133c", "KstR": "Rv3574"}
FACTORS, ARRAYS = 50, 87  # in the paper
KEPT = 500  # draws, at most
# Validated DosR and KstR, then ChIP DosR and KstR.
PUBLISHED_AUPR = {
    "MI": (39.04, 9.24, 25.00, 17.85),
    "CLR": (48.25, 9.37, 21.44, 16.77),
    "GENIE3": (62.26, 31.37, 21.55, 19.44),
    "paper, integrated": (72.13, 65.72, 79.62, 70.06),
}
# The same, each as precision and recall.
PUBLISHED_CALLS = {
    "module networks": (3.8, 81.2, 6.5, 86.1, 40.1, 76.3, 35.8, 67.4),
    "paper, variables": (4.6, 77.1, 7.2, 77.8, 55.0, 83.7, 52.5, 80.5),
    "paper, integrated": (6.5, 89.6, 10.6, 84.7, 75.4, 93.4, 83.6, 95.6),
}


def at_the_papers_shape(folder: Path, modules: int, quick: bool) -> tuple[Dataset, np.ndarray]:
    """Return the data set and its (R, N) gold links.

    It has the factors with most direct links, the genes that they bind, and evenly spaced
    conditions. Rows are standardised, then scaled so that the noise around k-means centres is 1.
    """
    variables, _, gold = public.tables(folder, quick)
    network = public.read_table(folder / "network_direct.tsv")
    network = network[network.isin(variables.index.tolist()).all(axis=1)]
    factors = network.regulator.value_counts().index.tolist()
    factors = list(dict.fromkeys([*REGULATORS.values(), *factors]))[:FACTORS]
    network = network[network.regulator.isin(factors)]
    columns = np.unique(np.linspace(0, variables.shape[1] - 1, ARRAYS).astype(int))
    rows = variables.loc[variables.index.isin([*factors, *network.target])].iloc[:, columns]
    rows = rows.sub(rows.mean(axis=1), axis=0).div(rows.std(axis=1), axis=0).dropna()
    noise = np.sqrt(KMeans(modules, n_init=3, random_state=0).fit(rows).inertia_ / rows.size)
    dataset = read_inputs(rows / noise, network, direction="forward")
    return dataset, chains.pair_matrix(dataset, gold)


def fitted(dataset: Dataset, model: str, **options: Any) -> Arrays:
    sampler, draws = chains.fit_draws(dataset, model, **options)
    return {
        "probability": chains.link_probability(dataset, draws),
        "score": score_links(dataset, sampler.prepared, (draws.assignment >= 0).mean()).log_odds,
        "modules": draws.traces["n_modules"].mean(),
        "edges": draws.traces["n_edges"].mean(),
    }


def ranked(method: Callable[..., np.ndarray], *args: Any) -> Arrays:
    return {"score": method(*args)}


def main(argv: Sequence[str] | None = None) -> None:
    sizes = {"iterations": (32_000, 20), "without_network": (2_000, 20), "modules": (29, 4)}
    run = Run("tuberculosis", __doc__, argv, trees=(50, 2), **sizes)
    args = run.args
    dataset, gold = at_the_papers_shape(run.data("mtb"), args.modules, args.quick)
    print(f"{len(dataset.candidates)} factors, {dataset.values.shape} genes and conditions")
    others = public.others(dataset)
    information = baselines.mutual_information(dataset)
    rankings = {
        "MI": information,
        "CLR": baselines.clr(information, others),
        "GENIE3": run.stage("GENIE3", ranked, baselines.genie3, dataset, args.trees)["score"],
        "binding": dataset.bound() * 1.0,
        "whitened vote": baselines.whitened_vote(dataset),
    }
    calls, fits = {"module networks": module_networks(dataset) > 0}, []
    options: dict[str, dict[str, Any]] = {
        "paper": {"chains": 1, "modules": (1, args.modules), "start_modules": args.modules},
        "extended": {"chains": 2, "warmup": 6, "draws": 2} if args.quick else {"chains": 4},
    }
    lengths = {"variables": args.without_network, "integrated": args.iterations}
    for model in args.models:
        for kind, data in ("variables", chains.without_network(dataset)), ("integrated", dataset):
            name = f"{model}, {kind}"
            length = _half_as_warmup(lengths[kind]) if model == "paper" else {}
            found = run.stage(name, fitted, data, model, **options[model], **length)
            rankings |= {name: found["probability"], f"{name}, by score": found["score"]}
            calls[name] = found["probability"] > 0.5
            fits.append(
                {"method": name} | {n: float(found[n]) for n in ("modules", "edges", "seconds")}
            )

    # For each column: the cells of an (R, N) matrix that it scores, and the truth in them.
    columns = {}
    for standard, links in ("validated", gold), ("ChIP", dataset.bound()):
        for name, tag in REGULATORS.items():
            cells = (row := dataset.candidates.index(tag)), others[row]
            columns[f"{standard} {name}"] = cells, links[cells]
    rows = [
        {"method": name, "data": "here"}
        | {title: public.aupr(truth, score[cells]) for title, (cells, truth) in columns.items()}
        | public.pooled_and_mean(dataset, gold, score)
        for name, score in rankings.items()
    ]
    run.table("table2_aupr", rows + _published(PUBLISHED_AUPR, list(columns)))
    rows = []
    for name, called in calls.items():
        rows.append({"method": name, "data": "here"})
        for title, (cells, truth) in columns.items():
            hits = 100.0 * (called[cells] & truth).sum()
            rows[-1][f"{title} P"] = hits / called[cells].sum() if called[cells].any() else np.nan
            rows[-1][f"{title} R"] = hits / truth.sum()
    run.table("table3_precision_recall", rows + _published(PUBLISHED_CALLS, list(rows[0])[2:]))
    run.table("fits", fits)
    print(__doc__.partition("\n")[2])

    for plot, (title, (cells, truth)) in zip(run.axes(1, 2), columns.items(), strict=False):
        for name, score in rankings.items():
            if "variables" not in name:
                precision, recall, _ = precision_recall_curve(truth, np.nan_to_num(score[cells]))
                plot.step(recall, precision, where="post", label=name)
        plot.set(title=title, xlabel="recall", ylabel="precision")
    plot.legend(fontsize="x-small")
    run.save_figure()


def _half_as_warmup(iterations: int) -> dict[str, int]:
    thin = max(iterations // (2 * KEPT), 10)
    return {"warmup": iterations // (2 * thin), "draws": iterations // (2 * thin), "thin": thin}


def _published(figures: dict[str, Any], titles: list[str]) -> list[dict[str, Any]]:
    return [
        {"method": name, "data": "published"} | dict(zip(titles, values, strict=True))
        for name, values in figures.items()
    ]


if __name__ == "__main__":
    main()
