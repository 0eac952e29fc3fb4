"""What each term of the link model adds, and how weights chosen on other data sets fare.

It reads the fits of `experiments.accuracy` at seed 0, and makes those that are missing.
"""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

import jmodnet
from experiments import _command, _public
from experiments._chains import pair_matrix
from experiments._run import Arrays, Run
from jmodnet.posterior.evidence import WEIGHTS, Terms, weighed
from jmodnet.posterior.scores import LinkScorer
from jmodnet.runtime.resources import jax_session, serial_blas

HEAVIEST = np.array([{"vote": 1.2, "response": 0.8}.get(name, 0.5) for name in WEIGHTS])
LIGHTEST = HEAVIEST * [name == "vote" for name in WEIGHTS] / 3  # something must rank


class Ranking:
    """One fit of one data set, to be scored under any weights."""

    def __init__(self, data: Path, fit: Path) -> None:
        result = jmodnet.load(fit)
        self.dataset = result.dataset
        self.gold = pair_matrix(self.dataset, _public.read_table(data / "gold.tsv"))
        self.scorer = LinkScorer(self.dataset, result._prepared)
        self.terms = self.scorer.evidence.terms(result.draws)

    def aupr(self, weights: Mapping[str, float], terms: Terms | None = None) -> list[float]:
        score = self.scorer.score(weighed(terms or self.terms, weights)).actual
        return list(_public.pooled_and_mean(self.dataset, self.gold, score).values())


def ablate(ranking: Ranking) -> Arrays:
    rows = {"all terms": ranking.aupr(WEIGHTS)}
    rows |= {f"without {name}": ranking.aupr(WEIGHTS | {name: 0}) for name in WEIGHTS}
    rows["no sampler"] = ranking.aupr(WEIGHTS, ranking.scorer.evidence.terms(None))
    return rows


def best_weights(tried: np.ndarray, auprs: np.ndarray) -> dict[str, float]:
    """Return the mean of the best eighth of the tries, by the mean log of (set, try, 2) AUPRs."""
    best = np.argsort(-np.log(auprs).mean((0, 2)))[: max(len(tried) // 8, 1)]
    return dict(zip(WEIGHTS, tried[best].mean(0).round(2).tolist(), strict=True))


def main(argv: Sequence[str] | None = None) -> None:
    run = Run("link_terms", __doc__, argv, tries=(64, 4))
    args, rankings = run.args, {}
    tried = np.random.default_rng(0).uniform(LIGHTEST, HEAVIEST, (args.tries, len(WEIGHTS)))
    with jax_session("cpu", 1, threads=1), serial_blas():
        for name in _command.DATA_SETS[: 2 if args.quick else None]:
            fit = args.out / ("accuracy_quick" if args.quick else "accuracy") / f"{name}_0"
            if not (fit / "posterior.nc").exists():
                _command.fit_folder(run.data(name), fit, *_command.fit_flags(args))
            rankings[name] = Ranking(run.data(name), fit)
        report(run, rankings, tried)


def report(run: Run, rankings: Mapping[str, Ranking], tried: np.ndarray) -> None:
    def row(title: dict[str, str], name: str, aupr: Sequence[float]) -> dict[str, object]:
        return title | {"data": name, "pooled": aupr[0], "mean": aupr[1]}

    ablation = [
        row({"terms": terms}, name, aupr)
        for name, ranking in rankings.items()
        for terms, aupr in ablate(ranking).items()
    ]
    run.table("ablation", ablation)
    auprs = np.array(
        [[r.aupr(dict(zip(WEIGHTS, w, strict=True))) for w in tried] for r in rankings.values()]
    )
    rows = []
    for number, (name, ranking) in enumerate(rankings.items()):
        weights = best_weights(tried, np.delete(auprs, number, 0))
        rows.append(row({}, name, ranking.aupr(weights)) | weights)
    run.table("left_out", rows)
    run.table("chosen_on_all", [best_weights(tried, auprs)])


if __name__ == "__main__":
    main()
