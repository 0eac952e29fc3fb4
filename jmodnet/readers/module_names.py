"""Read the names that a user gives to modules."""

from collections.abc import Mapping, Sequence
from typing import Any

from jmodnet.errors import InputError
from jmodnet.readers.headers import headed
from jmodnet.readers.notes import Notes, examples
from jmodnet.readers.tables import read_table
from jmodnet.readers.text import words

_MODULE, _NAME = words("module moduleid id"), words("modulename name label")


def read_module_names(source: Any, modules: Sequence[str]) -> dict[str, str]:
    """Return the name of each module that a table, a dict or a Series lists. It may be empty."""
    body = headed(read_table(source, "module_names", Notes()), {*_MODULE, *_NAME})
    key, known, names = body.find(_MODULE) or 0, set(modules), dict[str, str]()
    column = key + 1 if (titled := body.find(_NAME)) is None else titled
    if not isinstance(source, Mapping) and column >= len(body.titles):
        raise InputError(f"{body.label} needs two columns: a module, such as M1, and its name.")
    for i, (module, name) in enumerate(zip(body.column(key), body.column(column), strict=True)):
        if module.upper() not in known:
            raise InputError(
                f'{body.place(i)}: "{module}" is no module of this fit, which has '
                f"{len(modules):,}: {examples(modules)}. Is the table for another fit?"
            )
        if names.setdefault(module.upper(), name) != name:
            raise InputError(f"{body.place(i)} gives {module} a second name. Keep one.")
    return names
