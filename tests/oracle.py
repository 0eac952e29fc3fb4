"""The extended model written a second time, densely, in NumPy and SciPy.

It shares no arithmetic and no constant with the package: only the containers of a draw.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special, stats

from jmodnet.model.priors import StructurePrior
from jmodnet.model.state import ChainState, ModelInputs, new_edges

SCORES = np.arange(-6, 7) / 2
SCORE_CHANCES = stats.norm.pdf(SCORES) / stats.norm.pdf(SCORES).sum()


@dataclass
class Tiny:
    """A problem small enough to draw thousands of times. Every kind of candidate is present."""

    nodes: int = 6
    conditions: int = 4
    min_modules: int = 1
    max_modules: int = 4
    edge_odds: float = 0.5

    def __post_init__(self):
        rng = np.random.default_rng(1)
        dimensions = self.conditions - 1
        raw = rng.normal(size=(self.conditions, dimensions))
        self.axes = np.linalg.qr(raw - raw.mean(0))[0]
        self.variances = np.linspace(0.4, 1.6, dimensions)
        self.colour = (self.axes * np.sqrt(self.variances)).T
        self.whiten = self.axes / np.sqrt(self.variances)
        self.has_row = np.array([True, True, False, True])
        self.assayed = np.array([True, True, True, False])
        self.measured = 1.5 * rng.normal(size=(4, dimensions)) * self.has_row[:, None]
        self.informed = np.array([True, False, True, True])
        self.readout = 1.5 * rng.normal(size=(4, dimensions)) * self.informed[:, None]
        steps = np.arange(1, min(4, self.nodes))
        self.neighbours = (np.arange(self.nodes)[:, None] + steps) % self.nodes

    def draw_state(self, rng):
        """One exact draw from the prior."""
        counts = np.arange(1, self.max_modules + 1)
        while True:
            slots = rng.choice(counts, p=0.9**counts / (0.9**counts).sum())
            assignment = rng.choice(slots, self.nodes, p=rng.dirichlet(np.ones(slots)))
            if len(set(assignment)) >= self.min_modules:
                break
        module, regulator = np.nonzero(
            rng.random((slots, 4)) < self.edge_odds / (1 + self.edge_odds)
        )
        edges, share, rho, u_mean = len(module), rng.random(), rng.random(4), rng.normal(-4, 2)
        u = rng.normal(u_mean, 2, 4)
        tie = (rho * self.informed)[:, None]
        tail = special.betaincc(2, 3, special.expit(u[regulator]))
        return ChainState(
            assignment=assignment.astype(np.int32),
            level=rng.choice(13, self.nodes, p=SCORE_CHANCES).astype(np.int32),
            loading=rng.normal(1, 0.5, self.nodes),
            noise=1 / rng.gamma(2, size=slots),
            spread=0.2
            / special.gammaincinv(2, rng.random(slots) * special.gammainc(2, 0.2 / 0.15)),
            edges=new_edges(
                regulator,
                module=module,
                gamma_mid=rng.normal(0, 0.1**0.5, edges),
                gamma_half=rng.normal(0, np.where(rng.random(edges) < share, 0.1, 0.003) ** 0.5),
                w=rng.normal(0, 0.003**0.5, edges),
                z=rng.normal(0, 0.5, edges),
                pi=special.betainccinv(2, 3, rng.random(edges) * tail),
                indirect=(rng.random(edges) < 0.5) & self.assayed[regulator],
            ),
            activity=rng.normal(tie * self.readout, np.sqrt(1 - tie**2)).astype(np.float32),
            rho=rho,
            u=u,
            u_mean=u_mean,
            v_scale=abs(rng.normal()),
            switch_share=share,
        )

    def expected(self, state):
        """The (K, D) whitened profiles that the parents predict."""
        profiles = np.zeros((len(state.noise), self.conditions))
        activity, y = state.activity @ self.colour, self.measured @ self.colour
        for edge in state.edges:
            r, low = edge["regulator"], edge["gamma_mid"] - edge["gamma_half"]
            gamma = low + 2 * edge["gamma_half"] * special.expit((activity[r] - edge["z"]) / 0.25)
            direct = self.has_row[r] * edge["w"] * (y[r] - activity[r])
            profiles[edge["module"]] += gamma * activity[r] + direct
        return profiles @ self.whiten

    def link_chances(self, state):
        chances = special.expit(state.u[:, None] + state.v_scale * SCORES[state.level])
        for edge in state.edges[~state.edges["indirect"]]:
            chances[edge["regulator"], state.assignment == edge["module"]] = edge["pi"]
        return chances

    def draw_data(self, rng, state):
        """Whitened rows, and the (R, n) network."""
        profiles = rng.normal(self.expected(state), np.sqrt(state.spread)[:, None])
        scale = np.sqrt(state.noise)[state.assignment, None]
        x = rng.normal(state.loading[:, None] * profiles[state.assignment], scale)
        bound = (rng.random((4, self.nodes)) < self.link_chances(state)) & self.assayed[:, None]
        return x.astype(np.float32), bound

    def inputs(self, x, bound):
        return ModelInputs(
            x,
            self.measured.astype(np.float32),
            self.has_row,
            self.readout.astype(np.float32),
            self.informed,
            self.assayed,
            np.append(0, bound.sum(0).cumsum()).astype(np.int32),
            np.nonzero(bound.T)[1].astype(np.int32),
            self.neighbours.astype(np.int32),
            np.ascontiguousarray(self.whiten, np.float32),
            np.ascontiguousarray(self.colour, np.float32),
            StructurePrior(self.min_modules, self.max_modules, float(np.log(self.edge_odds))),
        )

    def log_density(self, state, x, bound):
        """The joint log-density, with one dense normal for each module's rows."""
        s, slots, norm = state, len(state.noise), stats.norm.logpdf
        sizes = np.bincount(s.assignment, minlength=slots)
        total = slots * np.log(0.9) + special.gammaln(slots) - special.gammaln(self.nodes + slots)
        total += special.gammaln(sizes + 1).sum() + np.log(SCORE_CHANCES[s.level]).sum()
        chance = self.edge_odds / (1 + self.edge_odds)
        total += len(s.edges) * np.log(chance) + (4 * slots - len(s.edges)) * np.log1p(-chance)
        total += self.assayed[s.edges["regulator"]].sum() * np.log(0.5)

        tie = (s.rho * self.informed)[:, None]
        total += norm(s.activity, tie * self.readout, np.sqrt(1 - tie**2)).sum()
        half = (1 - s.switch_share) * stats.norm.pdf(s.edges["gamma_half"], 0, 0.003**0.5)
        half += s.switch_share * stats.norm.pdf(s.edges["gamma_half"], 0, 0.1**0.5)
        total += (
            np.log(half) + norm(s.edges["gamma_mid"], 0, 0.1**0.5) + norm(s.edges["z"], 0, 0.5)
        ).sum()
        total += norm(s.edges["w"], 0, 0.003**0.5).sum() + norm(s.loading, 1, 0.5).sum()
        spread = stats.invgamma(2, scale=0.2)
        total += (
            spread.logpdf(s.spread) - spread.logsf(0.15) + stats.invgamma.logpdf(s.noise, 2)
        ).sum()
        total += (
            norm(s.u_mean, -4, 2) + norm(s.u, s.u_mean, 2).sum() + stats.halfnorm.logpdf(s.v_scale)
        )
        floor = special.expit(s.u[s.edges["regulator"]])
        total += (stats.beta.logpdf(s.edges["pi"], 2, 3) - stats.beta.logsf(floor, 2, 3)).sum()

        for k, expected in enumerate(self.expected(s)):
            if sizes[k]:
                a = s.loading[s.assignment == k]
                between = s.spread[k] * np.outer(a, a) + s.noise[k] * np.eye(len(a))
                covariance = np.kron(between, np.eye(len(expected)))
                rows = x[s.assignment == k].ravel()
                total += stats.multivariate_normal.logpdf(rows, np.kron(a, expected), covariance)
        return total + stats.bernoulli.logpmf(bound, self.link_chances(s))[self.assayed].sum()

    def features(self, state, x, bound):
        """Numbers that describe a state, and how it fits the data, whatever the slots' labels."""
        s = state
        sizes = np.bincount(s.assignment, minlength=len(s.noise))
        misfit = x - s.loading[:, None] * self.expected(s)[s.assignment]
        variance = s.noise[s.assignment] + s.spread[s.assignment] * s.loading**2
        chances = self.link_chances(s)
        same = s.assignment[:, None] == s.assignment
        unit = x / np.linalg.norm(x, axis=1, keepdims=True)
        tie = (s.rho * self.informed)[:, None]
        floor = special.expit(s.u[s.edges["regulator"]])
        return {
            "slots": len(sizes),
            "occupied": np.count_nonzero(sizes),
            "together": same.sum(),
            "first pair": same[0, 1],
            "likeness": (same * (misfit @ misfit.T / np.sqrt(np.outer(variance, variance)))).sum(),
            "direction": (same * (unit @ unit.T)).sum(),
            "edges": len(s.edges),
            "indirect": s.edges["indirect"].sum(),
            "links": sizes[s.edges["module"]].sum(),
            "first parent": (s.edges["regulator"] == 0).sum(),
            "last parent": (s.edges["regulator"] == 3).sum(),
            "misfit": np.log((misfit**2).sum(1) / variance).sum(),
            "binding": np.log(np.where(bound, chances, 1 - chances))[self.assayed].sum(),
            "noise": np.log(s.noise[s.assignment]).sum(),
            "spread": np.log(s.spread[s.assignment] - 0.15).sum(),
            "slot noise": np.log(s.noise).mean(),
            "loading": s.loading.sum(),
            "loading square": ((s.loading - 1) ** 2).sum(),
            "gamma_mid": (s.edges["gamma_mid"] ** 2 - 0.1).sum(),
            "gamma_half": (s.edges["gamma_half"] ** 2).sum(),
            "switches": (s.switch_share - 0.5) * (np.abs(s.edges["gamma_half"]) - 0.15).sum(),
            "w": (s.edges["w"] ** 2 - 0.003).sum(),
            "z": (s.edges["z"] ** 2 - 0.25).sum(),
            "pi": ((s.edges["pi"] - floor) / (1 - floor) - 0.4).sum(),
            "activity": ((s.activity - tie * self.readout) ** 2 / (1 - tie**2)).sum(),
            "agreement": (s.activity * self.readout).sum(),
            "rho": s.rho.sum(),
            "u": s.u.sum(),
            "u on edges": floor.sum(),
            "u around mean": ((s.u - s.u_mean) ** 2).sum(),
            "u_mean": s.u_mean,
            "v_scale": np.log(s.v_scale),
            "level": SCORES[s.level] @ bound.sum(0),
            "level square": (SCORES[s.level] ** 2).sum(),
            "switch_share": s.switch_share,
        }
