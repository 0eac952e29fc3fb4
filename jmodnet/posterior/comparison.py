"""Pair a fit's nodes with those of another fit or of a table of values, and compare the two."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from jmodnet.data.clustering import unit_rows
from jmodnet.data.prepare import centred_rows
from jmodnet.data.samples import MOST_NODES
from jmodnet.data.values import BATCH, apply_rules
from jmodnet.data.whitening import estimate_whitening
from jmodnet.errors import InputError
from jmodnet.options import Options
from jmodnet.posterior.fit import Fit
from jmodnet.posterior.matching import carried_names, compare_fits
from jmodnet.posterior.preservation import preservation
from jmodnet.readers.labels import name_by_genes, node_matcher
from jmodnet.readers.matching import Matcher
from jmodnet.readers.names import read_name_table, synonyms_of
from jmodnet.readers.notes import Notes, side_by_side
from jmodnet.readers.variables import read_variables


def compare(fit: Fit, options: Options, notes: Notes) -> tuple[pd.DataFrame, dict[str, Any]]:
    """Return the table, and what goes with it. `options.variables` is a Fit, or values."""
    other, nodes = options.variables, fit.dataset.nodes
    names = None if options.names is None else read_name_table(options.names, notes)
    synonyms = names.synonyms() if names else synonyms_of(fit.tables["names"])

    def paired(label: str, theirs: Sequence[str], matcher: Matcher) -> dict[str, str]:
        """Return our id for each of theirs, where they pair one to one."""
        found = pd.Series(matcher.find_all(fit.names.node), dtype=object)
        found = found.drop_duplicates(keep=False)
        if (count := (found.index.isin(nodes) & found.isin(theirs)).sum()) < 2:
            shown = side_by_side(("the fit", nodes), (label, theirs))
            raise InputError(
                f"{label} shares {count or 'none'} of the fit's nodes.{shown}\nIf they use "
                "different identifiers, give a table with both as --names."
            )
        report = notes.say if count >= MOST_NODES * len(nodes) else notes.warn
        report(f"{label}: {count:,} of the fit's {len(nodes):,} nodes matched, and are compared.")
        return dict(zip(found, found.index, strict=True))

    if isinstance(other, Fit):
        ids = paired("The second fit", other.dataset.nodes, Matcher(other.names.node, synonyms))
        table, links = compare_fits(fit, other, ids)
        return table, {"links": links, "names": carried_names(table)}
    found = name_by_genes(read_variables(options, {*nodes}, synonyms, notes), names, nodes, notes)
    found = apply_rules(found, options, (), notes).found
    ids = paired(found.label, found.rows, node_matcher(found, synonyms))
    at = pd.Index(nodes).get_indexer(pd.Index(found.rows).map(ids))
    centred, batches = centred_rows(found.values), len({*found.column_fields.get(BATCH, [""])})
    new = centred[at >= 0] @ estimate_whitening(centred, batches - 1).to_white
    fitted = centred_rows(fit.dataset.values[at[at >= 0]]) @ fit.whitening.to_white
    return preservation(fit, at[at >= 0], unit_rows(fitted), unit_rows(new).astype("f4")), {}
