"""Results read from the user's side, of bulk samples and of single cells, with planted draws."""

from functools import cache

import anndata
import numpy as np
import pandas as pd
from scipy import sparse

from jmodnet.data.inputs import read_inputs
from tests.posterior.planted import scatter, study, unrefitted

TRUTH = study()
FRAME = pd.DataFrame(TRUTH.dataset.values, TRUTH.dataset.nodes, TRUTH.dataset.conditions)
LINKS = pd.DataFrame(
    [(f"r{r}", TRUTH.dataset.nodes[n]) for r, n in TRUTH.dataset.links],
    columns=["regulator", "target"],
)


def fitted(dataset, activity, build=unrefitted):
    return build(dataset, scatter(TRUTH._replace(dataset=dataset, activity=activity), 2, 6))


@cache
def bulk():
    """Fitted on the first 40 conditions."""
    return fitted(read_inputs(FRAME.iloc[:, :40], LINKS), TRUTH.activity[:, :40])


def cells(count=1200):
    """Each cell is in one of six conditions, and comes from one of five donors."""
    rng, kind = np.random.default_rng(0), np.arange(count) % 6
    rates = 0.15 * np.exp(FRAME.to_numpy()[:, kind]) * rng.uniform(0.5, 1.5, count)
    rates = np.vstack([rates, np.full(count, 20)])  # a gene that sets the depth
    obs = {"kind": [f"k{k}" for k in kind], "donor": [f"d{c % 5}" for c in range(count)]}
    return anndata.AnnData(
        sparse.csr_matrix(rng.poisson(rates).T.astype(np.float32)),
        pd.DataFrame(obs, [f"cell{c}" for c in range(count)]),
        pd.DataFrame(index=[*FRAME.index, "steady"]),
    )


@cache
def pooled(pool=None):
    dataset = read_inputs(cells(), LINKS, transform="counts", pool=pool)
    by_cell = pd.DataFrame(TRUTH.activity[:, np.arange(1200) % 6].T)
    activity = by_cell.groupby(dataset.pools.pool).mean().to_numpy().T
    truth = TRUTH._replace(assignment=np.r_[TRUTH.assignment, 3].astype(np.int32))
    return unrefitted(dataset, scatter(truth._replace(activity=activity), 2, 6))
