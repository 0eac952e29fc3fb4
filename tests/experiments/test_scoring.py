import pandas as pd
import pytest

from experiments._scoring import score


def test_an_omitted_pair_ranks_last_and_a_self_link_is_not_scored(tmp_path):
    genes = ["r", *"abcdefghij"]

    def write(name, targets, **more):
        table = pd.DataFrame({"regulator": "r", "target": list(targets), **more})
        table.to_csv(tmp_path / name, sep="\t", index=False)

    pd.DataFrame({"x": range(11), "y": 0}, genes).to_csv(tmp_path / "expression.tsv.gz", sep="\t")
    write("network.tsv", "a")
    write("gold.tsv", "abcde")
    write("links.tsv", "rajb", score=[9, -1, -2, -3])
    expected = 100 * (1 + 2 / 3 + 3 * 5 / 10) / 5
    assert score(tmp_path, tmp_path / "links.tsv")["links"] == pytest.approx(
        {"pooled": expected, "mean": expected}
    )
