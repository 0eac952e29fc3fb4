"""Read what a contrast compares: the samples' labels, and values or a table of test results."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from jmodnet.contrasts.design import Comparison, Design, Experiment
from jmodnet.contrasts.sets import GeneSets, network_regulons
from jmodnet.contrasts.statistics import Changes
from jmodnet.contrasts.table import Findings, tabulate
from jmodnet.data.cells import are_single_cells
from jmodnet.data.dataset import Dataset
from jmodnet.data.inputs import build_dataset, read_study
from jmodnet.data.odd_samples import warn_of_odd_samples
from jmodnet.data.samples import Samples, is_anndata, label_samples
from jmodnet.data.transform import Transform, learn_transform
from jmodnet.data.values import Values, tidied
from jmodnet.errors import InputError
from jmodnet.options import Options
from jmodnet.readers.differential import holds_tests, read_changes
from jmodnet.readers.matrix import Matrix
from jmodnet.readers.names import read_names, synonyms_of
from jmodnet.readers.notes import Notes, examples
from jmodnet.readers.text import as_text
from jmodnet.readers.titles import OnlyTestResults


class Question(NamedTuple):
    """The arguments of `contrast` that say what to compare."""

    groups: Any
    between: Any
    group_by: str | None
    donor: Any
    samples: Any = None
    batch: Any = None

    @property
    def sides(self) -> list[str] | None:
        names = [self.between] if isinstance(self.between, str) else self.between
        return None if names is None else [as_text(name) for name in names]

    def design(self, found: Matrix, batches: Sequence[str], notes: Notes) -> Design:
        """`batches` are the columns' own, which hold unless others are asked for."""
        sheet, columns = self.samples if self.groups is None else self.groups, found.columns
        if sheet is not None or self.group_by is not None:
            groups = np.array(label_samples(found, sheet, self.group_by, notes), object)
        elif len(columns) == 2 or set(self.sides or [""]) <= set(columns):
            groups = np.array(columns, object)
        else:
            raise InputError(
                f"Give the groups of {found.label}: a table as --groups, a column of an h5ad file "
                f"as --group-by, or two samples as --between ({examples(columns)})."
            )
        if (donors := _labels(found, sheet, self.donor, "--donor", notes)) is not None:
            if (donors == groups).all():
                raise InputError("The donors are the groups. Name the groups with --group-by.")
            groups[donors == ""] = ""
        sheet = sheet if self.samples is None else self.samples
        if (asked := _labels(found, sheet, self.batch, "--batch", notes)) is None:
            return Design(groups, donors, np.array(batches, object) if batches else None)
        compared = np.isin(groups, self.sides) if self.sides else groups != ""
        if len(lost := np.array(columns)[compared & (asked == "")]):
            raise InputError(f"--batch gives no batch for {examples(lost)}. Add them to the table.")
        return Design(groups, donors, asked)


def _labels(found: Matrix, sheet: Any, given: Any, option: str, notes: Notes) -> np.ndarray | None:
    """`given` is a column of the sheet or of the matrix's descriptions, or the labels."""
    if given is None:
        return None
    has_columns = isinstance(sheet, str | os.PathLike | pd.DataFrame | None) or is_anndata(sheet)
    if not isinstance(given, str) or (sheet is None and os.path.isfile(given)):
        sheet, given = given, None
    elif not has_columns:
        raise InputError(f'groups has no column "{given}". Give {option} a label for each sample.')
    return np.array(label_samples(found, sheet, given, notes, option), object)


def contrast_study(options: Options, question: Question, notes: Notes) -> Findings:
    """Test a network's regulons on a table of samples, or of test results."""
    try:
        study = read_study(options, notes)
        tests = question.groups is None and holds_tests(study.found.columns)
    except OnlyTestResults as error:
        study, tests = read_study(replace(options, keep_columns=error.titles), notes), True
    if tests:
        found, comparisons = _tested(study.found, question, notes)
    else:
        found, comparisons = _measured(study.found, options, question, notes)
    dataset = build_dataset(study, Values(found), notes)
    names = read_names(options.names, (*dataset.nodes, *dataset.candidates))
    return tabulate(comparisons, [network_regulons(dataset)], dataset.nodes, names, notes)


def _measured(
    found: Matrix, options: Options, question: Question, notes: Notes
) -> tuple[Matrix, Iterable[Comparison]]:
    given, design = np.array(found.columns), question.design(found, (), notes)
    found, scale = tidied(found, {"at": list(map(str, range(len(given))))}, options, notes)
    if len(kept := list(map(int, found.column_fields["at"]))) < len(given):
        notes.warn(f"{found.label}: empty columns left out: {examples(np.delete(given, kept))}.")
        design = Design._make(labels if labels is None else labels[kept] for labels in design)
    if not (cells := are_single_cells(found)):
        warn_of_odd_samples(found, scale, notes)
    transform, found = learn_transform(found, scale, options.duplicates, notes, spoil=True)
    values = transform.logged(found.values, spoil=True)
    experiment = Experiment(values, transform.name, cells, design)
    return found, experiment.comparisons(question.sides, notes)


def _tested(found: Matrix, question: Question, notes: Notes) -> tuple[Matrix, Iterable[Comparison]]:
    """A gene's weight is evidence / |change|, the inverse of its standard error."""
    if len(sides := question.sides or [found.label, "its reference"]) != 2:
        raise InputError("--between takes two groups: the names of the table's two sides.")
    if not all(x is None for x in (question.groups, question.donor, question.batch)):
        notes.warn(f"{found.label} has no samples, so groups, donors and batches are not used.")
    table = read_changes(found, notes)
    weight = (table["evidence"] / table["change"].abs()).where(lambda x: np.isfinite(x))
    # A change near zero, and rounded, gives any weight at all.
    weight = weight.fillna(weight.median()).clip(1e-9, weight.quantile(0.95))
    changes = Changes(table[["change"]].to_numpy(), weight.to_numpy())
    found = Matrix(found.label, changes.effects, list(table.index), ["change"])
    return found, [Comparison(sides[0], sides[1], changes, np.ones(len(table), bool))]


def contrast_fit(
    dataset: Dataset,
    sets: Sequence[GeneSets],
    names: pd.DataFrame,
    new: Options | None,
    question: Question,
    notes: Notes,
) -> Findings:
    """Test sets of a fit's nodes on its own samples or cells, or on `new` ones."""
    transform, pools = dataset.transform or Transform("none", "mean"), dataset.pools
    found = Matrix("the fit", dataset.values, [], list(dataset.conditions))
    scale, cells, batches = transform.name, transform.cells, dataset.batches
    if new is not None:
        found = _new_samples(dataset, names, new, notes)
        batches = tuple(found.column_fields.get(transform.batch_column, ()))
        scale = {"auto": scale, "ratios": "none"}.get(new.transform, new.transform)
        cells = are_single_cells(found)
    elif pools and pools.automatic:
        if pools.values is None:
            raise InputError(
                "This result is from a version that did not keep the cells' values. Give the "
                "cells as --variables."
            )
        found, batches = Matrix(found.label, pools.values, [], list(pools.cells)), pools.batches
    elif pools or dataset.notes.get("averaged"):  # their reads are unknown
        scale, cells = scale.replace("counts", "log"), False
    experiment = Experiment(found.values, scale, cells, question.design(found, batches, notes))
    comparisons = experiment.comparisons(question.sides, notes)
    return tabulate(comparisons, sets, dataset.nodes, names, notes)


def _new_samples(dataset: Dataset, names: pd.DataFrame, options: Options, notes: Notes) -> Matrix:
    if dataset.transform is None:
        raise InputError("A result of format 1 cannot read new samples. Run `jmodnet fit` again.")
    # Batches stay in the values, since the design allows for them.
    fitted = dataset.transform._replace(batches=None)
    blocks = list(Samples(dataset, fitted, options, synonyms_of(names), notes))
    join = sparse.hstack if sparse.issparse(blocks[0].values) else np.hstack
    about = pd.concat(pd.DataFrame(block.column_fields, block.columns) for block in blocks)
    values = join([block.values for block in blocks])
    return Matrix(blocks[0].label, values, [], list(about.index), {}, about.to_dict("list"))
