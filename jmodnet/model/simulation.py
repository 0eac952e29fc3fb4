"""Draw data with a known answer from either model."""

import gzip
import math
import numbers
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
from scipy import optimize, sparse, special
from scipy.sparse.linalg import splu

from jmodnet import saving
from jmodnet.data.clustering import unit_rows
from jmodnet.errors import InputError
from jmodnet.machine import check_matrix
from jmodnet.model import priors
from jmodnet.model.switch import side

MAX_CORRELATION = 0.6  # between module profiles, where ATTEMPTS draws can reach it
ATTEMPTS = 30
RECENT_MODULES = 32  # a new profile is compared with these, and with all that share a parent
EXTENDED_SWITCH = 0.3
EXTENDED_SPREAD = math.sqrt(0.2)  # ω
LOADING_SPREAD = 0.5  # standard deviation of a node's size of response, around 1
BACKGROUND_SPREAD = 0.5  # standard deviation of u_r and of v_n

FILES = (
    "expression.tsv.gz",
    "network.tsv",
    "gold.tsv",
    "candidates.tsv",
    "true_modules.tsv",
    "true_parents.tsv",
    "true_activity.tsv",
)

Range = float | tuple[float, float]


@dataclass(frozen=True, eq=False)
class Simulation:
    """The inputs of a fit, and the truth behind them."""

    variables: pd.DataFrame  # nodes × conditions
    network: pd.DataFrame  # regulator, target
    candidates: list[str]
    modules: pd.DataFrame  # node, module; the extended model puts no candidate in a module
    parents: pd.DataFrame  # module, regulator, gamma_lo, gamma_hi, z, w, pi
    links: pd.DataFrame  # regulator, target: each parent with each node of its module
    activity: pd.DataFrame  # candidates × conditions

    def save(self, folder: str | os.PathLike[str], overwrite: bool = False) -> None:
        """Write the inputs, the true links as gold.tsv, and the rest of the truth."""
        folder = Path(folder).expanduser()
        saving.recover(folder)
        own, keep = saving.written(folder, FILES), set[str]()
        if FILES[-1] not in saving.listed(folder) and all((folder / n).is_file() for n in FILES):
            keep = set(FILES)  # a simulation from before there was a manifest
        saving.check_own(folder, FILES, own | keep)
        if (own or keep) and not overwrite:
            raise InputError(
                f"{folder} holds a simulation. Change --out, or replace it with --overwrite."
            )
        inputs = self.variables.round(4).reset_index(), self.network, self.links
        truth = self.modules, self.parents, self.activity.reset_index()
        tables = *inputs, pd.DataFrame({"regulator": self.candidates}), *truth
        with saving.lock_folder(folder):
            saving.replace_files(folder, map(_file, FILES, tables), own, keep)


def _file(name: str, table: pd.DataFrame) -> tuple[str, bytes]:
    text = table.to_csv(sep="\t", index=False, lineterminator="\n").encode()
    return name, gzip.compress(text, mtime=0) if name.endswith(".gz") else text


class _Program(NamedTuple):
    """One module's E parents, and the profile that they give it."""

    regulator: np.ndarray  # (E,), as are the next four
    gamma_lo: np.ndarray
    gamma_hi: np.ndarray
    z: np.ndarray
    w: np.ndarray
    profile: np.ndarray  # (C,)


def simulate(
    nodes: int = 200,
    modules: int = 4,
    conditions: int = 50,
    candidates: int = 10,
    seed: int = 0,
    *,
    model: Literal["paper", "extended"] = "paper",
    parents: int | tuple[int, int] = (1, 3),
    noise: float = 1.0,
    binding: Range = (0.3, 0.9),
    background: float = 0.05,
    idle_binding: float = 0.0,
    shared_profiles: float = 0.0,
    dropout: float = 0.0,
    switch: float | None = None,
    rho: Range = (0.3, 0.9),
) -> Simulation:
    """Draw node variables and a network from a random module network.

    A range is a (low, high) pair to draw from uniformly, or one number.

    Args:
        nodes: Rows of the variables. The first `candidates` of them are the candidate parents.
        model: "paper" has a hard switch and parents that lie in modules. "extended" has a smooth
            switch, loadings, unexplained profile, uneven background binding and `rho`.
        parents: The range of a module's number of parents. No two modules get the same set.
        noise: The standard deviation of a node around its module.
        binding: The range of π, the share of a module that a parent is linked to.
        background: The chance of any other link.
        idle_binding: The mean number of candidates per module that bind like a parent and have
            no effect.
        shared_profiles: The share of modules, up to 0.5, that have another's profile. One parent
            differs and has the same activity, so that the network is what tells the two apart.
        dropout: If above 0, the variables are Poisson counts with this share of zeros.
        switch: Half the gap between γ_hi and γ_lo. By default the paper's model draws the two
            apart from each other, and the extended model has 0.3.
        rho: The range of the correlation between a candidate's activity and its own expression.
            The extended model alone uses it.
    """
    if model not in ("paper", "extended"):
        raise InputError(f'model is {model!r}. Give "paper" or "extended".')
    for name, count, least in (
        ("modules", modules, 1),
        ("conditions", conditions, 3),
        ("candidates", candidates, 1),
        ("seed", seed, 0),
    ):
        _check(name, count, least, whole=True)
    _check("nodes", nodes, candidates + 2 * modules, whole=True, why=" (candidates + 2 × modules)")
    for name, value, most in (
        ("noise", noise, math.inf),
        ("background", background, 1),
        ("idle_binding", idle_binding, candidates),
        ("shared_profiles", shared_profiles, 0.5),
        ("dropout", dropout, 0.999),
        ("switch", 0 if switch is None else switch, math.inf),
    ):
        _check(name, value, 0, most)
    counts = _range("parents", parents, math.inf, whole=True)
    binding, rho = _range("binding", binding, 1), _range("rho", rho, 1)
    check_matrix("The simulation", nodes, conditions, "Ask for fewer nodes or conditions.")

    rng, paper = np.random.default_rng(seed), model == "paper"
    assignment = _assign(rng, nodes, modules, candidates)
    measured = rng.standard_normal((candidates, conditions))
    tie = rng.uniform(*rho, (candidates, 1))
    activity = tie * measured + np.sqrt(1 - tie**2) * rng.standard_normal(measured.shape)
    twins = min(round(shared_profiles * modules), modules // 2)
    if switch is None and not paper:
        switch = EXTENDED_SWITCH
    sizes = _parent_counts(rng, counts, modules - twins, candidates - twins)
    programs = _programs(rng, sizes, activity[: candidates - twins], measured, switch, paper)
    for twin, original in zip(range(candidates - twins, candidates), programs[:], strict=False):
        activity[twin] = activity[original.regulator[0]]
        wander = np.sqrt(1 - tie[twin] ** 2) * rng.standard_normal(conditions)
        measured[twin] = tie[twin] * activity[twin] + wander
        programs.append(original._replace(regulator=np.r_[twin, original.regulator[1:]]))

    module = np.repeat(np.arange(modules), [len(program.regulator) for program in programs])
    edges = pd.DataFrame({"module": module})
    for field in _Program._fields[:-1]:
        edges[field] = np.concatenate([getattr(program, field) for program in programs])
    edges["pi"] = rng.uniform(*binding, len(edges))
    values = np.stack([program.profile for program in programs])[assignment]
    residuals = noise * rng.standard_normal(values.shape)
    if paper:
        values += _propagate(residuals, assignment, edges, modules, candidates)
    else:
        values *= rng.normal(1, LOADING_SPREAD, (nodes, 1))
        values += residuals
        values[:candidates], assignment[:candidates] = measured, modules
    rates = _binding_rates(rng, edges, candidates, modules, binding, idle_binding)
    bound = _network(rng, rates, assignment, background, 0 if paper else BACKGROUND_SPREAD)
    values = _counts(rng, values, dropout) if dropout else values
    return _labelled(values, bound, assignment, edges, activity, modules)


def _check(
    name: str, value: Any, low: float, high: float = math.inf, whole: bool = False, why: str = ""
) -> None:
    kind = numbers.Integral if whole else numbers.Real
    if isinstance(value, bool) or not (
        isinstance(value, kind) and low <= float(value) <= high and math.isfinite(value)
    ):
        span = f"of at least {low}" if high == math.inf else f"from {low} to {high}"
        raise InputError(f"{name} is {value!r}. Give a {'whole ' * whole}number {span}{why}.")


def _range(name: str, value: Any, high: float, whole: bool = False) -> tuple[Any, Any]:
    ends = list(value) if isinstance(value, tuple | list) else [value]
    for end in ends:
        _check(name, end, 0, high, whole)
    if len(ends) not in (1, 2) or ends[0] > ends[-1]:
        raise InputError(f"{name} is {value!r}. Give one number, or a low and a high one.")
    return ends[0], ends[-1]


def _assign(rng: np.random.Generator, nodes: int, modules: int, candidates: int) -> np.ndarray:
    """Assign nodes with equal weights, after two that are no candidates for each module."""
    assignment = rng.integers(modules, size=nodes)
    founders = candidates + rng.choice(nodes - candidates, 2 * modules, replace=False)
    assignment[founders] = np.repeat(np.arange(modules), 2)
    return assignment


def _parent_counts(
    rng: np.random.Generator, span: tuple[int, int], modules: int, candidates: int
) -> list[int]:
    """Draw each module's number of parents, among those for which an unused set is left."""
    sizes = range(span[0], min(span[1], candidates) + 1)
    left = {size: math.comb(candidates, size) for size in sizes}
    if sum(left.values()) < modules or candidates < 1:
        raise InputError(
            f"There are too few candidates to give each module its own set of {span[0]} to "
            f"{span[1]} parents. Ask for more candidates, or fewer modules or shared profiles."
        )
    counts = []
    for _ in range(modules):
        counts.append(int(rng.choice([size for size in sizes if left[size]])))
        left[counts[-1]] -= 1
    return counts


def _programs(
    rng: np.random.Generator,
    sizes: list[int],
    activity: np.ndarray,
    measured: np.ndarray,
    switch: float | None,
    paper: bool,
) -> list[_Program]:
    """Give each module a set of parents of its own, and a profile unlike the others'."""
    programs: list[_Program] = []
    taken: set[bytes] = set()
    children: list[list[int]] = [[] for _ in activity]
    shapes = np.zeros((len(sizes), activity.shape[1]))
    for module, size in enumerate(sizes):
        attempts: list[tuple[float, _Program, np.ndarray]] = []
        while len(attempts) < ATTEMPTS:
            regulator = np.sort(rng.choice(len(activity), size, replace=False))
            if regulator.tobytes() in taken:
                continue
            program = _program(rng, regulator, activity, measured, switch, paper)
            shape = unit_rows(program.profile - program.profile.mean())
            rivals = [*range(max(0, module - RECENT_MODULES), module)]
            rivals += [child for parent in regulator for child in children[parent]]
            attempts.append((np.abs(shapes[rivals] @ shape).max(initial=0), program, shape))
            if attempts[-1][0] < MAX_CORRELATION:
                break
        _, program, shapes[module] = min(attempts, key=lambda attempt: attempt[0])
        programs.append(program)
        taken.add(program.regulator.tobytes())
        for parent in program.regulator:
            children[parent].append(module)
    return programs


def _program(
    rng: np.random.Generator,
    regulator: np.ndarray,
    activity: np.ndarray,
    measured: np.ndarray,
    switch: float | None,
    paper: bool,
) -> _Program:
    size, own = len(regulator), activity[regulator]
    signs = rng.choice([-1.0, 1.0], (2, size))
    low, high = signs * rng.uniform(0.5, 1.5, (2, size))
    if switch is not None:
        low, high = low - signs[1] * switch, low + signs[1] * switch
    z = rng.normal(0, math.sqrt(priors.DEFAULT.z_variance), size)
    w = np.resize(rng.uniform(-0.2, 0.2, 1 if paper else size), size)
    above = (1 + side(own, z, hard=paper)) / 2
    profile = low @ own + (high - low) @ (above * own)
    if not paper:
        profile += w @ (measured[regulator] - own) + rng.normal(0, EXTENDED_SPREAD, len(profile))
    return _Program(regulator, low, high, z, w, profile)


def _propagate(
    noise: np.ndarray, assignment: np.ndarray, edges: pd.DataFrame, modules: int, candidates: int
) -> np.ndarray:
    """Return (I − W)⁻¹ noise, by solving for what each module gets from its parents."""
    module, regulator, w = (edges[name].to_numpy() for name in ("module", "regulator", "w"))
    inflow = sparse.csr_array((w, (module, regulator)), (modules, candidates)) @ noise[:candidates]
    feedback = sparse.csc_array((w, (module, assignment[regulator])), (modules, modules))
    solver = splu(sparse.eye_array(modules, format="csc") - feedback)
    return noise + solver.solve(inflow)[assignment]


def _binding_rates(
    rng: np.random.Generator,
    edges: pd.DataFrame,
    candidates: int,
    modules: int,
    binding: tuple[float, float],
    idle_binding: float,
) -> list[dict[int, float]]:
    """Return, for each candidate, its rate in the modules that it binds above background."""
    rates: list[dict[int, float]] = [{} for _ in range(candidates)]
    for module, regulator, pi in zip(edges.module, edges.regulator, edges.pi, strict=True):
        rates[regulator][module] = pi
    wanted = min(round(idle_binding * modules), candidates * modules - len(edges))
    while wanted:
        regulator, module = rng.integers(candidates), int(rng.integers(modules))
        if module not in rates[regulator]:
            rates[regulator][module] = rng.uniform(*binding)
            wanted -= 1
    return rates


def _network(
    rng: np.random.Generator,
    rates: list[dict[int, float]],
    assignment: np.ndarray,
    background: float,
    spread: float,
) -> list[np.ndarray]:
    """Return each candidate's targets."""
    node_logits = special.logit(background) + rng.normal(0, spread, len(assignment))
    targets = []
    for own in rates:
        by_module = np.full(assignment.max() + 1, np.nan)
        by_module[list(own)] = list(own.values())
        rate = by_module[assignment]
        rate = np.where(np.isnan(rate), special.expit(node_logits + rng.normal(0, spread)), rate)
        targets.append(np.flatnonzero(rng.random(len(rate)) < rate))
    return targets


def _counts(rng: np.random.Generator, values: np.ndarray, zeros: float) -> np.ndarray:
    """Read values as log₂ rates, with uneven nodes and depths, shifted to give these zeros."""
    nodes, conditions = values.shape
    log_rate = math.log(2) * values + rng.normal(0, 0.5, (nodes, 1))
    log_rate += rng.normal(0, 0.25, conditions)
    sample = rng.choice(log_rate.ravel(), 100_000)

    def rate(logs: np.ndarray) -> np.ndarray:
        return np.exp(np.minimum(logs, 20))

    reach = np.abs(sample).max() + 30
    shift = optimize.brentq(lambda s: np.exp(-rate(sample + s)).mean() - zeros, -reach, reach)
    return rng.poisson(rate(log_rate + shift))


def _names(prefix: str, count: int) -> np.ndarray:
    return np.array([f"{prefix}{i + 1:0{len(str(count))}}" for i in range(count)], object)


def _labelled(
    values: np.ndarray,
    bound: list[np.ndarray],
    assignment: np.ndarray,
    edges: pd.DataFrame,
    activity: np.ndarray,
    modules: int,
) -> Simulation:
    """Name everything. Modules are M1, M2, … by size, as in a result."""
    candidates = _names("R", len(activity))
    nodes = np.r_[candidates, _names("N", len(values) - len(activity))]
    conditions = _names("C", values.shape[1])
    member = assignment < modules
    rank = np.argsort(np.argsort(-np.bincount(assignment[member]), kind="stable"))
    ids = np.array([f"M{place + 1}" for place in rank], object)
    membership = pd.DataFrame({"node": nodes[member], "module": ids[assignment[member]]})
    edges = edges.iloc[np.lexsort((edges.regulator, rank[edges.module]))].reset_index(drop=True)
    edges = edges.assign(module=ids[edges.module], regulator=candidates[edges.regulator])
    links = edges[["module", "regulator"]].merge(membership).rename(columns={"node": "target"})
    regulators = np.repeat(candidates, [len(targets) for targets in bound])
    return Simulation(
        variables=pd.DataFrame(values, pd.Index(nodes, name="node"), conditions),
        network=pd.DataFrame({"regulator": regulators, "target": nodes[np.concatenate(bound)]}),
        candidates=list(candidates),
        modules=membership,
        parents=edges,
        links=links[["regulator", "target"]],
        activity=pd.DataFrame(activity, pd.Index(candidates, name="regulator"), conditions),
    )
