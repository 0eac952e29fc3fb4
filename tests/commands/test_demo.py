import re

import jmodnet
from jmodnet.cli import main


def test_the_demo_finds_the_truth_and_keeps_its_folder(tmp_path, capsys):
    command = ["demo", "--out", str(tmp_path)]
    assert main(command) == 0
    printed = capsys.readouterr().out
    assert "4 found, 4 true" in printed
    fitted, network = (
        [int(number) for number in found]
        for found in re.findall(r"(\d+) of the (\d+) true links, and (\d+) false", printed)
    )
    assert fitted[0] > 0.9 * fitted[1] > network[0]
    assert fitted[2] < network[2]
    result = jmodnet.load(tmp_path)
    assert result.summary["n_modules"] == 4
    assert result.diagnostics.traces.set_index("quantity").ess_bulk["log_density"] > 30
    assert (tmp_path / "report.html").stat().st_size > 0
    assert (tmp_path / "simulation" / "gold.tsv").exists()
    assert main(command) == 2
    assert "--overwrite" in capsys.readouterr().err
