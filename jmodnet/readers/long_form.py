"""A long table, with a line for each node and sample, as the matrix that it holds."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from jmodnet.errors import InputError
from jmodnet.machine import check_matrix
from jmodnet.readers.matching import without_slips
from jmodnet.readers.matrix import Matrix
from jmodnet.readers.notes import Notes, examples
from jmodnet.readers.text import NODE_TITLES, SAMPLE_TITLES, as_text, keyword

_KEYS = {*NODE_TITLES, *SAMPLE_TITLES, "variable", "var1", "var2", "replicate", "rep"}
_WIDEST = 8  # columns of numbers


def widened(found: Matrix, known: Collection[str], notes: Notes) -> Matrix:
    """A table is long if its nodes and its samples both recur, but hardly a pair of them does."""
    if not found.rows or not 0 < len(found.columns) <= _WIDEST:
        return found
    numbers = dict(zip(found.columns, found.values.T, strict=True))
    # Numbers name samples under such a title, or if each of them recurs equally often.
    uses = {title: np.unique(x, return_counts=True)[1] for title, x in numbers.items()}
    naming = [t for t in numbers if keyword(t) in _KEYS or uses[t].min() == uses[t].max() > 1]
    keys = {title: list(map(as_text, numbers[title])) for title in naming}
    measures = [title for title in numbers if title not in keys]
    keys = {found.corner: found.rows} | found.row_fields | keys
    frame = pd.DataFrame(keys)
    sizes = frame.nunique()
    recurring = [title for title in frame if 1 < sizes[title] <= len(frame) / 2]
    if len(recurring) < 2 or not measures:
        return found
    node = max(recurring, key=lambda title: (frame[title].isin(known).any(), sizes[title]))
    frame = frame.assign(**{title: without_slips(keys[title]) for title in recurring})
    of_nodes = [t for t in frame if frame.groupby(node)[t].nunique().max() == 1]
    rest = [title for title in recurring if title not in of_nodes]
    rest.sort(key=lambda title: (keyword(title) not in SAMPLE_TITLES, -sizes[title]))
    # One column names the samples, or else all do together, as condition and replicate.
    choices = (own for own in [*([title] for title in rest), rest] if own)
    naming = next((own for own in choices if frame.duplicated([node, *own]).mean() < 0.1), [])
    if not naming or (len(measures) > 2 and keyword(naming[0]) not in SAMPLE_TITLES):
        return found
    if len(measures) > 1:
        raise InputError(
            f"{found.label} has a line for each node and sample, and any of "
            f"{examples(measures, 8)} could be the value. Name one with --keep-columns."
        )
    column, samples = pd.factorize(np.array([*map("_".join, frame[naming].to_numpy())], object))
    # A name that two genes share gets two rows, which are merged as any such rows are.
    repeat = frame.groupby([frame[node], column]).cumcount()
    row = frame.groupby([frame[node], repeat], sort=False).ngroup().to_numpy()
    check_matrix(found.label, row.max() + 1, len(samples), "Use a sparse h5ad file.")
    values = np.full((row.max() + 1, len(samples)), np.nan)
    values[row, column] = numbers[measures[0]]
    of_samples = [title for title in rest if frame[title].groupby(column).nunique().max() == 1]
    nodes = frame[of_nodes].groupby(row).first().to_dict("list")
    about = frame[of_samples].groupby(column).first().to_dict("list")
    notes.reassign(found.label, naming, "conditions")
    notes.reassign(found.label, [node], "names")
    notes.say(f'{found.label}: a long table of "{measures[0]}" by "{node}" and "{naming[0]}".')
    return Matrix(found.label, values, nodes.pop(node), list(samples), nodes, about)
