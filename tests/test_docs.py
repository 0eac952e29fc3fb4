"""The advice in the docs and the messages can be followed."""

import os
import re
import signal
import subprocess
import sys
from pathlib import Path
from unittest import mock

import pytest

import jmodnet

ROOT = Path(__file__).parents[1]


def example(holding):
    blocks = (ROOT / "docs" / "running.md").read_text("utf-8").split("```")[1::2]
    [block] = [block for block in blocks if holding in block]
    return block.partition("\n")[2]


def test_nothing_installs_jmodnet_by_name_since_it_is_on_no_index():
    patterns = "*.md", "docs/*.md", "notebooks/*.ipynb", "jmodnet/**/*.py", "experiments/*.py"
    by_name = re.compile(r"(pip install|uv add)( +-\S+)* +[\\\"']*jmodnet")
    files = [path for pattern in patterns for path in ROOT.glob(pattern)]
    assert [path.name for path in files if by_name.search(path.read_text("utf-8"))] == []


@pytest.mark.skipif(sys.platform == "win32", reason="needs bash and POSIX signals")
def test_the_slurm_script_stops_the_fit_and_requeues_before_its_time_limit(tmp_path):
    script = example("#SBATCH")
    stand_ins = {
        "jmodnet": "trap 'echo checkpointed; exit 143' TERM; echo $1 started\n"
        "for _ in $(seq 600); do sleep 0.05; done",
        "scontrol": 'echo "$@"',
    }
    for name, text in stand_ins.items():
        (tmp_path / name).write_text(f"#!/bin/bash\n{text}\n")
        (tmp_path / name).chmod(0o755)
    environment = {"PATH": f"{tmp_path}:{os.environ['PATH']}", "SLURM_JOB_ID": "7"}
    [warning] = re.findall(r"--signal=B:(\w+)@", script)
    with subprocess.Popen(
        ["bash", "-c", script], env=environment, stdout=subprocess.PIPE, text=True
    ) as job:
        assert job.stdout.readline() == "fit started\n"
        job.send_signal(getattr(signal, f"SIG{warning}"))
        assert job.stdout.read() == "checkpointed\nrequeue 7\n"
    assert "srun" not in script  # some versions do not hand --cpus-per-task on to it


def test_the_dask_example_retires_workers_in_time_and_replaces_them(monkeypatch):
    import dask.config
    import dask.distributed
    import dask_jobqueue
    from dask.utils import parse_timedelta

    monkeypatch.setattr(dask_jobqueue, "SLURMCluster", cluster := mock.MagicMock())
    monkeypatch.setattr(dask.distributed, "Client", mock.MagicMock())
    monkeypatch.setattr(dask.config, "set", mock.MagicMock())
    monkeypatch.setattr(jmodnet, "fit", mock.create_autospec(jmodnet.fit))
    exec(example("SLURMCluster"), {"__name__": "__main__"})
    assert cluster.return_value.__enter__.return_value.adapt.call_args.kwargs["minimum_jobs"]
    options = dict(cluster.call_args.kwargs)
    del options["scheduler_options"]
    job = dask_jobqueue.slurm.SLURMJob(scheduler="tcp://127.0.0.1:1", name="worker", **options)
    lives = re.findall(r"--lifetime(?:-stagger)? (\w+)", job.job_script())
    hours, minutes, _ = map(int, options["walltime"].split(":"))
    assert 0 < sum(map(parse_timedelta, lives)) < 3600 * hours + 60 * minutes
