"""Known formats, one small file each. A new file here is found without being listed anywhere.

A file has a function for each input that the format can hold, named after that input: `variables`,
`network`, `edge_list`, `annotations`, `peaks` and so on. The function returns None unless its
source has the format's signature. Whatever no format knows is read by the general rules.
"""

import importlib
import pkgutil
from typing import Any


def read(holding: str, *given: Any) -> Any:
    """Return what the first format, by file name, reads of this input; None if none knows it."""
    for found in pkgutil.iter_modules(__path__):
        reader = getattr(importlib.import_module(f"{__name__}.{found.name}"), holding, None)
        if callable(reader) and (answer := reader(*given)) is not None:
            return answer
    return None
