"""Known formats, one small file each. A new file here is found without being listed anywhere.

A file defines `HOLDS` (the input that it can be, such as "variables"), `matches(source)`, which
looks only at the format's signature, and `read(source, notes, ...)`. Formats that hold the same
input take the same arguments. Whatever no format matches is read by the general rules.
"""

import importlib
import pkgutil
from types import ModuleType
from typing import Any


def recognise(holds: str, source: Any) -> ModuleType | None:
    """Return the first format, by file name, that holds this input and matches `source`."""
    names = (found.name for found in pkgutil.iter_modules(__path__) if found.name[0] != "_")
    known = (importlib.import_module(f"{__name__}.{name}") for name in names)
    return next((form for form in known if holds == form.HOLDS and form.matches(source)), None)


def read(holds: str, *given: Any) -> Any:
    """Return what the first format, by file name, reads of this input; None if none knows it."""
    names = (found.name for found in pkgutil.iter_modules(__path__) if found.name[0] != "_")
    known = (importlib.import_module(f"{__name__}.{name}") for name in names)
    answers = (form.read(*given) for form in known if holds == form.HOLDS)
    return next((answer for answer in answers if answer is not None), None)
