"""Import the libraries that need care."""

import sys
import tempfile
import warnings
from typing import Any
from unittest import mock

import platformdirs


def import_arviz() -> Any:
    """ArviZ 0.23 announces 1.0 once a day, and fails if it cannot note the day in the home."""
    if "arviz" not in sys.modules:
        usual = platformdirs.user_cache_dir

        def cache_dir(name: Any = None, *args: Any, **options: Any) -> str:
            return scratch if name == "arviz" else usual(name, *args, **options)

        with (
            tempfile.TemporaryDirectory() as scratch,
            mock.patch.object(platformdirs, "user_cache_dir", cache_dir),
            warnings.catch_warnings(action="ignore", category=FutureWarning),
        ):
            __import__("arviz")
    import arviz

    return arviz
