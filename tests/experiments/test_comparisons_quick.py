"""The experiments on comparisons and on exports run in their quick mode."""

import pandas as pd
import pytest

from experiments import compare, exports

pytestmark = [pytest.mark.scripts, pytest.mark.filterwarnings("ignore::UserWarning")]


def tables(script, folder, data):
    script.main(["--quick", "--out", str(folder), "--data", str(data)])
    return {path.stem: pd.read_csv(path, sep="\t") for path in folder.glob("*/*.tsv")}


def test_compare(tmp_path, real_data):
    found = tables(compare, tmp_path, real_data)
    assert found["planted"]["named rightly"].tolist() == [9]
    kept = found["fates"].set_index(["fits", "method"])["kept"]["two seeds"]
    assert kept["jmodnet"] > 3 * kept["jmodnet, genes shuffled"]


def test_exports(tmp_path, real_data):
    known = tables(exports, tmp_path, real_data)["new_targets"].groupby("method")["known"].sum()
    assert known["jmodnet"] > known["random"]
