"""A fit's draws as ArviZ takes them."""

import warnings
from typing import Any

import numpy as np
import xarray as xr
from scipy.special import softmax

from jmodnet.errors import InputError
from jmodnet.model.draws import Draws
from jmodnet.posterior.fit import Fit, named
from jmodnet.runtime.libraries import import_arviz
from jmodnet.store.storage import refit_group

SAMPLE_STATS = "lp", "acceptance_rate", "step_size"
_DIMENSIONS = "chain", "draw", "regulator"
FEW = 0.1  # of the draws, and of the nodes


def to_arviz(fit: Fit, draws: str) -> Any:
    if draws not in ("chains", "refit"):
        raise InputError(f'draws must be "chains" or "refit", not {draws!r}.')
    if draws == "refit" and not fit.refit.edges:
        raise InputError("This result has no refit; the warnings in its summary say why.")
    groups = {"posterior": refit_group(fit)} if draws == "refit" else _groups(fit)
    tree, az = xr.DataTree.from_dict(groups), import_arviz()
    return az.from_datatree(tree) if az.__version__.startswith("0.") else tree


def _groups(fit: Fit) -> dict[str, xr.Dataset]:
    dataset, draws = fit.dataset, fit.draws
    chains, length, _ = draws.assignment.shape
    labels: dict[str, Any] = {"chain": np.arange(chains), "draw": np.arange(length)}
    labels |= {"regulator": list(dataset.candidates), "condition": list(dataset.conditions)}

    def group(dimensions: tuple[str, ...], arrays: dict[str, np.ndarray], **more: Any) -> Any:
        found = xr.Dataset({name: (dimensions[: a.ndim], a) for name, a in arrays.items()})
        return found.assign_coords({axis: (labels | more)[str(axis)] for axis in found.dims})

    kept = draws.traces | {"n_targets": _targets(draws)} | draws.quantities
    kept["lp"] = kept["log_density"]
    stats = {name: kept.pop(name) for name in SAMPLE_STATS if name in kept}
    groups = {"sample_stats": group(_DIMENSIONS, stats)}
    if "node" not in kept:
        warnings.warn(
            "This result has no log_likelihood, posterior_predictive or parameters: the version "
            "that made or began it did not keep them. Run `jmodnet fit` again.",
            stacklevel=4,
        )
        return groups | {"posterior": group(_DIMENSIONS, kept)}
    nodes = kept.pop("node")[0, 0].astype(int)
    scores, replicates = kept.pop("log_likelihood").astype(float), kept.pop("replicate")
    weights = softmax(-scores.reshape(chains * length, -1), 0)  # LOO's, before it smooths them
    if (share := np.mean(1 / np.square(weights).sum(0) < FEW * len(weights))) > FEW:
        warnings.warn(
            f"LOO (az.loo, az.compare) is not reliable for this fit: for {share:.0%} of the nodes "
            "it would rest on under a tenth of the draws. Trust only a difference of many standard "
            "errors. ArviZ's other checks are not affected.",
            stacklevel=4,
        )
    few, axes = nodes[: replicates.shape[2]], ("chain", "draw", "node", "condition")
    scored, shown = (named(dataset.nodes, chosen) for chosen in (nodes, few))
    return groups | {
        "posterior": group(_DIMENSIONS, kept),
        "log_likelihood": group(axes, {"variables": scores}, node=scored),
        "posterior_predictive": group(axes, {"variables": replicates}, node=shown),
        "observed_data": group(axes[2:], {"variables": dataset.values[few]}, node=shown),
    }


def _targets(draws: Draws) -> np.ndarray:
    """Return (chain, draw, R): the nodes in the modules that a regulator is a parent of."""
    edges, slots = draws.edges, draws.assignment.max() + 2
    sizes = np.apply_along_axis(np.bincount, 2, draws.assignment + 1, minlength=slots)
    targets = np.zeros((*sizes.shape[:2], draws.activity_mean.shape[1]), np.int32)
    cell = edges.chain, edges.draw
    np.add.at(targets, (*cell, edges.regulator), sizes[*cell, edges.module + 1])
    return targets
