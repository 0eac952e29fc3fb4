"""Read new samples as the fitted ones were read, and line their rows up with the fit's nodes."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from jmodnet.data.batch import ALL, batch_means, evened
from jmodnet.data.clustering import indicator
from jmodnet.data.dataset import Dataset
from jmodnet.data.scale import ABUNDANCES, COUNTS, DONE, OTHER, choose_scale
from jmodnet.data.transform import Transform, dense, learn_transform, sum_rows, times_seen
from jmodnet.data.values import settle_infinities
from jmodnet.errors import InputError
from jmodnet.options import Options
from jmodnet.readers import files
from jmodnet.readers.labels import name_by_genes, node_matcher
from jmodnet.readers.matching import Synonyms
from jmodnet.readers.matrix import Matrix
from jmodnet.readers.names import read_name_table
from jmodnet.readers.notes import Notes, counted, examples, side_by_side
from jmodnet.readers.sheets import read_design, read_labels
from jmodnet.readers.variables import read_variables

BLOCK = 8192  # cells of an AnnData
MOST_NODES = 0.8
_FAR = 3  # from the fitted means, in standard deviations of a typical node


def is_anndata(source: Any) -> bool:
    """Whether it is an AnnData, or is named as a file of one."""
    if files.is_path(source):
        return Path(source).suffix.lower() == ".h5ad"
    return hasattr(source, "obs_names") and hasattr(source, "var_names")


def read_blocks(
    options: Options, known: set[str], names: Synonyms, notes: Notes, unit: str = ""
) -> Iterator[Matrix]:
    """Yield nodes by samples: an AnnData's cells in blocks, and anything else whole."""
    whole = any(x is not None for x in (options.keep_columns, options.drop_columns, options.batch))
    if is_anndata(options.variables) and not whole:
        block, start = read_variables(options, known, names, notes, slice(0, BLOCK)), 0
        if block.nodes_in == "columns":
            yield block
            options = replace(options, nodes_in="columns")
            while len(block.columns) == BLOCK:
                start += BLOCK
                block = read_variables(options, known, names, Notes(), slice(start, start + BLOCK))
                yield from [block] if block.columns else []
            return
    yield read_variables(options, known, names, notes, unit=unit)


def label_samples(
    samples: Matrix, source: Any, column: str | None, notes: Notes, option: str = "--group-by"
) -> list[str]:
    """Return each sample's label, from whatever `read_labels` takes or from an AnnData's obs."""
    if is_anndata(source):
        blocks = read_blocks(Options(source, nodes_in="columns"), set(), [], Notes())
        tables = (pd.DataFrame(block.column_fields, block.columns) for block in blocks)
        source = (pd.concat(tables) if files.is_path(source) else source.obs).rename_axis("sample")
    elif source is None and not samples.column_fields:
        raise InputError("Give the samples' groups: a table of them, or an h5ad file, as --groups.")
    return read_labels(samples, source, column, notes, option)


class Samples:
    """Iterates over blocks of transformed columns, with a row for each of the fit's nodes.

    From the first block on, `given` holds the input's rows, `rows` the one that each matched name
    stands for, and `present` marks the matched nodes. The others' rows are zero.
    """

    def __init__(
        self, dataset: Dataset, fitted: Transform, options: Options, names: Synonyms, notes: Notes
    ) -> None:
        self.dataset, self.nodes, self.fitted = dataset, dataset.nodes, fitted
        self.options, self.notes = options, notes
        self.table = None if options.names is None else read_name_table(options.names, notes)
        self.names = [*names, *(self.table.synonyms() if self.table else ())]
        self.given: list[str] = []
        self.rows: dict[str, str] = {}
        self.present = np.zeros(len(self.nodes), bool)

    def __iter__(self) -> Iterator[Matrix]:
        blank, asked = 0, self.options.transform
        unit = ABUNDANCES if (self.fitted.kind, asked) == (ABUNDANCES, "auto") else COUNTS
        blocks = read_blocks(self.options, set(self.nodes), self.names, self.notes, unit)
        for number, block in enumerate(blocks):
            block = name_by_genes(block, self.table, self.nodes, self.notes)
            block = settle_infinities(block, "missing", Notes())
            if not number:
                self._match(block)
                kind = choose_scale(block, "auto", Notes()).kind
                transform = self._transform(self._renamed(block), kind)
            block = self._by_node(self._renamed(block), transform)
            blank += int((times_seen(abs(block.values.T)) == 0).sum())
            if asked == "ratios":
                means = self.dataset.values.mean(axis=1) * self.present
                block = replace(block, values=dense(block.values) + means[:, None])
            block = self._without_batches(block)
            if not number:
                self._check_level(block, kind)
            yield block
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
        """Return one row for each matched name, under the fit's spelling."""
        values, (group, distinct) = found.values, pd.factorize(np.array(found.rows, object))
        if len(distinct) < len(group):
            values = sum_rows(values, group, len(distinct), average=self.fitted.duplicates != "sum")
        at = pd.Index(distinct).get_indexer(pd.Index(list(self.rows.values())))
        return replace(found, values=values[at], rows=list(self.rows), row_fields={})

    def _by_node(self, found: Matrix, transform: Transform) -> Matrix:
        if transform.name != "none" and not transform.floor:
            # Negative values are refused, unless they are the background of intensities.
            transform = transform._replace(floor=choose_scale(found, transform.name, Notes()).floor)
        pick = indicator(pd.Index(found.rows).get_indexer(pd.Index(self.nodes)), len(found.rows))
        values = transform.logged(pick @ transform.equalised(found).values)
        return replace(found, values=values, rows=list(self.nodes), lines=None)

    def _fitted_kind(self, new: str) -> str:
        """An older result does not say whether what it logged were counts."""
        logged = ABUNDANCES if new == OTHER else new
        return self.fitted.kind or {"counts": COUNTS, "log": logged}.get(self.fitted.name, OTHER)

    def _transform(self, found: Matrix, kind: str) -> Transform:
        """Return the fit's transform unless another is asked for. Refuse where it cannot apply."""
        fitted, asked, old = self.fitted, self.options.transform, self._fitted_kind(kind)
        if asked not in ("auto", fitted.name):
            scale = choose_scale(found, asked, self.notes)
            return learn_transform(found, scale, fitted.duplicates, self.notes)[0]
        scaled = kind == ABUNDANCES and fitted.depth  # they are brought to the depth of the counts
        negative = old != OTHER and (found.values < 0).sum()
        if asked == "auto" and kind != old and not scaled and (COUNTS in (kind, old) or negative):
            raise self._another_kind(found.label, kind, old)
        self.notes.say(f"{found.label}: the values are {DONE[fitted.name]}, as the fit's were.")
        return fitted

    def _check_level(self, found: Matrix, kind: str) -> None:
        """Values of the fit's kind lie near its means. Fold changes lie nearer to zero."""
        values, fitted = found.values[self.present], self.dataset.values[self.present]
        level = batch_means(values, [ALL] * len(found.columns))[ALL]
        gap, size = (pd.Series(np.abs(x)).median() for x in (level - fitted.mean(axis=1), level))
        far, old = gap > _FAR * np.median(fitted.std(axis=1)), self._fitted_kind(kind)
        guessed = self.options.transform == "auto"
        if guessed and far and size < gap / 2 and (values < 0).sum():
            raise self._another_kind(found.label, "fold changes", old)
        if guessed and far and kind != old and not self.fitted.depth:
            raise self._another_kind(found.label, kind, old)
        if far or (guessed and kind != old):
            self.notes.warn(
                f"{found.label} seems to hold {kind}, which lie {gap:.2g} from the fit's means on "
                "its scale. In another unit, or from another platform, they shift every activity: "
                "compare them only with each other, or see --transform."
            )

    def _another_kind(self, label: str, new: str, old: str) -> InputError:
        return InputError(
            f"{label} seems to hold {new}, and the fit was made on {old}. Give values like the "
            "fit's (in an h5ad file, see --layer), or say what these need: --transform counts, "
            "log (for TPM or intensities), none (for logarithms) or ratios (for log2 fold changes)."
        )

    def _without_batches(self, found: Matrix) -> Matrix:
        """A batch of the fit is corrected as it was there, and another by its own mean."""
        fitted, named = self.fitted, read_design(found, self.options, self.notes)[1]
        stored = (fitted.batches or {}).items()
        means = {name: np.where(self.present, np.array(x, float), 0) for name, x in stored}
        if named:
            sizes, own = Counter(named), batch_means(found.values, named)
            means = {name: x for name, x in own.items() if name == ALL or sizes[name] > 1} | means
        if not means:
            return found
        labels = named or found.column_fields.get(fitted.batch_column) or [ALL] * len(found.columns)
        labels = [label if label in means else ALL for label in labels]
        if lost := [found.columns[j] for j, label in enumerate(labels) if label == ALL]:
            self.notes.warn(
                f"{found.label}: no batch effect was removed from {examples(lost)}. Give their "
                "batches with --samples and --batch; one that the fit lacks needs two samples."
            )
        if len(lost) == len(labels):
            return found
        self.notes.say(f"{found.label}: the effects of the batches were removed.")
        return replace(found, values=evened(found.values, labels, means, fitted.cells))
