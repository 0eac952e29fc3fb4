"""The `jmodnet` command, checkpointing at every sweep, and signalled at a chosen point.

Usage: python -m tests.runtime.signalled SIGNAL POINT ARGUMENTS...
"""

import math
import os
import signal
import sys

import numpy as np

from jmodnet import cli, saving
from jmodnet.runtime import folder
from jmodnet.runtime.progress import Progress

name, point = sys.argv.pop(1), sys.argv.pop(1)
update, savez, stage = Progress.update, np.savez, saving._stage


def send():
    os.kill(os.getpid(), getattr(signal, name))


def after_sweep(display, sweeps):
    update(display, sweeps)
    if min(sweeps) >= int(point):
        send()


def half_a_checkpoint(file, **arrays):
    savez(file, **arrays)
    file.truncate(file.tell() // 2)
    send()


def between_tables(path, chunks):
    if path.name == "modules.tsv":
        send()
    return stage(path, chunks)


if point == "checkpoint":
    np.savez = half_a_checkpoint
elif point == "tables":
    saving._stage = between_tables
else:
    Progress.update = after_sweep
if name in ("SIGKILL", "SIGSTOP"):  # the other signals must write their own checkpoint
    folder.CHECKPOINT_SECONDS, folder.CHECKPOINT_SHARE = 0, math.inf
else:
    folder.CHECKPOINT_SECONDS = math.inf
raise SystemExit(cli.main())
