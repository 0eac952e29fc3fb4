"""Known formats, one small file each. A new file here is found without being listed anywhere.

A file has a function for each input that the format can hold, named after that input: `variables`,
`network`, `edge_list`, `annotations`, `peaks` and so on. The function returns None unless its
source has the format's signature. Whatever no format knows is read by the general rules.
"""

import importlib
import pkgutil
from functools import cache
from typing import Any


@cache
def _readers(holding: str) -> list[Any]:
    names = (f"{__name__}.{found.name}" for found in pkgutil.iter_modules(__path__))
    found = (getattr(importlib.import_module(name), holding, None) for name in names)
    return list(filter(callable, found))


def read(holding: str, *given: Any) -> Any:
    """Return what the first format, by file name, reads of this input; None if none knows it."""
    answers = (reader(*given) for reader in _readers(holding))
    return next((answer for answer in answers if answer is not None), None)
