"""Turn binding peaks and a gene annotation into a network.

A regulator is linked to each gene that has one of its peaks in a window around the gene's start.
"""

import argparse
import os

from jmodnet.commands import _tables


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "peaks",
        nargs="+",
        metavar="PEAKS",
        help="BED, MACS or HOMER files, each named after its regulator or given as REGULATOR=FILE",
    )
    add("--genes", required=True, metavar="GFF", help="the genes, as GFF3 or GTF")
    _tables.add_output(parser)
    add("--upstream", type=int, default=500, metavar="BASES", help="before a start (default: 500)")
    add("--downstream", type=int, default=100, metavar="BASES", help="after it (default: 100)")
    add("--summit", action="store_true", help="use only each peak's summit, or else its middle")
    add("--name-column", action="store_true", help="take the regulator from the fourth column")
    add("--attribute", metavar="KEY", help="what names a gene (default: locus_tag, gene_id or ID)")
    add("--chromosomes", metavar="FILE", help="a table of the peaks' and the genes' chromosomes")


def run(args: argparse.Namespace) -> None:
    from jmodnet.readers.notes import Notes
    from jmodnet.readers.peaks import peaks_to_network, regulator_of

    peaks = []
    for given in args.peaks:
        regulator, _, path = given.partition("=")
        named = regulator and path and not os.path.exists(given)
        peaks.append((regulator, path) if named else (regulator_of(given), given))
    out = _tables.output(args, args.genes, args.chromosomes, *(path for _, path in peaks))
    notes = Notes()
    network = peaks_to_network(
        peaks,
        args.genes,
        notes,
        upstream=args.upstream,
        downstream=args.downstream,
        summit=args.summit,
        name_column=args.name_column,
        attribute=args.attribute,
        chromosomes=args.chromosomes,
    )
    _tables.finish(network, notes, out)
