"""Read a table of text cells."""

from pathlib import Path
from typing import Any

import pandas as pd

from jmodnet.errors import InputError


def read_table(source: Any) -> pd.DataFrame:
    if isinstance(source, pd.DataFrame):
        return source
    if not Path(source).is_file():
        raise InputError(f"{source}: there is no such file.")
    separator = "," if ".csv" in Path(source).suffixes else "\t"
    return pd.read_csv(source, sep=separator, dtype=str, na_filter=False)
