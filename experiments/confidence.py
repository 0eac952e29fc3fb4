"""Whether `confidence` means what it says: on networks with known errors, and on decoys."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import expit

from experiments import _public
from experiments._chains import fit_draws, pair_matrix, without_network
from experiments._corruptions import Inputs, decoy, noisy_network
from experiments._run import Arrays, Run
from jmodnet.data.inputs import read_inputs
from jmodnet.posterior.links import DEFAULT_FDR, expected_fdr, summarise_pairs
from jmodnet.posterior.scores import LinkScorer

DECOYS = ("mtb", "shuffled"), ("mtb", "shifted"), ("mtb", "permuted"), ("human_lcl", "rewired")
CORNER = 200, 50


def confidences(inputs: Inputs, gold: pd.DataFrame, options: dict, network: bool = True) -> Arrays:
    """Fit, and return the pairs of confidence 0.1 or more."""
    dataset = read_inputs(*inputs, direction="forward")
    dataset = dataset if network else without_network(dataset)
    sampler, draws = fit_draws(dataset, "extended", **options)
    found = summarise_pairs(dataset, LinkScorer(dataset, sampler.prepared), draws)
    confidence, truth = expit(found.score.astype(float)), pair_matrix(dataset, gold)
    kept = confidence >= 0.1
    return {
        "confidence": confidence[kept],
        "bound": found.bound[kept],
        "true": truth[kept],
        "scored": _public.scored_pairs(dataset, truth)[kept],
        "passes": expected_fdr(confidence[kept]) <= DEFAULT_FDR,
    }


def calibration(pairs: Arrays) -> dict[str, float]:
    """Return the mean gap between stated chance and true share, over five bands."""
    gaps = {}
    for name, kind in ("in_network", pairs["bound"]), ("outside", ~pairs["bound"]):
        stated, true = (pairs[key][kind & pairs["scored"]] for key in ("confidence", "true"))
        excess = np.bincount(np.digitize(stated, [0.3, 0.5, 0.7, 0.9]), stated - true)
        gaps[name] = np.abs(excess).sum() / len(stated) if len(stated) else np.nan
    passed = pairs["true"][pairs["passes"] & pairs["scored"]]
    return gaps | {"pass": len(passed), "true_of_those": passed.mean() if len(passed) else np.nan}


def broken_sets(folders: dict[str, Path], quick: bool, seed: int) -> dict[str, Inputs]:
    tables = {name: _public.tables(folder, quick)[:2] for name, folder in folders.items()}
    sets = {f"{name} {kind}": decoy(kind, *tables[name], seed) for name, kind in DECOYS}
    (variables, network), rng = tables["mtb"], np.random.default_rng(seed)
    largest = network["regulator"].value_counts().index.intersection(variables.index)[:10]
    network = network[network["regulator"].isin(largest)]
    targets = rng.permutation(variables.index.intersection(network["target"]))
    nodes = pd.unique(np.r_[largest, targets])[: CORNER[0]]
    corner = variables.loc[nodes].sample(frac=1, axis=1, random_state=rng).iloc[:, : CORNER[1]]
    network = network[network["target"].isin(nodes)]
    noise = decoy("permuted", corner, network, seed)[0]
    outlying, repeated = noise.copy(), noise.copy()
    outlying.iloc[:, 0] *= 30
    repeated.iloc[:, : noise.shape[1] // 3] = noise.iloc[:, :1].to_numpy()
    small = {"real": corner, "permuted": noise, "outlier": outlying, "repeats": repeated}
    return sets | {f"corner {name}": (values, network) for name, values in small.items()}


def main(argv: Sequence[str] | None = None) -> None:
    run = Run("confidence", __doc__, argv, seeds=(3, 1))
    quick, folders = run.args.quick, {name: run.data(name) for name, _ in DECOYS}
    variables, _, gold = _public.tables(run.data("bsubtilis"), quick)
    gaps, passes = [], []
    for seed in range(run.args.seeds):
        options = {"seed": seed} | ({"chains": 2, "warmup": 6, "draws": 4} if quick else {})
        for kind in ("runs", "sticky", "no network"):
            heeded = kind != "no network"
            inputs = variables, noisy_network(kind, variables.index, gold, seed)
            if heeded or seed == 0:
                pairs = run.stage(f"{kind} {seed}", confidences, inputs, gold, options, heeded)
                gaps.append({"errors": kind, **calibration(pairs)})
        for name, inputs in broken_sets(folders, quick, seed).items():
            pairs = run.stage(f"{name} {seed}", confidences, inputs, gold[:0], options)
            bound = pairs["bound"][pairs["passes"]]
            passes.append({"data": name, "bound": bound.sum(), "unbound": (~bound).sum()})
    run.table("calibration", pd.DataFrame(gaps).groupby("errors", as_index=False).mean())
    run.table("decoys", pd.DataFrame(passes).groupby("data", as_index=False).mean())


if __name__ == "__main__":
    main()
