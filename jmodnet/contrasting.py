"""`jmodnet.contrast`: which regulators changed, without a fit."""

from collections.abc import Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any

from jmodnet.contrasts.inputs import Question, contrast_study
from jmodnet.errors import InputError
from jmodnet.options import NETWORK, SAMPLE_READING, Options
from jmodnet.readers.files import is_fit, is_path
from jmodnet.report.plots import ContrastTable
from jmodnet.runtime.progress import reported

NETWORK_READING = {"signs", *(f.name for f in fields(Options) if f.metadata["group"] == NETWORK)}
READING = {*SAMPLE_READING, *NETWORK_READING, "duplicates", "infinite"}


def contrast(
    variables: Any,
    network: Any = None,
    groups: Any = None,
    between: Sequence[Any] | None = None,
    *,
    group_by: str | None = None,
    donor: Any = None,
    progress: bool = True,
    **reading: Any,
) -> ContrastTable:
    """Test which regulators' targets differ between groups of samples. Nothing is sampled.

    The table has a row for each regulator, in order of evidence; docs/contrasts.md explains its
    columns. Its `figure()` draws it, with one regulator's targets among all genes.

    Args:
        variables: Samples or cells, in any form that `fit` takes; or a table of test results of
            DESeq2, edgeR, limma or Seurat; or a `Result` or its folder, as for `Result.contrast`.
        network: The links from regulators to targets, best with signs. A result needs none.
        groups: Each sample's group: a file, a table, a Series, a dict, a list or an AnnData.
        between: Two groups, or two samples. By default, each group is compared with the rest.
        group_by: The column that holds the groups.
        donor: The column that names each sample's donor, or those labels themselves. Donors are
            then the replicates, paired if they are in both groups. Give it for single cells.
        progress: Say what was read.
        reading: `batch`, `names`, `signs` and the keywords of `fit` that say how to read a file.
    """
    if network is None:
        return as_result(variables).contrast(
            groups, between, group_by=group_by, donor=donor, progress=progress, **reading
        )
    if is_fit(variables):
        raise InputError("A fit has its own regulons. Leave out --network, or give the table.")
    if unknown := sorted(set(reading) - READING):
        raise TypeError(f"contrast takes {', '.join(sorted(READING))}, and not {unknown[0]}.")
    about = reading.pop("samples", None), reading.pop("batch", None)
    question = Question(groups, between, group_by, donor, *about)
    with reported(progress) as notes:
        found = contrast_study(Options(variables, network, **reading), question, notes)
    return ContrastTable.of(found)


def as_result(source: Any) -> Any:
    from jmodnet.result import load

    if not is_fit(source) and not (is_path(source) and not Path(source).is_file()):
        raise InputError("A contrast of a table needs the regulators' targets. Give --network.")
    return load(source) if is_path(source) else source
