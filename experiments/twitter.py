"""Section 5.3: communities and their influencers among members of the US House on Twitter."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from sklearn.metrics import adjusted_rand_score

import jmodnet
from experiments import _baselines as baselines
from experiments import _public as public
from experiments._run import Arrays, Run
from jmodnet.data.dataset import Dataset
from jmodnet.paper.start import kmeans

SHOWN = 3  # influencers of a community


def fitted(variables: pd.DataFrame, network: pd.DataFrame, model: str, **options: Any) -> Arrays:
    result = jmodnet.fit(variables, network, model=model, progress=False, **options)
    dataset = result.dataset

    def matrix(column: str) -> np.ndarray:
        table = result.links.pivot(index="regulator", columns="target", values=column)
        return (
            table.reindex(index=dataset.candidates, columns=dataset.nodes).fillna(0).to_numpy(float)
        )

    modules = result.modules.set_index("node").module[list(dataset.nodes)]
    return {
        "score": matrix("score"),
        "probability": matrix("probability"),
        "module": modules.to_numpy(str),
    }


def agreement(labels: np.ndarray, party: np.ndarray) -> dict[str, float]:
    """Purity is the share of members who are of their community's larger party."""

    def purity(labels: np.ndarray) -> float:
        return pd.crosstab(labels, party).max(axis=1).sum() / len(party)

    shuffled = np.random.default_rng(0).permutation(labels)
    return {
        "communities": len(set(labels)),
        "purity": purity(labels),
        "purity_shuffled": purity(shuffled),
        "adjusted_rand": adjusted_rand_score(party, labels),
    }


def communities(dataset: Dataset, found: Arrays, party: np.ndarray) -> list[dict[str, Any]]:
    rows = []
    for module, size in pd.Series(found["module"]).value_counts().items():
        members = found["module"] == module
        probable = found["probability"][:, members].mean(1) > 0.5
        order = np.argsort(-found["score"][:, members].mean(1))
        best = [dataset.candidates[r] for r in order[probable[order]][:SHOWN]]
        row = {"community": module, "members": size, "democrats": np.mean(party[members] == "D")}
        rows.append(row | {"influencers": probable.sum(), "strongest": " ".join(best)})
    return rows


def main(argv: Sequence[str] | None = None) -> None:
    run = Run("twitter", __doc__, argv, iterations=(1000, 20), modules=(20, 4))
    args, folder = run.args, run.data("congress_twitter")
    variables, network, _ = public.tables(folder, args.quick)
    dataset, gold = public.load(folder, args.quick)
    party = public.read_table(folder / "labels.tsv", index_col=0).party[list(dataset.nodes)]
    party, sweeps = party.to_numpy(str), args.iterations // 20
    options: dict[str, dict[str, Any]] = {
        "paper": {"chains": 1, "warmup": sweeps, "draws": sweeps, "thin": 10},
        "extended": {"chains": 2, "warmup": 6, "draws": 2} if args.quick else {"chains": 4},
    }
    options["paper"] |= {"modules": (1, args.modules)}
    rankings = {
        "following": dataset.bound() * 1.0,
        "following + correlation": baselines.binding_and_correlation(dataset),
        "whitened vote": baselines.whitened_vote(dataset),
    }
    partitions = {
        f"k-means on {name}": kmeans(rows, args.modules, 1, np.random.default_rng(0))
        for name, rows in (("posts", dataset.values), ("following", dataset.bound().T * 1.0))
    }
    axes = run.axes(len(args.models), 2).reshape(-1, 2)
    for model, (sizes, fans) in zip(args.models, axes, strict=True):
        found = run.stage(model, fitted, variables, network, model, **options[model])
        rankings |= {f"{model}, by {column}": found[column] for column in ("probability", "score")}
        partitions[model] = found["module"]
        table = run.table(f"communities_{model}", communities(dataset, found, party))
        sizes.bar(table.community, table.members, color="tab:red")
        sizes.bar(table.community, table.members * table.democrats, color="tab:blue")
        sizes.set(title=f"{model} model", xlabel="community", ylabel="members, by party", xticks=[])
        reach = {
            "fan_out": (found["probability"] > 0.5).sum(1),
            "followers": dataset.bound().sum(1),
        }
        reach |= {"account": dataset.candidates, "observed": gold.sum(1)}
        table = run.table(f"fan_out_{model}", pd.DataFrame(reach).nlargest(8, "fan_out"))
        fans.barh(table.account[::-1], table.fan_out[::-1])
        fans.set(xlabel="fan-out")
    run.table(
        "party", [{"method": n} | agreement(labels, party) for n, labels in partitions.items()]
    )
    scores = [{"method": n} | public.pooled_and_mean(dataset, gold, s) for n, s in rankings.items()]
    run.table("links_aupr", scores)
    run.save_figure()


if __name__ == "__main__":
    main()
