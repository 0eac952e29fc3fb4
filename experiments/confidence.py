"""Whether `confidence` means what it says: on networks with known errors, and on decoys."""

from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np
import pandas as pd
from scipy.special import expit

from experiments import _public, _studies
from experiments._chains import simulated, without_network
from experiments._corruptions import DECOYS, ERRORS, decoy, noisy_network, with_network
from experiments._run import Arrays, Run
from experiments._studies import Study
from jmodnet.links.fdr import DEFAULT_FDR, expected_fdr
from jmodnet.links.scores import SUPPORT
from jmodnet.runtime.resources import jax_session, serial_blas

TRUTHS = {"bsubtilis": "gold.tsv", "ecoli": "gold_all.tsv"}
RECALLS, FALSE_LINKS, OTHER_FALSE_LINKS = (0.2, 0.5, 0.9), 3, (1, 9)
TRUSTED, ADDED = 0.95, 0.05
Row = dict[str, object]


def calibration(pairs: Arrays) -> dict[str, float]:
    """Return the mean gap between stated chance and true share, over five bands from 0.1 up."""
    gaps = {}
    for name, kind in ("gap_in", pairs["bound"]), ("gap_outside", ~pairs["bound"]):
        kept = kind & pairs["scored"] & (pairs["confidence"] >= 0.1)
        stated, true = pairs["confidence"][kept], pairs["true"][kept]
        excess = np.bincount(np.digitize(stated, [0.3, 0.5, 0.7, 0.9]), stated - true)
        gaps[name] = np.abs(excess).sum() / len(stated) if len(stated) else np.nan
    return gaps


def passing(pairs: Arrays) -> dict[str, float]:
    """Count what passes, beside the true links that the same ranking would pass at a true 5%."""
    order = np.argsort(-pairs["confidence"], kind="stable")
    confidence, bound, true = (pairs[key][order] for key in ("confidence", "bound", "true"))
    within = np.flatnonzero(np.cumsum(~true) <= DEFAULT_FDR * np.arange(1, len(true) + 1))
    passes = expected_fdr(confidence, bound) <= DEFAULT_FDR
    return {
        "bound": np.sum(passes & bound),
        "bound_false": np.sum(passes & bound & ~true),
        "unbound": np.sum(passes & ~bound),
        "unbound_false": np.sum(passes & ~bound & ~true),
        "true": np.sum(passes & true),
        "at_best": true[: within.max(initial=-1) + 1].sum(),
    }


def judged(study: Study) -> Row:
    scores = study.scores()
    kept = _public.others(study.dataset) & (scores.log_odds > -4)
    pairs = {
        "confidence": expit(scores.log_odds[kept].astype(float)),
        "bound": study.dataset.bound()[kept],
        "true": study.gold[kept],
        "scored": _public.scored_pairs(study.dataset, study.gold)[kept],
    }
    measured = scores.decoys["implied_fdr"] if scores.decoys else np.nan
    learned = {"measured_fdr": measured, "learned_recall": scores.recall}
    return passing(pairs) | calibration(pairs) | learned | {"agrees": bool(scores.agrees)}


def means(rows: Iterator[Row], *keys: str) -> pd.DataFrame:
    """Average the seeds, and give the false links as shares of those that pass."""
    table = pd.DataFrame(rows).groupby(list(keys), sort=False, as_index=False).mean()
    table[["bound_false", "unbound_false"]] /= table[["bound", "unbound"]].to_numpy()
    return table.assign(power=table.pop("true") / table.pop("at_best"))


def known_errors(study: Study, cases: list[tuple], seeds: range) -> Iterator[Row]:
    for (errors, recall, false), seed in product(cases, seeds):
        bound = noisy_network(errors, study.dataset.values, study.gold, recall, false, seed)
        case = study._replace(dataset=with_network(study.dataset, bound))
        for names, named in ("in order", case), ("at random", case.renamed(seed)):
            row = {"names": names, "errors": errors, "recall": recall, "false": false}
            yield row | judged(named)


def decoy_data(study: Study, seeds: range) -> Iterator[Row]:
    yield {"kind": "as it is"} | judged(study)
    yield {"kind": "no network"} | judged(study._replace(dataset=without_network(study.dataset)))
    for kind, seed in product(DECOYS, seeds):
        dataset, nothing = decoy(kind, study.dataset, seed), np.zeros_like(study.gold)
        case = Study.of(dataset, nothing) if kind == "permuted" else study
        yield {"kind": kind} | judged(case._replace(dataset=dataset, gold=nothing))


def curated(study: Study, seed: int) -> Row:
    """Add a few random links to a curated network, and state how much of it is right."""
    given, signs = study.dataset.bound(), study.scores().signs[tuple(study.dataset.links.T)]
    chance = ADDED * given.mean(1, keepdims=True)
    added = (np.random.default_rng(seed).random(given.shape) < chance) & ~given
    stated = study.dataset.link_signs
    study = study._replace(dataset=with_network(study.dataset, given | added))
    floor, trusted = study.scores(), study.scores(trusted_share=TRUSTED).log_odds
    counts = np.bincount(floor.support[given[given | added]], minlength=len(SUPPORT))
    return dict(zip(SUPPORT, counts, strict=True)) | {
        "median": np.median(expit(floor.log_odds[given])),
        "median_if_trusted": np.median(expit(trusted[given])),
        "added_below": np.mean(trusted[added] < trusted[given][:, None]),
        "signed_by_others": np.mean(signs != 0),
        "sign_right": np.mean((signs == stated)[signs != 0]),
    }


def main(argv: Sequence[str] | None = None) -> None:
    run = Run("confidence", __doc__, argv, seeds=(3, 1), simulations=(10, 1))
    quick, seeds = run.args.quick, range(run.args.seeds)
    cases = [*product(ERRORS, RECALLS, [FALSE_LINKS]), *product(ERRORS, [0.5], OTHER_FALSE_LINKS)]
    with jax_session("cpu", 1, threads=1), serial_blas():
        for name, truth in TRUTHS.items():
            study = _studies.load(run.data(name), quick, network=truth, gold=truth)
            rows = known_errors(study, cases[1:2] if quick else cases, seeds)
            run.table(f"errors_{name}", means(rows, "names", "errors", "recall", "false"))
        for name in ("bsubtilis", "mtb", "human_lcl")[: 1 if quick else None]:
            rows = decoy_data(_studies.load(run.data(name), quick), seeds)
            run.table(f"decoys_{name}", means(rows, "kind").drop(columns="power"))
        study = _studies.load(run.data("ecoli"), quick, network="network_signed.tsv")
        run.table("curated", [pd.DataFrame([curated(study, seed) for seed in seeds]).mean()])
        studies = [Study.of(*simulated(seed)) for seed in range(run.args.simulations)]
        rows = [judged(s) | {"links": np.sum(s.gold & _public.others(s.dataset))} for s in studies]
        run.table("simulations", [pd.DataFrame(rows).mean()])


if __name__ == "__main__":
    main()
