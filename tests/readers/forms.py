"""A small study, and every supported way to write a matrix or a network."""

import bz2
import csv
import gzip
import io
import lzma
import zipfile

import numpy as np
import openpyxl
import pandas as pd

NODES = ["007", "1E5", "NA", "dosR", "kstR", "nan", "señal", "x, y"]
CONDITIONS = ["heat 5", "cold", "day 2", "day 1", "acid"]
VALUES = np.random.default_rng(0).normal(scale=3, size=(8, 5)).round(3)
FRAME = pd.DataFrame(VALUES, pd.Index(NODES, name="gene"), CONDITIONS)
LINKS = [("dosR", "007"), ("dosR", "NA"), ("dosR", "x, y"), ("kstR", "1E5"), ("kstR", "señal")]


def links_of(dataset):
    return [(dataset.candidates[r], dataset.nodes[n]) for r, n in dataset.links]


def said(dataset, kind="warnings"):
    return "\n".join(dataset.notes[kind])


def rows_of(frame, corner="gene"):
    body = zip(frame.index, frame.to_numpy().tolist(), strict=True)
    return [[corner, *frame.columns], *([name, *values] for name, values in body)]


def text(rows, separator="\t", end="\n", **options):
    out = io.StringIO()
    csv.writer(out, delimiter=separator, lineterminator=end, **options).writerows(rows)
    return out.getvalue()


def workbook(**sheets):
    book, out = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(out)
    return out.getvalue()


def zipped(**members):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content)
    return out.getvalue()


def write(folder, name, content):
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def _decimal_commas(rows):
    return [[str(c).replace(".", ",") if isinstance(c, float) else c for c in row] for row in rows]


def _inserted(rows, titles, cells):
    return [[r[0], *(cells if i else titles), *r[1:]] for i, r in enumerate(rows)]


def _gct(rows, version):
    size = [len(rows) - 1, len(rows[0]) - 1]
    if version == "#1.2":
        return text([[version], size, *_inserted(rows, ["Description"], ["na"])])
    header, *body = _inserted(rows, ["rank", "kind"], [7, "a protein"])
    return text([[version], [*size, 2, 1], header, ["dose", "na", "na", *range(size[1])], *body])


def _geo(rows):
    titles = ["!Sample_title", *(f"sample {c}" for c in rows[0][1:])]
    head = text([["!Series_title", 'A "study"'], [], titles])
    table = text([["ID_REF", *rows[0][1:]], *rows[1:]], quoting=csv.QUOTE_NONNUMERIC)
    return f"{head}!series_matrix_table_begin\n{table}!series_matrix_table_end\n"


def _data_set(rows):
    head = '^DATASET = GDS1\n!dataset_title = A 5" study, in parts\n#ID_REF = the probe\n'
    table = text(_inserted([["ID_REF", *rows[0][1:]], *rows[1:]], ["IDENTIFIER"], ["--Control"]))
    return f"{head}!dataset_table_begin\n{table}!dataset_table_end\n"


def _feature_counts(rows):
    titles = ["Chr", "Start", "End", "Strand", "Length"]
    table = text(_inserted(rows, titles, [1, 100, 900, "-", 801]))
    return '# Program:featureCounts v2.0.1; Command:"featureCounts" "-a" "g.gtf"\n' + table


def _parquet(rows, index):
    frame = pd.DataFrame(rows[1:], columns=rows[0])
    return (frame.set_index(rows[0][0]) if index else frame).to_parquet()


# Each takes a header and rows, and gives a file's content. These suit any table.
TABLE_FORMS = {
    "a.tsv": text,
    "a.csv": lambda r: text(r, ","),
    "tabs.csv": text,
    "semicolons.csv": lambda r: text(_decimal_commas(r), ";"),
    "sep.csv": lambda r: "sep=;\n" + text(_decimal_commas(r), ";"),
    "quoted.csv": lambda r: text(r, ",", quoting=csv.QUOTE_ALL),
    "spaces.txt": lambda r: text(r, " ", quoting=csv.QUOTE_NONNUMERIC),
    "stray.tsv": lambda r: text([[f" {c} " for c in row] for row in r]),
    "crlf.csv": lambda r: text(r, ",", "\r\n"),
    "cr.tsv": lambda r: text(r, end="\r"),
    "bom.csv": lambda r: text(r, ",").encode("utf-8-sig"),
    "utf16.txt": lambda r: text(r, end="\r\n").encode("utf-16"),
    "utf16be.txt": lambda r: text(r).encode("utf-16-be"),
    "cp1252.csv": lambda r: text(r, ",").encode("cp1252"),
    "titled.csv": lambda r: text([["My study"], ["Exported:", "today"], [], *r], ","),
    "comments.tsv": lambda r: "# made by\tsome tool\n" + text(r) + "# the end\n",
    "gaps.csv": lambda r: text([r[0], [], *r[1:], [""] * len(r[0])], ","),
    "trailing.csv": lambda r: text([[*row, ""] for row in r], ","),
    "a.tsv.gz": lambda r: gzip.compress(text(r).encode(), mtime=0),
    "unmarked.tsv": lambda r: gzip.compress(text(r).encode(), mtime=0),
    "a.tsv.bz2": lambda r: bz2.compress(text(r).encode()),
    "a.tsv.xz": lambda r: lzma.compress(text(r).encode()),
    "a.zip": lambda r: zipped(table=text(r)),
    "a.xlsx": lambda r: workbook(data=r),
    "offset.xlsx": lambda r: workbook(notes=[["Read me"]], data=[[], *([None, *x] for x in r)]),
    "a.parquet": lambda r: _parquet(r, index=False),
}
MATRIX_FORMS = TABLE_FORMS | {
    "r.txt": lambda r: text([r[0][1:], *r[1:]], quoting=csv.QUOTE_NONNUMERIC),
    "r.csv": lambda r: text([["", *r[0][1:]], *r[1:]], ",", quoting=csv.QUOTE_NONNUMERIC),
    "numbered.csv": lambda r: text([[i or "", *row] for i, row in enumerate(r)], ","),
    "hash.tsv": lambda r: "# " + text(r),
    "described.tsv": lambda r: text(_inserted(r, ["Description"], ["a kinase, putative"])),
    "units.tsv": lambda r: text([r[0], ["", *["log2"] * (len(r[0]) - 1)], *r[1:]]),
    "indexed.parquet": lambda r: _parquet(r, index=True),
    "a.gct": lambda r: _gct(r, "#1.2"),
    "b.gct": lambda r: _gct(r, "#1.3"),
    "series_matrix.txt": _geo,
    "GDS1.soft": _data_set,
    "featurecounts.txt": _feature_counts,
    "htseq.tsv": lambda r: text([*r, ["__no_feature", *[9] * (len(r[0]) - 1)]]),
}


def _adjacency(links):
    return pd.crosstab(*(np.array(side, object) for side in zip(*links, strict=True)))


def _lists(links, middle):
    regulators = sorted({r for r, _ in links})
    return text([[name, middle, *(t for r, t in links if r == name)] for name in regulators])


# Each takes (regulator, target) pairs.
NETWORK_FORMS = {
    name: lambda links, form=form: form([["TF", "gene", "weight"], *([*x, 2.5] for x in links)])
    for name, form in TABLE_FORMS.items()
} | {
    "bare.tsv": text,
    "weighted.csv": lambda links: text([[*pair, 0.5] for pair in links], ","),
    "source.csv": lambda links: text([["Source", "Target"], *links], ","),
    "follows.csv": lambda links: text([["follower", "followee"], *(x[::-1] for x in links)], ","),
    "snap.txt": lambda links: "# A graph\n# FromNodeId\tToNodeId\n" + text(links),
    "r.tsv": lambda links: text([["from", "to"], *([i, *x] for i, x in enumerate(links, 1))]),
    "a.sif": lambda links: _lists(links, "pd"),
    "a.gmt": lambda links: _lists(links, "targets in a screen"),
    "wide.tsv": lambda links: text(rows_of(_adjacency(links), "regulator")),
    "tall.csv": lambda links: text(rows_of(_adjacency(links).T, "target"), ","),
    "logical.xlsx": lambda links: workbook(data=rows_of(_adjacency(links) > 0, "TF")),
}
