"""What each term of the link model adds, and how weights chosen on other data sets fare.

A network with weights is scored where --data holds it: ecoli/network_weighted.tsv, and yeast_chec.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from unittest import mock

import numpy as np
import pandas as pd

from experiments import _baselines, _command, _public, _studies
from experiments._chains import without_network
from experiments._corruptions import decoy
from experiments._run import Run
from experiments._studies import Study
from jmodnet.links.evidence import WEIGHTS
from jmodnet.runtime.resources import jax_session, serial_blas

WEIGHTED = {"ecoli": "network_weighted.tsv", "yeast_chec": "network.tsv"}
SPREAD = 3  # a weight that is tried lies within this factor of the default


def aupr(study: Study, score: np.ndarray) -> list[float]:
    return list(_public.pooled_and_mean(study.dataset, study.gold, score).values())


def under(study: Study, weights: Mapping[str, float]) -> list[float]:
    with mock.patch.dict(WEIGHTS, weights):
        return aupr(study, study.scores().log_odds)


def ablations(study: Study) -> Iterator[tuple[str, list[float]]]:
    yield "all terms", under(study, {})
    for name in WEIGHTS:
        yield f"without {name}", under(study, {name: 0})
    yield "names at random", under(study.renamed(), {})
    yield "whitened vote + correlation", aupr(study, _baselines.whitened_vote(study.dataset))
    yield "no network", under(study._replace(dataset=without_network(study.dataset)), {})
    yield "shuffled network", under(study._replace(dataset=decoy("shuffled", study.dataset, 0)), {})


def link_weights(study: Study, seeds: int) -> Iterator[dict[str, object]]:
    given = study.dataset.link_weights
    shuffled = [("shuffled", np.random.default_rng(s).permutation(given)) for s in range(seeds)]
    for name, weights in ("given", given), ("none", given[:0]), *shuffled:
        scores = study._replace(dataset=replace(study.dataset, link_weights=weights)).scores()
        pooled, mean = aupr(study, scores.log_odds)
        yield {"weights": name, "pooled": pooled, "mean": mean, "power": scores.weight_power}


def best_weights(tried: np.ndarray, auprs: np.ndarray) -> dict[str, float]:
    """Return the mean of the best eighth of the tries, by the mean log of (set, try, 2) AUPRs."""
    best = np.argsort(-np.log(auprs).mean((0, 2)))[: max(len(tried) // 8, 1)]
    return dict(zip(WEIGHTS, tried[best].mean(0).round(2).tolist(), strict=True))


def report(run: Run, studies: Mapping[str, Study]) -> None:
    rows = {name: dict(ablations(study)) for name, study in studies.items()}
    powers = np.random.default_rng(0).uniform(-1, 1, (run.args.tries, len(WEIGHTS)))
    tried = list(WEIGHTS.values()) * SPREAD**powers
    auprs = [
        [under(s, dict(zip(WEIGHTS, w, strict=True))) for w in tried] for s in studies.values()
    ]
    for number, (name, study) in enumerate(studies.items()):
        weights = best_weights(tried, np.delete(auprs, number, 0))
        rows[name]["weights chosen on the others"] = under(study, weights)
    table = pd.DataFrame(rows).map(lambda both: "{:.2f} / {:.2f}".format(*both))
    run.table("ablation", table.reset_index(names="terms"))


def main(argv: Sequence[str] | None = None) -> None:
    run = Run("link_terms", __doc__, argv, tries=(32, 2), seeds=(3, 1))
    quick, names = run.args.quick, _command.DATA_SETS[: 2 if run.args.quick else None]
    with jax_session("cpu", 1, threads=1), serial_blas():
        for name, network in WEIGHTED.items():
            if (run.args.data / name / network).exists():
                rows = link_weights(
                    _studies.load(run.args.data / name, quick, network), run.args.seeds
                )
                table = pd.DataFrame(rows).groupby("weights", sort=False, as_index=False).mean()
                run.table(f"weights_{name}", table)
        report(run, {name: _studies.load(run.data(name), quick) for name in names})


if __name__ == "__main__":
    main()
