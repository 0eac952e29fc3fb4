"""Broken twins of the moves: their own source, with one term of a ratio changed."""

import importlib.util
from pathlib import Path


def twin(module, folder, right, wrong, **replaced):
    """Return a copy of `module` with `wrong` for `right`, and with other globals `replaced`."""
    source = Path(module.__file__).read_text()
    assert source.count(right) == 1, f"{module.__name__} no longer has {right!r} once"
    path = folder / f"twin_{module.__name__.rpartition('.')[2]}.py"
    path.write_text(source.replace(right, wrong))
    spec = importlib.util.spec_from_file_location(path.stem, path)
    copy = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(copy)
    vars(copy).update(replaced)
    return copy
