"""Each option of a fit, declared once. The flags, the keywords and their help follow from here.

Nothing heavy is imported, so that `--help` is instant.
"""

import inspect
import math
import os
import re
import textwrap
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, MISSING, Field, dataclass, field, fields
from functools import wraps
from numbers import Integral, Real
from pathlib import Path
from typing import Any, Literal, NamedTuple, ParamSpec, TypeVar, get_args, get_origin

from jmodnet.errors import InputError

MIN_NODES, MIN_CONDITIONS = 2, 3
MAX_CHAINS = 4096
# What the report calls a node and a regulator.
WORDS = {
    "genes": ("gene", "regulator"),
    "accounts": ("account", "influencer"),
    "nodes": ("node", "regulator"),
}

# The groups of `--help`.
INPUTS, VARIABLES, NETWORK = READING = "inputs", "reading the variables", "reading the network"
OUTPUT, MODEL, SAMPLING, RESOURCES = RUNNING = "output", "model", "sampling", "resources"


class Kind(NamedTuple):
    """What an option takes: how the command line spells it, and which values pass."""

    metavar: str | None = None
    parse: Callable[[str], Any] = str
    accepts: Callable[[Any], bool] = lambda _: True
    expected: str = ""
    choices: tuple[str, ...] | None = None


def one_of(*choices: str) -> Kind:
    expected = "one of " + ", ".join(map(repr, choices))
    return Kind(None, str, lambda x: isinstance(x, str) and x in choices, expected, choices)


def whole(least: int, most: float = math.inf) -> Kind:
    expected = f"a whole number from {least}" + (f" to {most:,}" if most < math.inf else "")
    return Kind("N", int, lambda x: _is_whole(x) and least <= x <= most, expected)


def _is_whole(value: Any) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool)


def _parse_modules(text: str) -> int | tuple[int, int] | str:
    if found := re.fullmatch(r"\s*(\d+)\s*[-,:]\s*(\d+)\s*", text):
        return int(found[1]), int(found[2])
    return int(text) if text.isdecimal() else text


def _is_modules(given: Any) -> bool:
    if isinstance(given, str):
        return given == "free"
    ends = given if isinstance(given, tuple | list) else (given, given)
    return len(ends) == 2 and all(map(_is_whole, ends)) and 1 <= ends[0] <= ends[1]


def _parse_priors(text: str) -> dict[str, float] | str:
    try:
        pairs = [(name.strip(), float(x)) for name, x in (p.split("=") for p in text.split(","))]
    except ValueError:
        return text
    return dict(pairs) if len(dict(pairs)) == len(pairs) else text


def _is_priors(given: Any) -> bool:
    return isinstance(given, Mapping) and all(
        isinstance(value, Real) and not isinstance(value, bool) for value in given.values()
    )


def _is_path(given: Any) -> bool:
    return isinstance(given, str | os.PathLike) and bool(os.fspath(given))


FILE, COLUMN = Kind("FILE"), Kind("COLUMN")
TITLES = Kind("TITLE,...", str, lambda x: isinstance(x, Iterable), "titles of columns")
FOLDER = Kind("DIR", str, _is_path, "the path of a folder")
SHARE = Kind("SHARE", float, lambda x: isinstance(x, Real) and 0 <= float(x) <= 1, "from 0 to 1")
SIZE = Kind("X", float, lambda x: isinstance(x, Real) and 0 <= float(x) < math.inf, "0 or more")
_RANGE = "a number from 1, a range such as 25-35 (in Python, (25, 35)), or free"
_POOLS = Kind(
    "N",
    int,
    lambda x: _is_whole(x) and (x == 0 or x >= MIN_CONDITIONS),
    f"0, or a whole number from {MIN_CONDITIONS}",
)
# These apply to new samples too.
SAMPLE_READING = (
    "names",
    "nodes_in",
    "layer",
    "decimal",
    "transform",
    "keep_columns",
    "drop_columns",
    "samples",
    "batch",
)
_PRIORS = "names, each once, with numbers, such as expected_parents=1 (in Python, a dict)"


def option(group: str, default: Any, text: str, kind: Kind | None = None, flag: str = "") -> Any:
    """Declare an option. A bool or a Literal needs no `kind`; None passes if it is the default."""
    about = {"group": group, "help": text, "kind": kind, "flag": flag}
    return field(default=default, metadata=about)


@dataclass(frozen=True, eq=False)
class Options:
    """The arguments of `jmodnet.fit`, in order, checked as far as they can be without the data."""

    variables: Any = option(
        INPUTS,
        MISSING,
        "a matrix of nodes and conditions: text, xlsx, Parquet, GCT, GEO, h5ad, loom or 10x",
        Kind("VARIABLES"),
    )
    network: Any = option(
        INPUTS, None, "links from regulators to targets: an edge list, matrix, SIF or GMT", FILE
    )
    candidates: Any = option(
        INPUTS, None, "the nodes that may be parents (default: the network's regulators)", FILE
    )
    model: Literal["extended", "paper"] = option(
        MODEL, "extended", "extended, or the paper's own model on its own sampler"
    )
    modules: int | tuple[int, int] | Literal["free"] | None = option(
        MODEL,
        None,
        "the number of modules, a range such as 25-35 (in Python, (25, 35)), or free for no limit "
        "(default: learned)",
        Kind("K", _parse_modules, _is_modules, _RANGE),
    )
    chains: int | None = option(
        SAMPLING,
        None,
        "independent chains, which are pooled (default: 4)",
        whole(1, MAX_CHAINS),
    )
    warmup: int | None = option(
        SAMPLING, None, "sweeps of each chain to discard (default: by model)", whole(0)
    )
    draws: int | None = option(
        SAMPLING,
        None,
        "sweeps of each chain to keep (default: by model; a fit goes on until it converges)",
        whole(1),
    )
    seed: int = option(SAMPLING, 0, "one seed gives one result", whole(0))
    progress: bool = option(RESOURCES, True, "show what was read, the progress and the time left")
    _: KW_ONLY
    thin: int | None = option(
        SAMPLING, None, "iterations of the sampler in one sweep (default: by model)", whole(1)
    )
    start_modules: int | None = option(
        SAMPLING, None, "the number of modules that the chains start from", whole(1)
    )
    names: Any = option(
        INPUTS, None, "a table of the nodes' other names, to match files and label results", FILE
    )
    annotations: Any = option(INPUTS, None, "terms of the nodes, to test the modules for", FILE)
    out: str | os.PathLike[str] | None = option(
        OUTPUT, None, "the folder of the checkpoints and the result", FOLDER
    )
    resume: bool = option(
        OUTPUT, False, "continue from the folder's checkpoint, if any; more draws lengthen the run"
    )
    overwrite: bool = option(OUTPUT, False, "replace the run or result in the folder")
    threads: int | None = option(
        RESOURCES, None, "the most threads to compute on (default: the job's processors)", whole(1)
    )
    device: Literal["auto", "cpu", "gpu"] = option(
        RESOURCES, "auto", "where to compute; auto is a GPU if JAX has one"
    )
    client: Any = option(
        RESOURCES,
        None,
        "run the chains on Dask: a scheduler's address, or in Python a dask.distributed.Client",
        Kind("ADDRESS"),
        flag="--scheduler",
    )
    signs: Any = option(INPUTS, None, "a table of regulators and their signs, + or -", FILE)
    nodes_in: Literal["auto", "rows", "columns"] = option(
        VARIABLES, "auto", "the axis that holds the nodes; auto finds it from the network"
    )
    layer: str | None = option(
        VARIABLES, None, "the layer of an h5ad or loom file, or a kind of 10x feature", Kind("NAME")
    )
    decimal: str | None = option(
        VARIABLES,
        None,
        "the decimal mark, . or , where 1,234 could be either",
        one_of(".", ",")._replace(metavar="MARK"),
    )
    transform: Literal["auto", "counts", "log", "none", "ratios"] = option(
        VARIABLES,
        "auto",
        "log is log2(1 + x); counts also evens out depth; ratios are log2 fold changes",
    )
    duplicates: Literal["mean", "sum", "error"] = option(
        VARIABLES, "mean", "what becomes of rows that share a name"
    )
    infinite: Literal["clip", "missing", "error"] = option(
        VARIABLES, "clip", "what becomes of infinite cells; clip is to the row's range"
    )
    constant: Literal["drop", "error"] = option(
        VARIABLES, "drop", "what becomes of rows that never vary"
    )
    max_missing: float = option(
        VARIABLES,
        0.5,
        "drop nodes that lack over this share of values; impute the rest",
        SHARE,
    )
    top_nodes: int | None = option(
        VARIABLES, None, "keep this many most variable nodes, and the candidates", whole(MIN_NODES)
    )
    groups: Any = option(
        VARIABLES, None, "a table of conditions and their groups, to average replicates", FILE
    )
    group_by: str | None = option(
        VARIABLES, None, "the column of that table, or of an h5ad's obs, with the groups", COLUMN
    )
    pool: int | None = option(
        VARIABLES,
        None,
        "average similar columns into this many pools; 0 for none (default: pool single cells)",
        _POOLS,
    )
    network_columns: str | Sequence[str] | None = option(
        NETWORK,
        None,
        "an edge list's columns, by title or by number from 1",
        Kind("REGULATOR,TARGET[,WEIGHT[,SIGN]]"),
    )
    direction: Literal["auto", "forward", "reverse"] = option(
        NETWORK, "auto", "forward: a matrix's rows, or the regulator column, are the regulators"
    )
    min_weight: float | None = option(
        NETWORK, None, "keep links whose weight is at least this size", SIZE
    )
    max_weight: float | None = option(
        NETWORK, None, "keep links whose weight is at most this size, as for p-values", SIZE
    )
    keep_columns: str | Sequence[str] | None = option(
        VARIABLES, None, "the columns that are data, by title; * stands for any text", TITLES
    )
    drop_columns: str | Sequence[str] | None = option(
        VARIABLES, None, "columns or samples to leave out, likewise", TITLES
    )
    min_cells: int | None = option(
        VARIABLES,
        None,
        "leave out nodes that are seen in fewer columns than this (default: 2% of "
        "single cells, and otherwise 0)",
        whole(0),
    )
    samples: Any = option(
        VARIABLES, None, "a table that describes the conditions, without averaging them", FILE
    )
    batch: Any = option(
        VARIABLES,
        None,
        "the column of the samples' table, or of an h5ad's obs, whose effect is to be removed",
        COLUMN,
    )
    words: str = option(
        OUTPUT,
        "genes",
        "the report and the figures speak of genes and regulators, accounts and influencers, or "
        "nodes and regulators; no column changes its name",
        one_of(*WORDS),
    )
    priors: Mapping[str, float] | None = option(
        MODEL,
        None,
        "change the extended model's priors: expected_parents, binding_share, effect_variance, "
        "linear_variance, switch_variance, direct_variance, activity_variance, z_variance, pi_mean "
        "or pi_weight (in Python, a dict)",
        Kind("NAME=X,...", _parse_priors, _is_priors, _PRIORS),
    )
    trusted_share: float | None = option(
        MODEL,
        None,
        "the share of a curated network's links that you know to be right, such as 0.95; "
        "confidences then start from it",
        SHARE,
    )

    def __post_init__(self) -> None:
        for declared in fields(self):
            value, kind = getattr(self, declared.name), kind_of(declared)
            if not (value is None and declared.default is None) and not kind.accepts(value):
                raise InputError(f"{flag(declared.name)} must be {kind.expected}, not {value!r}.")
        if self.out is None and (self.resume or self.overwrite):
            raise InputError("resume and overwrite need the run's folder. Give it as out.")
        if self.samples is not None and self.batch is None and self.group_by is None:
            raise InputError("--samples needs --batch or --group-by, to say which column to use.")
        low, high = self.min_weight, self.max_weight
        if self.network is None and (low, high) != (None, None):
            raise InputError(f"--{'max' if low is None else 'min'}-weight needs --network.")
        if self.network is None and self.trusted_share is not None:
            raise InputError("--trusted-share needs --network.")
        if low is not None and high is not None and low > high:
            raise InputError(f"--min-weight {low:g} is above --max-weight {high:g}. Swap them.")

    @property
    def folder(self) -> Path | None:
        return None if self.out is None else Path(os.path.expanduser(self.out))


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def kind_of(declared: Field[Any]) -> Kind:
    if get_origin(declared.type) is Literal:
        return one_of(*get_args(declared.type))
    return declared.metadata["kind"] or Kind()


Keywords = ParamSpec("Keywords")
Answer = TypeVar("Answer")


def keywords_of(
    declare: Callable[Keywords, Options],
) -> Callable[[Callable[[Options], Answer]], Callable[Keywords, Answer]]:
    """Let a function of Options take them as its own arguments, with their signature and help."""

    def decorate(function: Callable[[Options], Answer]) -> Callable[Keywords, Answer]:
        @wraps(function)
        def call(*args: Keywords.args, **keywords: Keywords.kwargs) -> Answer:
            return function(declare(*args, **keywords))

        answer = function.__annotations__["return"]
        signature = inspect.signature(declare).replace(return_annotation=answer)
        call.__signature__ = signature  # type: ignore[attr-defined]
        call.__annotations__ = {f.name: f.type for f in fields(Options)} | {"return": answer}
        lines = (f"    {f.name}: {f.metadata['help']}" for f in fields(Options))
        listed = "\n".join(textwrap.fill(line, 96, subsequent_indent=" " * 8) for line in lines)
        call.__doc__ = f"{inspect.getdoc(function)}\n\nArgs:\n{listed}"
        return call

    return decorate
