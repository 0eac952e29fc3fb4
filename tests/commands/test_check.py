import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from jmodnet.cli import main
from jmodnet.data.fingerprint import fingerprint
from jmodnet.data.inputs import read_inputs
from tests.readers.forms import FRAME, LINKS, rows_of, text, write


@pytest.fixture
def command(tmp_path):
    variables = write(tmp_path, "x.tsv", text(rows_of(FRAME)))
    network = write(tmp_path, "n.tsv", text([*LINKS, ("dosR", "nobody"), ("señal", "NA")]))
    return ["check", str(variables), "--network", str(network)]


def test_json(command, capsys):
    assert main([*command, "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert [found[key] for key in ("nodes", "conditions", "candidates", "links")] == [8, 5, 3, 6]
    assert found["fingerprint"] == fingerprint(read_inputs(FRAME, [*LINKS, ("señal", "NA")]))
    assert found["dropped"] == {"links_to_unknown_targets": 1}
    assert found["memory_bytes"] > 0


def test_every_column_is_accounted_for(command, tmp_path, capsys):
    header, *body = rows_of(FRAME)
    rows = [[*header, "gene_start", "product", "padj"], *([*r, 7, "a kinase", 0.1] for r in body)]
    write(tmp_path, "x.tsv", text(rows))
    assert main([*command, "--drop-columns", "day 1"]) == 0
    printed = capsys.readouterr().out
    for line in (
        "names (1): gene",
        "values (4): heat 5, cold, day 2, acid",
        "positions and lengths (1): gene_start",
        "descriptions (1): product",
        "test results (1): padj",
        "in --drop-columns (1): day 1",
    ):
        assert f"    {line}\n" in printed


def test_an_option_reaches_the_reader_and_its_refusal_the_user(command, capsys):
    assert main([*command, "--transform", "log"]) == 2
    assert "x.tsv has negative values" in capsys.readouterr().err


def test_it_runs_without_jax_or_numba_on_an_ascii_terminal(command):
    script = (
        "import sys; from jmodnet.cli import main; status = main(sys.argv[1:]); "
        "sys.exit(status or sorted({'jax', 'numba'} & set(sys.modules)) or None)"
    )
    done = subprocess.run(
        [sys.executable, "-c", script, *command],
        capture_output=True,
        text=True,
        cwd=Path(__file__).parents[2],
        env=os.environ | {"PYTHONIOENCODING": "ascii"},
    )
    assert (done.returncode, done.stderr) == (0, "")
    for phrase in ("se\\xf1al", "links to unknown targets: 1", "GB", "only 5 conditions"):
        assert phrase in done.stdout
