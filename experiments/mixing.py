"""What the moves that cross modes do for R-hat of the log-density, on mtb."""

from collections.abc import Sequence
from contextlib import ExitStack
from unittest import mock

import numpy as np
from jmodnet.kernels.device import ties

from experiments import _public
from experiments._chains import fit_draws
from experiments._run import Run
from jmodnet.data.dataset import Dataset
from jmodnet.posterior.scores import link_scores
from jmodnet.runtime.libraries import import_arviz
from jmodnet.sampling import sweep


def measure(dataset: Dataset, gold: np.ndarray, crossing: bool, **options: int) -> dict[str, float]:
    with ExitStack() as patches:
        if not crossing:
            patch = mock.patch.object
            patches.enter_context(
                patch(sweep, "relocate", lambda _, __, state, ___: state.assignment)
            )
            luck = ties.luck
            patches.enter_context(patch(ties, "luck", lambda rng, own, _: luck(rng, own, False)))
            patches.enter_context(patch(sweep, "NODES_PER_EXCHANGE", len(dataset.nodes) + 1))
        sampler, draws = fit_draws(dataset, "extended", **options)
    density = draws.traces["log_density"]
    return {
        "r_hat": float(import_arviz().rhat(density)),
        "log_density": density.mean(),
        "sd_between_chains": density.mean(1).std(ddof=1),
        **_public.pooled_and_mean(dataset, gold, link_scores(dataset, sampler.prepared, draws)),
    }


def main(argv: Sequence[str] | None = None) -> None:
    run = Run("mixing", __doc__, argv, chains=(4, 2), longer=(5, 2))
    args = run.args
    dataset, gold = _public.load(run.data("mtb"), args.quick)
    base = {"warmup": 6, "draws": 4} if args.quick else {}
    rows = [
        {"crossing_moves": crossing, "thin": thin}
        | measure(dataset, gold, crossing, chains=args.chains, thin=thin, **base)
        for crossing, thin in ((False, 1), (True, 1), (True, args.longer))
    ]
    run.table("mixing", rows)


if __name__ == "__main__":
    main()
