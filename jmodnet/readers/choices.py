"""The values that the reading options take, apart so that `--help` imports nothing heavy."""

CHOICES = {
    "nodes_in": ("auto", "rows", "columns"),
    "decimal": (".", ","),
    "direction": ("auto", "forward", "reverse"),
    "transform": ("auto", "counts", "log", "none"),
    "duplicates": ("mean", "sum", "error"),
    "infinite": ("clip", "missing", "error"),
    "constant": ("drop", "error"),
}
