"""Test the answers: recovered switches, known regulons, enrichment and a shuffled network."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment

import jmodnet
from experiments._run import Arrays, Run
from jmodnet.posterior.enrichment import find_enrichment

DOSR, KSTR = "Rv3133c", "Rv3574"
LIPIDS = "lipid|steroid|sterol"
STUDIES = {
    "switch 1, ρ 0.9 to 1": {"switch": 0.5, "rho": (0.9, 1.0)},
    "linear, ρ 0.9 to 1": {"switch": 0.0, "rho": (0.9, 1.0)},
}


def switches(seeds: int, study: dict[str, Any], **options: Any) -> Arrays:
    """Fit modules of two parents, and score each true edge. One that is missed scores 0.5."""
    rows = []
    for seed in range(seeds):
        truth = jmodnet.simulate(conditions=200, seed=seed, model="extended", parents=2, **study)
        result = jmodnet.fit(
            truth.variables, truth.network, truth.candidates, seed=seed, progress=False, **options
        )
        both = truth.modules.merge(result.modules, on="node")
        overlap = pd.crosstab(both["module_x"], both["module_y"])
        true, found = linear_sum_assignment(overlap, maximize=True)
        match = dict(zip(overlap.index[true], overlap.columns[found], strict=True))
        parents = result.parents.query("consensus").set_index(["module", "regulator"])
        for edge in truth.parents.itertuples():
            if (key := (match.get(edge.module), edge.regulator)) not in parents.index:
                rows.append((seed, False, False, 0.5, 0.5, False))
                continue
            fitted, real = parents.loc[key], truth.activity.loc[edge.regulator]
            activity, state = result.activity.loc[edge.regulator], real >= edge.z
            z = (edge.z - real.mean()) / real.std()  # on the scale of the fit
            if activity.corr(real) < 0:  # without signs, an activity rises with its targets
                state, z = ~state, -z
            right = [((activity >= split) == state).mean() for split in (fitted["z"], z)]
            covered = fitted["z_lower"] <= z <= fitted["z_upper"]
            rows.append((seed, True, fitted["switch"], *right, covered))
    names = "seed", "found", "switch", "right", "right_at_true_z", "covered"
    return dict(zip(names, np.array(rows, float).T, strict=True))


def switch_row(name: str, edges: Arrays) -> dict[str, Any]:
    seeds = pd.Series(edges["switch"]).groupby(edges["seed"]).max()
    return {
        "study": name,
        "parents": len(edges["seed"]),
        "found": edges["found"].mean(),
        "shown as switch": edges["switch"].mean(),
        "seeds with any switch": seeds.mean(),
        "state right, mean": edges["right"].mean(),
        "least": edges["right"].min(),
        "parents at 90%": (edges["right"] >= 0.9).mean(),
        "mean, told z": edges["right_at_true_z"].mean(),
        "at 90%, told z": (edges["right_at_true_z"] >= 0.9).mean(),
        "z in interval": edges["covered"].mean(),
    }


def fit_mtb(run: Run, name: str, network: pd.DataFrame, **options: Any) -> jmodnet.Result:
    folder, data = run.folder / name, run.data("mtb")
    if not (run.args.resume and (folder / "posterior.nc").exists()):
        labels = {"names": data / "genes.tsv", "annotations": data / "annotations.tsv"}
        result = jmodnet.fit(
            data / "expression.tsv.gz", network, progress=False, **labels, **options
        )
        result.save(folder, overwrite=True, report=False)
    return jmodnet.load(folder)


def regulon_row(result: jmodnet.Result, regulator: str, gold: pd.DataFrame) -> dict[str, Any]:
    edges = result.parents.query("consensus and regulator == @regulator")
    members = set(result.modules["node"][result.modules["module"].isin(edges["module"])])
    known = set(gold["target"][gold["regulator"] == regulator])
    terms = result.enrichment[result.enrichment["module"].isin(edges["module"])]
    lipid = terms[terms["name"].str.contains(LIPIDS, case=False)].nsmallest(1, "p_bonferroni")
    signs = {*result.links["sign"][result.links["regulator"] == regulator], *edges["sign"]}
    return {
        "regulator": regulator,
        "modules": len(edges),
        "members": len(members),
        "known": len(known),
        "known among members": len(known & members),
        "best lipid term": "".join(lipid["name"]),
        "p_bonferroni": lipid["p_bonferroni"].min(),
        "signs": " ".join(sorted(signs)),
    }


def cog_row(result: jmodnet.Result, shuffles: int) -> dict[str, Any]:
    fit, rng = result._fit, np.random.default_rng(0)

    def enriched(assignment: np.ndarray) -> int:
        found = find_enrichment(assignment, fit.annotations)
        return len(set(found.module[(found.ontology == "COG") & (found.p_bonferroni < 0.05)]))

    by_chance = [enriched(rng.permutation(fit.nodes.module)) for _ in range(shuffles)]
    return {
        "modules": len(result.module_table),
        "enriched": enriched(fit.nodes.module),
        "shuffled, mean": np.mean(by_chance),
        "shuffled, most": max(by_chance),
    }


def fdr_row(name: str, result: jmodnet.Result) -> dict[str, Any]:
    bound = result.confident_links(0.05)["in_network"]
    return {
        "network": name,
        "links": result.summary["network_links"],
        "bound links passed": bound.sum(),
        "unbound links passed": (~bound).sum(),
        "warned": result.summary["network_agrees"] is False,
    }


def real_data(run: Run, data: Path) -> None:
    short = {"chains": 2, "warmup": 4, "draws": 2, "top_nodes": 400} if run.args.quick else {}
    network, gold = (pd.read_csv(data / name, sep="\t") for name in ("network.tsv", "gold.tsv"))
    network = network[["regulator", "target"]]
    default = fit_mtb(run, "default", network, **short)
    run.table("regulons", [regulon_row(default, regulator, gold) for regulator in (DOSR, KSTR)])
    coarse = fit_mtb(run, "30 modules", network, modules=30, **short)
    run.table("cog", [cog_row(result, run.args.shuffles) for result in (coarse, default)])
    # Renaming the targets keeps each regulator's number of links, and unties them from the genes.
    genes = np.array(pd.read_csv(data / "genes.tsv", sep="\t")["gene"], object)
    renamed = dict(zip(genes, np.random.default_rng(0).permutation(genes), strict=True))
    shuffled = fit_mtb(
        run, "shuffled", network.assign(target=network["target"].map(renamed)), **short
    )
    run.table("fdr", [fdr_row("real", default), fdr_row("shuffled", shuffled)])


def main(argv: Sequence[str] | None = None) -> None:
    run = Run("answers", __doc__, argv, seeds=(10, 1), shuffles=(100, 3))
    short = {"chains": 2, "warmup": 10, "draws": 4} if run.args.quick else {}
    if run.args.seeds:
        fits = {n: run.stage(n, switches, run.args.seeds, s, **short) for n, s in STUDIES.items()}
        run.table("switches", [switch_row(name, edges) for name, edges in fits.items()])
    real_data(run, run.data("mtb"))


if __name__ == "__main__":
    main()
