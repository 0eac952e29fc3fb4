"""The paper's posterior, and the sums over its data that proposals are built from."""

from collections.abc import Sequence

import numpy as np

from jmodnet.data.clustering import group_sums
from jmodnet.data.dataset import Dataset
from jmodnet.kernels.placement import Placement
from jmodnet.model.density import log_density_terms
from jmodnet.model.switch import switched
from jmodnet.paper.accept import Terms
from jmodnet.paper.batch import Batch
from jmodnet.paper.density import PaperObserved, paper_model
from jmodnet.paper.structure import Structure, StructurePrior
from jmodnet.paper.target import Arrays, Target, heeded

EDGE_SITES = ("gamma_lo", "gamma_hi", "z", "pi")
OTHER_SITES = ("activity", "w", "pi_background")


class PaperTarget(Target):
    """Give one data set for all chains, or one for each; they must be of one size.

    `held` is for a structure that no move changes, and which need not be identifiable.
    """

    edge_sites = EDGE_SITES
    scanned = (*EDGE_SITES, "parents", "w")

    def __init__(
        self,
        datasets: Sequence[Dataset],
        prior: StructurePrior,
        placement: Placement,
        held: bool = False,
    ) -> None:
        self.conditions = len(datasets[0].conditions)
        self.assayed = np.stack([dataset.assayed for dataset in datasets])
        self.candidate_rows = np.stack([dataset.candidate_rows for dataset in datasets])
        # A node's values, its links and a 1: the terms of `totals`.
        self.rows = np.stack([_rows(dataset) for dataset in datasets])
        values, links, _ = self.split(self.rows)
        self.measured = np.take_along_axis(values, self.candidate_rows[..., None], 1)
        self.measured[self.candidate_rows < 0] = 0
        data = {"squares": np.square(values).sum(1), "links": links.sum((1, 2))}
        data |= {"measured": self.measured, "assayed": self.assayed}
        super().__init__(_terms, data | {"held": np.full(len(values), held)}, prior, placement)

    def split(self, totals: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the (..., C) sums of values, (..., R) counts of links and (...) sizes."""
        return totals[..., : self.conditions], totals[..., self.conditions : -1], totals[..., -1]

    def rows_of(self, chain: np.ndarray, node: np.ndarray) -> np.ndarray:
        return self.rows[chain % len(self.rows), node]

    def with_totals(self, batch: Batch) -> Batch:
        slots = batch["parents"].shape[1]
        each = [
            group_sums(self.rows[chain % len(self.rows)], assignment, slots)
            for chain, assignment in enumerate(batch["assignment"])
        ]
        return batch | {"totals": np.stack(each)}

    def reassigned(self, batch: Batch, assignment: np.ndarray) -> Batch:
        chain, node = np.nonzero(assignment != batch["assignment"])
        rows, totals = self.rows_of(chain, node), batch["totals"]
        chains, slots, _ = totals.shape
        cells = [chain * slots + each[chain, node] for each in (assignment, batch["assignment"])]
        change = group_sums(np.r_[rows, -rows], np.concatenate(cells), chains * slots)
        return batch | {"assignment": assignment, "totals": totals + change.reshape(totals.shape)}

    def homes(self, batch: Batch) -> np.ndarray:
        """Return (B, R), the slot that holds each candidate, or -1."""
        chain = np.arange(len(batch["assignment"]))[:, None]
        return np.where(
            self.candidate_rows < 0, -1, batch["assignment"][chain, self.candidate_rows]
        )

    def residuals(self, batch: Batch, means: np.ndarray | None = None) -> np.ndarray:
        """Return (B, R, C): each candidate's row less its module's mean, by default the data's."""
        if means is None:
            sums, _, size = self.split(batch["totals"])
            means = sums / np.maximum(size, 1)[..., None]
        home = self.homes(batch)
        residuals = self.measured - means[np.arange(len(home))[:, None], home]
        residuals[home < 0] = 0
        return residuals

    def pack(self, batch: Batch, edges: tuple[np.ndarray, ...]) -> Arrays:
        sums, links, size = self.split(batch["totals"])
        packed = {name: batch[name] for name in (*OTHER_SITES, "assignment")}
        return packed | {
            "sums": sums,
            "size": size,
            "links": links[edges],
            "home": self.homes(batch),
        }


def module_means(batch: Batch) -> np.ndarray:
    """Return Γμᴿ by module, (B, K, C)."""
    chains, slots, _ = batch["parents"].shape
    edges = chain, module, regulator = np.nonzero(batch["parents"])
    low, high, z = (batch[name][edges] for name in ("gamma_lo", "gamma_hi", "z"))
    activity = batch["activity"][chain, regulator]
    driven = switched(activity, (high + low) / 2, (high - low) / 2, z, hard=True)
    return group_sums(driven, chain * slots + module, chains * slots).reshape(chains, slots, -1)


def _rows(dataset: Dataset) -> np.ndarray:
    links = dataset.bound().T & dataset.assayed
    return np.c_[dataset.values, links, np.ones(len(links))]


def _terms(state: Arrays, data: Arrays, prior: StructurePrior, heed: Terms) -> Arrays:
    observed = PaperObserved(
        **data,
        size=state["size"],
        sums=state["sums"],
        home=state["home"],
        edge_links=state["links"],
    )
    structure = Structure(
        *(state[n] for n in ("assignment", "live", "module", "regulator", "parents"))
    )
    params = {name: state[name] for name in EDGE_SITES + OTHER_SITES}
    terms = heeded(log_density_terms(paper_model, params, observed, structure, prior), heed)
    # No scan changes these two, and what a caller leaves unused is not computed.
    fixed = terms["partition"] + terms["activity"].sum()
    scanned = sum(t.sum() for name, t in terms.items() if name not in ("partition", "activity"))
    return {
        "total": scanned + fixed,
        "scanned": scanned,
        "activity": terms["activity"].sum(0) + terms["variables"],
        "pi": terms["pi"] + terms["edge_links"],
        "pi_background": terms["pi_background"] + terms["other_links"],
    }
