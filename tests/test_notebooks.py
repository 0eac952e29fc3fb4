"""Run every notebook in its quick mode, on the public data and without it."""

import os
from pathlib import Path

import nbformat
import pytest
from jupyter_client import KernelManager
from nbclient import NotebookClient

ROOT = Path(__file__).resolve().parents[1]
NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))
WITH_DATA = [path for path in NOTEBOOKS if "jmodnet.fetch" in path.read_text(encoding="utf-8")]


@pytest.fixture(scope="module")
def kernel():
    """One kernel for all, so that imports and compiled code are paid for once."""
    manager = KernelManager(kernel_name="python3")
    path = os.pathsep.join(filter(None, [str(ROOT), os.environ.get("PYTHONPATH")]))
    environment = os.environ | {"PYTHONPATH": path, "JMODNET_QUICK": "1"}
    environment.pop("MPLBACKEND", None)
    manager.start_kernel(env=environment)
    yield manager
    manager.shutdown_kernel(now=True)


def run(kernel, path, data, folder):
    """Return what the notebook printed, and how many figures it showed."""
    notebook = nbformat.read(path, as_version=4)
    start = f"import os\nos.chdir({str(folder)!r})\nos.environ['JMODNET_DATA'] = {str(data)!r}"
    notebook.cells.insert(0, nbformat.v4.new_code_cell(f"{start}\n%reset -f"))
    client = NotebookClient(notebook, km=kernel, timeout=1800)
    try:
        client.execute()
    finally:
        if client.kc is not None:
            client.kc.stop_channels()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    figures = sum("image/png" in output.get("data", {}) for output in outputs)
    return "".join(output.get("text", "") for output in outputs), figures


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_notebook_runs_without_data(kernel, path, tmp_path):
    printed, figures = run(kernel, path, tmp_path / "absent", tmp_path)
    assert ("SIMULATED" in printed) == (path in WITH_DATA)
    assert figures >= 2


@pytest.mark.parametrize("path", WITH_DATA, ids=lambda path: path.stem)
@pytest.mark.scripts
def test_notebook_runs_on_the_public_data(kernel, path, real_data, tmp_path):
    printed, figures = run(kernel, path, real_data, tmp_path)
    assert "SIMULATED" not in printed
    assert figures >= 2


def test_notebooks_are_stored_without_outputs():
    assert len(NOTEBOOKS) == 5
    for path in NOTEBOOKS:
        assert not any(cell.get("outputs") for cell in nbformat.read(path, as_version=4).cells)
