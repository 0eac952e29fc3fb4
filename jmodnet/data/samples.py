"""Read new samples as the fitted ones were read, and line their rows up with the fit's nodes."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from jmodnet.data import probes
from jmodnet.data.columns import read_groups, sum_rows
from jmodnet.data.dataset import Dataset
from jmodnet.data.inputs import node_matcher, read_nodes
from jmodnet.data.scale import choose_scale
from jmodnet.data.transform import Transform, dense, learn_transform, times_seen
from jmodnet.errors import InputError
from jmodnet.options import Options
from jmodnet.readers import files
from jmodnet.readers.matching import Synonyms
from jmodnet.readers.matrix import Matrix
from jmodnet.readers.names import read_name_table
from jmodnet.readers.notes import Notes, counted, side_by_side

BLOCK = 8192  # cells of an AnnData
MOST_NODES = 0.8
_WORDS = {"none": "used as they are", "log": "logged", "counts": "scaled to equal depth and logged"}


def is_anndata(source: Any) -> bool:
    """Whether it is an AnnData, or is named as a file of one."""
    if files.is_path(source):
        return Path(source).suffix.lower() == ".h5ad"
    return hasattr(source, "obs_names") and hasattr(source, "var_names")


def read_blocks(
    options: Options, known: set[str], names: Synonyms, notes: Notes
) -> Iterator[Matrix]:
    """Yield nodes by samples: an AnnData's cells in blocks, and anything else whole."""
    source = options.variables
    if is_anndata(source) and options.keep_columns is None and options.drop_columns is None:
        block, axis = read_nodes(source, known, names, options, notes, slice(0, BLOCK))
        if axis == "columns":
            yield block
            options, start = replace(options, nodes_in="columns"), BLOCK
            while len(block.columns) == BLOCK:
                cells, start = slice(start, start + BLOCK), start + BLOCK
                block = read_nodes(source, known, names, options, Notes(), cells)[0]
                if block.columns:
                    yield block
            return
    yield read_nodes(source, known, names, options, notes)[0]


def label_samples(samples: Matrix, source: Any, column: str | None, notes: Notes) -> list[str]:
    """Return each sample's label, from whatever `read_groups` takes or from an AnnData's obs."""
    if is_anndata(source):
        blocks = read_blocks(Options(source, nodes_in="columns"), set(), [], Notes())
        tables = (pd.DataFrame(block.column_fields, block.columns) for block in blocks)
        source = (pd.concat(tables) if files.is_path(source) else source.obs).rename_axis("sample")
    elif source is None and not samples.column_fields:
        raise InputError("Give the samples' groups: a table of them, or an h5ad file, as --groups.")
    return read_groups(samples, source, column, notes)


class Samples:
    """Iterates over blocks of transformed columns, with a row for each of the fit's nodes.

    From the first block on, `given` holds the input's rows, `rows` the one that each matched name
    stands for, and `present` marks the matched nodes. The others' rows are zero.
    """

    def __init__(
        self, dataset: Dataset, fitted: Transform, options: Options, names: Synonyms, notes: Notes
    ) -> None:
        self.nodes, self.fitted = dataset.nodes, fitted
        self.options, self.notes = options, notes
        self.table = None if options.names is None else read_name_table(options.names, notes)
        self.names = [*names, *(self.table.synonyms() if self.table else ())]
        self.given: list[str] = []
        self.rows: dict[str, str] = {}
        self.present = np.zeros(len(self.nodes), bool)

    def __iter__(self) -> Iterator[Matrix]:
        blank = 0
        for number, block in enumerate(
            read_blocks(self.options, set(self.nodes), self.names, self.notes)
        ):
            if self.table is not None:
                block = probes.name_by_gene(block, self.table, self.nodes, self.notes)
            if not number:
                self._match(block)
            block = self._renamed(block)
            if not number:
                transform = self._transform(block)
            if transform.name != "none" and not transform.floor:
                # Negative values are refused, unless they are the background of intensities.
                transform = transform._replace(
                    floor=choose_scale(block, transform.name, Notes()).floor
                )
            block = transform.equalised(block)
            at = pd.Index(block.rows).get_indexer(pd.Index(self.nodes))
            pick = sparse.eye_array(len(block.rows), format="csr")[at[self.present]]
            place = sparse.eye_array(len(at), format="csc")[:, self.present]
            values = transform.logged((place @ pick) @ block.values)
            blank += int((times_seen(abs(values.T)) == 0).sum())
            yield replace(block, values=values, rows=list(self.nodes))
        if blank:
            self.notes.warn(
                f"{block.label}: in {counted(blank, 'sample')} every node is zero or missing, so "
                "their scores mean nothing."
            )

    def _match(self, found: Matrix) -> None:
        self.given = found.rows
        self.rows = node_matcher(found, self.names).find_all({*self.nodes, *self.fitted.rows})
        self.present = np.array([node in self.rows for node in self.nodes])
        if not found.columns:
            raise InputError(f"{found.label} holds no sample. Check the step that made it.")
        if not self.present.any():
            shown = side_by_side((found.label, found.rows), ("the fit", self.nodes))
            raise InputError(
                f"{found.label} has none of the fit's nodes.{shown}\nIf they use different "
                "identifiers, give a table with both as --names."
            )
        matched = f"{found.label}: {self.present.sum():,} of the fit's {len(self.nodes):,} nodes"
        rest = "" if self.present.all() else " The others count as being at their fitted mean."
        report = self.notes.say if self.present.mean() >= MOST_NODES else self.notes.warn
        report(f"{matched} matched.{rest}")

    def _renamed(self, found: Matrix) -> Matrix:
        """Return one row for each matched name, under the fit's spelling, with nothing infinite."""
        values = found.values
        if not np.isfinite(values.data if sparse.issparse(values) else values).all():
            values = np.where(np.isinf(dense(values)), np.nan, dense(values))
        group, distinct = pd.factorize(np.array(found.rows, object))
        if len(distinct) < len(group):
            values = sum_rows(values, group, len(distinct), average=self.fitted.duplicates != "sum")
        at = pd.Index(distinct).get_indexer(pd.Index(list(self.rows.values())))
        return replace(found, values=values[at], rows=list(self.rows))

    def _transform(self, found: Matrix) -> Transform:
        """Return the fit's transform unless another is asked for, and warn if it looks wrong."""
        fitted, asked = self.fitted, self.options.transform
        name = fitted.name if asked == "auto" else asked
        if name != fitted.name:
            self.notes.say(f"{found.label}: the values are {_WORDS[name]}, as --transform says.")
            scale = choose_scale(found, name, Notes())
            return learn_transform(found, scale, fitted.duplicates, self.notes)[0]
        self.notes.say(f"{found.label}: the values are {_WORDS[name]}, as the fit's were.")
        guess = choose_scale(found, "auto", Notes()).transform
        if asked == "auto" and (guess == "none") != (name == "none"):
            self.notes.warn(
                f"{found.label}: the values are {_WORDS[name]}, as the fit's were, but they look "
                f"{'logged already' if guess == 'none' else 'unlogged'}. Give values of the same "
                f"kind as the fit's (--layer), or else --transform {guess}."
            )
        return fitted
