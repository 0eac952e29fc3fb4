import os
import socket

import dask
import numpy as np
import pandas as pd
import psutil
import pytest
from distributed import Client, LocalCluster

from jmodnet import InputError, SamplingError
from jmodnet.runtime import cluster
from jmodnet.runtime.progress import Progress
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


def test_a_scheduler_that_does_not_answer_is_refused():
    with socket.socket() as silent, dask.config.set({"distributed.comm.timeouts.connect": "0.2s"}):
        silent.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="No Dask scheduler answers"):
            small.fit(client=f"tcp://127.0.0.1:{silent.getsockname()[1]}")
