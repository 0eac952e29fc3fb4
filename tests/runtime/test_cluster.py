import os
import socket
from contextlib import contextmanager

import dask
import numpy as np
import pandas as pd
import psutil
import pytest
from distributed import Client, LocalCluster
from distributed.core import Status

from jmodnet import InputError, SamplingError
from jmodnet.runtime import cluster, runner
from jmodnet.runtime.progress import Progress
from jmodnet.sampling.chain import new_chains
from tests.runtime import toy
from tests.sampling import small


def test_a_cluster_that_loses_a_worker_gives_the_local_result(monkeypatch):
    """The only worker dies, so the one that replaces it must join late and take the chains over."""
    expected, killed = small.result(), []
    monkeypatch.setattr(cluster, "TASK_SECONDS", 0)
    with (
        LocalCluster(
            n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
        ) as local,
        Client(local, set_as_default=False) as client,
    ):
        pids = client.run(os.getpid)

        def kill_a_busy_worker(_, sweeps):
            if not killed and max(sweeps) >= 4:
                killed.extend([pids[w] for w, tasks in client.processing().items() if tasks][:1])
                for pid in killed:
                    psutil.Process(pid).kill()

        monkeypatch.setattr(Progress, "update", kill_a_busy_worker)
        result = small.fit(client=local.scheduler_address)
        assert killed
        assert not [name for name in local.scheduler.worker_plugins if "jmodnet" in name]
    np.testing.assert_equal(vars(result.draws), vars(expected.draws))
    pd.testing.assert_frame_equal(result.links, expected.links, check_exact=True)
    with pytest.raises(InputError, match="client is closed"):
        small.fit(client=client)


def test_a_cluster_without_workers_is_waited_for_but_not_for_ever(monkeypatch, tmp_path):
    monkeypatch.setattr(cluster, "ROLL_CALL_SECONDS", 0)
    with (
        LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address=None) as local,
        Client(local, set_as_default=False) as client,
        dask.config.set({cluster.PATIENCE: "0.1s"}),
    ):
        # Nobody at first, for longer than the patience; then a worker that is lost at once.
        present = iter([{}] * 4 + [{"worker": 1}])
        monkeypatch.setattr(client, "nthreads", lambda: next(present, {}))
        with (
            pytest.warns(UserWarning, match="no worker yet"),
            pytest.raises(SamplingError, match=r"no worker for 0.1s.*--resume"),
        ):
            small.fit(client=client, out=tmp_path)
        assert next(present, None) is None


@contextmanager
def toy_cluster(monkeypatch, workers):
    """Yield a function that runs the toy sampler, on workers within this process."""
    monkeypatch.setattr(cluster, "ROLL_CALL_SECONDS", 0)
    monkeypatch.setattr(cluster._Fit, "sampler", lambda _: toy.ToySampler())
    local = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": None, "processes": False}
    with (
        # Without a limit on memory, Dask does not end the pause.
        LocalCluster(n_workers=workers, threads_per_worker=1, memory_limit=0, **local) as local,
        Client(local, set_as_default=False) as client,
    ):

        def run(pause=True):
            """The first worker pauses just as the scheduler hands it a task."""
            chains, calls = new_chains(toy.SETTINGS), iter(range(60))

            def watch(_):
                assert next(calls, None) is not None, "the run hangs"

            if pause:
                worker = local.workers[0]
                submit = worker.stream_handlers["compute-task"]

                def pausing(**message):
                    worker.status = Status.paused
                    submit(**message)

                worker.stream_handlers["compute-task"] = pausing
            with cluster.cluster_workers(client, (toy.DATASET, None, toy.SETTINGS), "cpu") as pool:
                runner.run_chains(chains, toy.SETTINGS.sweeps, pool, watch)
            return chains

        yield run


def test_the_chains_of_a_paused_worker_go_to_another(monkeypatch):
    with toy_cluster(monkeypatch, 2) as run:
        toy.assert_same_draws(run(), toy.run())


def test_a_cluster_whose_workers_are_all_paused_is_not_waited_for_for_ever(monkeypatch):
    with (
        toy_cluster(monkeypatch, 1) as run,
        dask.config.set({cluster.PATIENCE: "2s"}),
        pytest.warns(UserWarning, match="paused its workers"),
        pytest.raises(SamplingError, match=r"more memory.*--resume"),
    ):
        run()


@pytest.mark.filterwarnings("ignore:The Dask cluster has no worker yet")
def test_a_scheduler_that_gives_up_waiting_ends_the_run_with_advice(monkeypatch):
    with (
        dask.config.set({cluster.PATIENCE: "0.1s"}),
        toy_cluster(monkeypatch, 0) as run,
        pytest.raises(SamplingError, match=r"gave up waiting.*--resume"),
    ):
        run(pause=False)


def test_a_scheduler_that_does_not_answer_is_refused():
    with socket.socket() as silent, dask.config.set({"distributed.comm.timeouts.connect": "0.2s"}):
        silent.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="No Dask scheduler answers"):
            small.fit(client=f"tcp://127.0.0.1:{silent.getsockname()[1]}")
