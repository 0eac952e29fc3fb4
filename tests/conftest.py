import os
from pathlib import Path

import pytest
from hypothesis import settings

from jmodnet.runtime.compile_cache import own_folder

os.environ["GIT_ALLOW_PROTOCOL"] = "file"  # so that no test downloads a data set
# The tests' runs are short, so optimising their code would take longer than it saves.
os.environ.setdefault("XLA_FLAGS", "--xla_backend_optimization_level=0")

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

# The tests' processes share what any of them compiles, outside a fit too.
if folder := own_folder():
    os.environ.setdefault("JAX_COMPILATION_CACHE_DIR", str(folder))
    os.environ.setdefault("JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS", "0")


@pytest.fixture(scope="session")
def real_data():
    """The folder of public data sets beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the public data sets are not in ../shared/data")
    return folder
