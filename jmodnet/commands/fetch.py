"""Build the public data sets of the notebooks and benchmarks, from their sources.

Each is downloaded once, at fixed commits, with git. Its licences and checksums are printed.
"""

import argparse
from pathlib import Path

from jmodnet.datasets import NAMES


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("names", nargs="+", choices=NAMES, metavar="NAME", help=", ".join(NAMES))
    add("--folder", metavar="DIR", help="where to keep them (default: $JMODNET_DATA or the cache)")


def run(args: argparse.Namespace) -> None:
    from jmodnet.datasets.building import default_folder, describe, fetch

    for name in args.names:
        built_before = (Path(args.folder or default_folder()).expanduser() / name).is_dir()
        home = fetch(name, args.folder)
        if built_before:
            describe(home)
        print(home)
