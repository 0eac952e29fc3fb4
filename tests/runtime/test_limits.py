import os
from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

from jmodnet import InputError, fit, machine
from jmodnet.data.dataset import Pools
from jmodnet.data.inputs import read_inputs
from jmodnet.runtime import limits
from tests.readers.forms import FRAME, LINKS


@pytest.fixture
def job(tmp_path, monkeypatch):
    """Set up a job on 64 processors, with its control groups and their files."""
    for name in [name for name in os.environ if name.startswith("SLURM_")]:
        monkeypatch.delenv(name)
    monkeypatch.setattr(os, "cpu_count", lambda: 64)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(32), raising=False)
    monkeypatch.setattr(machine, "_CGROUP_ROOT", tmp_path)
    monkeypatch.setattr(machine, "_OWN_CGROUPS", tmp_path / "own")

    def set_up(files):
        for name, content in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(content + "\n")

    return set_up


def test_cgroup_v2_with_the_limit_on_an_ancestor(job):
    job({"own": "0::/job/step", "job/step/memory.max": "max", "job/memory.max": "500000000"})
    job({"job/step/cpu.max": "max 100000", "job/cpu.max": "250000 100000"})
    assert (machine.available_memory(), machine.available_cpus()) == (500_000_000, 3)


def test_cgroup_v1(job):
    job({"own": "4:memory:/job\n3:cpu,cpuacct:/job", "memory/job/memory.limit_in_bytes": "4096"})
    job({"cpu/job/cpu.cfs_quota_us": "200000", "cpu/job/cpu.cfs_period_us": "100000"})
    job({"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"})
    assert (machine.available_memory(), machine.available_cpus()) == (4096, 2)


def test_affinity_and_slurm(job, monkeypatch):
    assert machine.available_cpus() == 32
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "4")
    monkeypatch.setenv("SLURM_MEM_PER_CPU", "100")
    assert (machine.available_memory(), machine.available_cpus()) == (400 * 2**20, 4)
    monkeypatch.setenv("SLURM_MEM_PER_NODE", "300")
    assert machine.available_memory() == 300 * 2**20


def test_rlimit(job, monkeypatch):
    resource = pytest.importorskip("resource")
    monkeypatch.setattr(resource, "getrlimit", lambda kind: (123_456, -1))
    assert machine.available_memory() == 123_456


def sized(nodes, candidates):
    return replace(
        read_inputs(FRAME, LINKS),
        nodes=("n",) * nodes,
        candidates=("r",) * candidates,
        conditions=("c",) * 500,
        values=np.broadcast_to(0.0, (nodes, 500)),
    )


@pytest.mark.parametrize(
    ("kind", "threads", "arenas", "measured"),
    [
        ("AS", 2, "16", 3.26e9),
        ("AS", 8, "512", 4.77e9),
        ("AS", 2, "2", 2.41e9),
        ("DATA", 2, "", 1.67e9),
    ],
)
def test_a_ulimit_is_compared_with_what_a_fit_reserves(
    job, monkeypatch, kind, threads, arenas, measured
):
    resource = pytest.importorskip("resource")
    monkeypatch.setenv("MALLOC_ARENA_MAX", arenas)

    def check(limit):
        limited = getattr(resource, f"RLIMIT_{kind}")
        monkeypatch.setattr(resource, "getrlimit", lambda k: (limit if k == limited else -1, -1))
        limits.check_size(read_inputs(FRAME, LINKS), threads=threads)

    check(1.1 * measured)
    with pytest.raises(InputError, match=r"address space.*`ulimit -[vd]` allows"):
        check(0.99 * measured)


@pytest.mark.parametrize(
    ("nodes", "candidates", "entries", "measured"),
    [(1000, 50, 12.6e6, 1588e6), (1000, 300, 4.2e6, 1852e6), (2000, 50, 45.6e6, 2911e6)],
)
def test_pooled_cells_count_as_cells(job, monkeypatch, nodes, candidates, entries, measured):
    """The peaks are those of fits to 105,000 cells."""
    values = sparse.csr_array((nodes, 105_000))
    values.indptr[-1] = entries
    pools = Pools(("cell",) * 105_000, np.zeros(105_000, np.int32), True, values)
    dataset = replace(sized(nodes, candidates), values=np.zeros((nodes, 200)), pools=pools)
    assert measured < limits.estimate_memory(dataset, 2, 4) < 1.2 * measured
    monkeypatch.setenv("SLURM_MEM_PER_NODE", "1200")
    with pytest.raises(InputError, match=r"105,000 cells.*may use 1.3 GB"):
        limits.check_size(dataset)


@pytest.mark.parametrize(("megabytes", "options"), [("1020", {}), ("280", {"top_nodes": 10})])
def test_too_many_cells_are_refused_before_they_are_pooled(job, monkeypatch, megabytes, options):
    monkeypatch.setenv("SLURM_MEM_PER_NODE", megabytes)
    with pytest.raises(InputError, match="1,000 columns needs at least"):
        read_inputs(sparse.csr_array(np.ones((1000, 1000))), None, ["1"], **options)


def test_a_ulimit_that_no_fit_is_within_is_found_before_reading(monkeypatch):
    resource = pytest.importorskip("resource")
    monkeypatch.setattr(resource, "getrlimit", lambda _: (1200 * 2**20, -1))
    with pytest.raises(InputError, match="address space"):
        fit("absent.h5ad", "absent.tsv")


def test_a_refusal_names_the_option(monkeypatch):
    monkeypatch.setattr(limits, "available_memory", lambda: 32 * 10**9)
    limits.check_size(sized(30_000, 2_000))
    with pytest.raises(InputError, match=r"the limit is .*--top-nodes"):
        limits.check_size(sized(limits.MAX_NODES + 1, 1))
    with pytest.raises(InputError, match=r"the limit is .*--candidates"):
        limits.check_size(sized(10, limits.MAX_CANDIDATES + 1))
    with pytest.raises(InputError, match=r"may use 32.0 GB.*--draws"):
        limits.check_size(sized(30_000, 2_000), draws=10**5)
    with pytest.raises(InputError, match="--chains"):  # each holds its own activities
        limits.check_size(sized(2_000, 2_000), chains=4_000, draws=1)
