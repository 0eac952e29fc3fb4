"""Count (node, timestamp) events in windows of time, to make the variables of a fit."""

import argparse

from jmodnet.commands import _tables


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("events", metavar="EVENTS", help="a table with a node and a time on each line")
    _tables.add_output(parser)
    add("--window", default="1D", metavar="LENGTH", help="such as 30min, 6h, 1W, 1M (default: 1D)")
    add("--timezone", default="UTC", metavar="ZONE", help="such as America/New_York (default: UTC)")
    add("--time-format", metavar="FORMAT", help="such as %%d/%%m/%%Y (default: ISO or Unix time)")
    add("--columns", metavar="NODE,TIME[,COUNT]", help="by title, or by number from 1")


def run(args: argparse.Namespace) -> None:
    from jmodnet.readers.events import bin_events
    from jmodnet.readers.notes import Notes

    out = _tables.output(args, args.events)
    notes = Notes()
    counts = bin_events(
        args.events,
        notes,
        window=args.window,
        timezone=args.timezone,
        time_format=args.time_format,
        columns=args.columns,
    )
    _tables.finish(counts, notes, out)
