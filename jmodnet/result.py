"""The answers of a fit."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, cast

import pandas as pd

from jmodnet import saving
from jmodnet.contrasts.inputs import Question, contrast_fit
from jmodnet.contrasts.sets import GeneSets, learned_regulons, module_sets
from jmodnet.data.dataset import Dataset
from jmodnet.errors import InputError
from jmodnet.model.draws import Draws
from jmodnet.model.settings import Settings
from jmodnet.options import Options, flag
from jmodnet.posterior import columns, labels
from jmodnet.posterior.comparison import compare
from jmodnet.posterior.diagnostics import Diagnostics
from jmodnet.posterior.fit import Fit, named
from jmodnet.posterior.new_samples import sample_options, score_samples
from jmodnet.posterior.programs import Program, build_program
from jmodnet.posterior.summary import describe
from jmodnet.readers import files
from jmodnet.readers.annotations import read_annotations
from jmodnet.readers.names import read_module_names, read_names
from jmodnet.readers.notes import Notes
from jmodnet.report.plots import Comparison, ContrastTable, plot
from jmodnet.runtime.progress import reported
from jmodnet.store import folders, scanpy, storage
from jmodnet.writing import real_paths

if TYPE_CHECKING:
    from jmodnet.posterior.conditional import ConsensusModel


def _table(name: str) -> pd.DataFrame:
    """A property that gives one table, with the help that its declared columns give it."""
    doc = columns.describe(name)
    return cast(pd.DataFrame, property(lambda result: result._fit.shown(name), doc=doc))


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """Links, modules, programs and diagnostics, from `jmodnet.fit` or `jmodnet.load`.

    Tables call nodes by the names of the input, and modules M1, M2, … by falling size.
    docs/results.md says how to read them. Intervals hold 95%.
    """

    _fit: Fit
    _sources: tuple[Path, ...] = ()  # the files that it was made from, which `save` must spare

    links = _table("links")
    modules = _table("modules")
    parents = _table("parents")
    activity = _table("activity")
    profiles = _table("profiles")
    pools = _table("pools")
    module_table = _table("module_table")
    associates = _table("associates")
    new_targets = _table("new_targets")
    enrichment = _table("enrichment")
    motifs = _table("motifs")
    regulators = _table("regulators")
    names = _table("names")
    annotations = _table("annotations")

    @property
    def activity_interval(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The lower and upper ends of the interval of `activity`."""
        return self._fit.shown("activity_lower"), self._fit.shown("activity_upper")

    def all_scores(self) -> pd.DataFrame:
        """Return the log odds of every pair, in `links` or not: regulators (the index) by nodes.

        A self-link that the network lacks has -inf.
        """
        if self._fit.link_scores is None:
            raise InputError("This result is from a version without confidences. Fit it again.")
        index = pd.Index(self.dataset.candidates, name="regulator")
        return pd.DataFrame(self._fit.link_scores, index, list(self.dataset.nodes))

    @property
    def diagnostics(self) -> Diagnostics:
        """Convergence, agreement between chains, the predictive check, and the verdict."""
        return Diagnostics.from_json(self.summary["diagnostics"])

    @property
    def summary(self) -> dict[str, Any]:
        """The contents of summary.json.

        docs/results.md lists its keys.
        """
        return self._fit.summary

    @property
    def dataset(self) -> Dataset:
        """The aligned inputs."""
        return self._fit.dataset

    @property
    def draws(self) -> Draws:
        """The kept draws of all chains."""
        return self._fit.draws

    @property
    def settings(self) -> Settings:
        """The settings that decided the draws."""
        return self._fit.settings

    def confident_links(self, fdr: float = 0.05) -> pd.DataFrame:
        """Return the best links, for as long as their `expected_fdr` is within `fdr`."""
        if not 0 < fdr < 1:
            raise InputError(f"fdr must lie between 0 and 1, such as 0.05, not {fdr}.")
        return self.links[self._fit.links.expected_fdr <= fdr].reset_index(drop=True)

    def program(self, module: str) -> Program:
        """Return a module's parents and the contexts that their switches cut out; print it."""
        return build_program(self._fit, module)

    def activity_of(self, variables: Any, *, progress: bool = True, **reading: Any) -> pd.DataFrame:
        """Return the activities of new samples or cells, regulators by samples, without sampling.

        The values get the fit's transform, and a missing node counts as being at its fitted mean.
        An AnnData also gains obsm["jmodnet_activity"], obsm["jmodnet_profiles"] and
        var["jmodnet_module"].

        Args:
            variables: The samples, in any form that `fit` takes.
            progress: Say what was read, and how many nodes matched.
            reading: `names`, `nodes_in`, `layer`, `decimal`, `transform`, `keep_columns`,
                `drop_columns`, `samples` or `batch`, as for `fit`.
        """
        with reported(progress) as notes:
            return self._scores(variables, reading, notes)["activity"]

    def profiles_of(self, variables: Any, *, progress: bool = True, **reading: Any) -> pd.DataFrame:
        """Return the profiles of new samples, modules by samples, as `activity_of` reads them."""
        with reported(progress) as notes:
            return self._scores(variables, reading, notes)["profiles"]

    def _scores(
        self, variables: Any, reading: dict[str, Any], notes: Notes
    ) -> dict[str, pd.DataFrame]:
        scores = score_samples(self._fit, sample_options(variables, reading), notes)
        if hasattr(variables, "obsm"):
            scanpy.annotate(variables, scores)
        return scores.tables

    def contrast(
        self,
        groups: Any = None,
        between: Sequence[Any] | None = None,
        *,
        group_by: str | None = None,
        donor: Any = None,
        variables: Any = None,
        progress: bool = True,
        **reading: Any,
    ) -> ContrastTable:
        """Test which learned regulons, and which modules, differ between groups of samples.

        The arguments and the table are those of `jmodnet.contrast`. `variables` are new samples
        to compare in place of the fitted ones, read as by `activity_of`.
        """
        about = reading.pop("samples", None), reading.pop("batch", None)
        if variables is None and reading:
            raise InputError(f"{', '.join(reading)} can only apply to new samples (--variables).")
        new = None if variables is None else sample_options(variables, reading)
        question = Question(groups, between, group_by, donor, *about)
        with reported(progress) as notes:
            found = contrast_fit(self.dataset, self._gene_sets(), self.names, new, question, notes)
        return ContrastTable.of(found)

    def _gene_sets(self) -> list[GeneSets]:
        fit, ids = self._fit, self._fit.axes["module"]
        modules = module_sets(named(ids, fit.nodes.module).tolist())
        names = dict(zip(ids, fit.modules.module_name, strict=True))
        return [learned_regulons(self.dataset, fit.confidence), modules._replace(labels=names)]

    def compare(self, other: Any, *, progress: bool = True, **reading: Any) -> Comparison:
        """Match the modules with another fit's, or test how well they hold in other values.

        `other` is a Result or its folder, or values in any form that `fit` takes. `reading` is as
        for `activity_of`; its `names` pair ids that differ. docs/report.md explains the table.
        """
        other = load(other) if files.is_path(other) and files.is_fit(other) else other
        if isinstance(other, Result) and (unused := reading.keys() - {"names"}):
            raise InputError(f"{flag(min(unused))} applies to a table of values, not to a fit.")
        options = sample_options(other._fit if isinstance(other, Result) else other, reading)
        with reported(progress) as notes:
            table, more = compare(self._fit, options, notes)
        found = Comparison(table)
        found.__dict__.update(more)
        return found

    def annotate(
        self,
        *,
        names: Any = None,
        annotations: Any = None,
        words: str | None = None,
        module_names: Any = None,
    ) -> "Result":
        """Return this result with other names or annotations, as files or tables.

        `words` is as for `fit`. `module_names` is a table or a dict, such as {"M3": "hypoxia"}; an
        empty name restores the default. Nothing is sampled again, and what is not given is kept.
        """
        fit, dataset = self._fit, self.dataset
        known, terms = fit.names, fit.annotations
        if names is not None:
            known = labels.names_of(dataset, read_names(names, list(known.node)))
        if annotations is not None:
            given = read_annotations(annotations, dataset.nodes, pd.DataFrame(vars(known)))
            terms = labels.annotations_of(dataset, given)
        ids, modules = fit.axes["module"], fit.modules
        own = dict(zip(ids, modules.module_name * (modules.name_basis == "given"), strict=True))
        own |= {} if module_names is None else read_module_names(module_names, ids)
        parts = labels.labelled_parts(
            dataset, fit.nodes, fit.parents, fit.links, (known, terms, own)
        )
        chosen = {} if words is None else {"words": Options(None, words=words).words}
        fit = replace(fit, **parts, summary=fit.summary | chosen)
        return Result(fit, (*self._sources, *real_paths([names, annotations, module_names])))

    def to_arviz(self, draws: Literal["chains", "refit"] = "chains") -> Any:
        """Return draws for ArviZ: an InferenceData on ArviZ 0.x, and a DataTree from 1.0.

        "chains" gives the main chains: their label-free parameters, sample_stats, and for some
        nodes log_likelihood, posterior_predictive and observed_data. "refit" gives gamma_lo,
        gamma_hi, z, w and pi for each edge of the consensus, and activity by regulator and
        condition. See docs/arviz.md.
        """
        from jmodnet.store.arviz_export import to_arviz

        return to_arviz(self._fit, draws)

    def numpyro_model(self) -> "ConsensusModel":
        """Return the NumPyro model at the consensus structure, for NUTS, SVI or Predictive.

        It takes no arguments; `predict=True` draws the variables and the network from the model.
        Its `start` has a value for each latent site, and `predict(samples)` gives labelled data in
        your units. Edges are the consensus rows of `parents`, in order.
        """
        from jmodnet.posterior.conditional import ConsensusModel

        return ConsensusModel(self._fit)

    def plot(self, *args: Any, **options: Any) -> Any:
        """Draw a figure; `jmodnet.report.plots.plot` has the options."""
        return plot(self._fit, *args, **options)

    def save(
        self, folder: str | os.PathLike[str], overwrite: bool = False, *, report: bool = True
    ) -> None:
        """Write posterior.nc, the tables and summary.json, and the report with the exports.

        `overwrite` replaces an earlier result, but never an input or a file of your own.
        """
        path = Path(folder).expanduser()
        earlier = folders.check_files(path, folders.file_names(self._fit, report), self._sources)
        if earlier and not overwrite:
            raise InputError(
                f"{path} already holds a result ({min(earlier)}). Choose another folder, or "
                "replace it with --overwrite (overwrite=True in Python)."
            )
        with saving.lock_folder(path):
            self._write(path, report)

    def _write(self, folder: Path, report: bool) -> None:
        def exports() -> saving.Files:
            from jmodnet.report import report_files

            yield from report_files(self._fit)

        folders.write_folder(self._fit, folder, exports() if report else ())

    def __repr__(self) -> str:
        return "\n".join(describe(self.summary))

    def _repr_html_(self) -> str:
        headline, *rest = (escape(line) for line in describe(self.summary))
        shown = self.module_table.drop(columns=["name_basis", "identifiable", "terms"])
        largest = shown.head(5).round(2).to_html(index=False, border=0)
        paragraphs = "".join(f"<p>{line}</p>" for line in rest)
        return f'<div class="tex2jax_ignore"><p><b>{headline}</b></p>{paragraphs}{largest}</div>'


def load(folder: str | os.PathLike[str]) -> Result:
    """Open a saved result, given its folder or its posterior.nc."""
    path = Path(folder).expanduser()
    saving.recover(path if path.is_dir() else path.parent)
    return Result(storage.read_fit(path))
