"""Run the `jmodnet` command, and write to a file the CPU seconds used when sampling ended.

Usage: python _timed_fit.py FILE fit ...
"""

import importlib
import sys
import time
import types
from pathlib import Path
from typing import Any

from jmodnet.cli import main


def build_result(*args: Any, **options: Any) -> Any:
    note.write_text(str(time.process_time()))
    del sys.modules["jmodnet.result"]
    return importlib.import_module("jmodnet.result").build_result(*args, **options)


if __name__ == "__main__":
    # A stand-in for the module, so that the real one's imports count as work after sampling.
    sys.modules["jmodnet.result"] = stand_in = types.ModuleType("jmodnet.result")
    vars(stand_in)["build_result"] = build_result
    note = Path(sys.argv.pop(1))
    sys.exit(main())
