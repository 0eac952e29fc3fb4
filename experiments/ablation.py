"""Take each extension out of the default model in turn, and rank links on three gene data sets."""

from collections.abc import Sequence

from jmodnet.sampling.fast import EXTENSIONS, FastSampler

from experiments import _chains as chains
from experiments import _public as public
from experiments._run import Arrays, Run
from jmodnet.data.dataset import Dataset
from jmodnet.kernels.placement import Placement
from jmodnet.posterior.scores import link_scores

DATA_SETS = ("mtb", "ecoli", "yeast")


def fitted(dataset: Dataset, without: frozenset[str], **options: int) -> Arrays:
    settings = chains.settings_for(dataset, "extended", **options)
    sampler = FastSampler(dataset, settings, Placement(), without=without)
    draws = chains.sample(sampler, settings)
    parents = draws.traces["n_edges"].sum() / draws.traces["n_modules"].sum()
    return {"score": link_scores(dataset, sampler.prepared, draws), "parents": parents}


def main(argv: Sequence[str] | None = None) -> None:
    run = Run("ablation", __doc__, argv, chains=(2, 2))
    args, rows = run.args, []
    options = {"chains": args.chains} | ({"warmup": 6, "draws": 2} if args.quick else {})
    # The whole model runs with two seeds, to show how large a difference is noise.
    variants = {"nothing": (frozenset(), 0), "nothing, second seed": (frozenset(), 1)}
    variants |= {name: (frozenset({name}), 0) for name in sorted(EXTENSIONS)}
    names = DATA_SETS[:1] if args.quick else DATA_SETS
    for name in names:
        dataset, gold = public.load(run.data(name), args.quick)
        for label, (without, seed) in variants.items():
            found = run.stage(f"{name}, {label}", fitted, dataset, without, seed=seed, **options)
            row = {"data": name, "without": label, "parents_per_module": float(found["parents"])}
            rows.append(row | public.pooled_and_mean(dataset, gold, found["score"]))
    table = run.table("aupr", rows)
    for name, plot in zip(names, run.axes(1, len(names)), strict=True):
        own = table[table.data == name].set_index("without")
        own[["pooled", "mean"]][::-1].plot.barh(ax=plot, title=name, xlabel="AUPR %")
    run.save_figure()


if __name__ == "__main__":
    main()
