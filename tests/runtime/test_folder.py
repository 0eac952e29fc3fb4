import errno
import os

import pytest

from jmodnet.saving import lock_folder

fcntl = pytest.importorskip("fcntl")


@pytest.mark.parametrize("code", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP], ids=os.strerror)
def test_a_file_system_without_locks_shuts_no_run_out(tmp_path, monkeypatch, code):
    def refuse(*_):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(fcntl, "flock", refuse)
    # The first stands for a run that was killed, and so never let go.
    with (
        pytest.warns(UserWarning, match="cannot be locked") as told,
        lock_folder(tmp_path),
        lock_folder(tmp_path),
    ):
        pass
    assert len(told) == 2
