"""The public data sets of the notebooks and benchmarks, built from their sources.

Each has a recipe here: a module with its `SOURCES`, a `build` that takes a folder for each source
and returns the files' contents by name, and the `CHECKSUM` of those contents.
"""

NAMES = (
    "mtb",
    "ecoli",
    "bsubtilis",
    "yeast",
    "yeast_overexpression",
    "bulk_airway",
    "bulk_hypoxia",
    "pbmc3k",
    "mesc",
    "human_lcl",
    "congress_twitter",
)
