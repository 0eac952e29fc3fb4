"""Loom: a dense matrix of genes by cells, further layers, and attributes of rows and columns."""

import html
from typing import Any

from jmodnet.readers import files
from jmodnet.readers.formats import _droplets
from jmodnet.readers.formats._droplets import texts
from jmodnet.readers.matrix import Matrix
from jmodnet.readers.notes import Notes, examples
from jmodnet.readers.text import NODE_TITLES, keyword, words

# The specification names no attribute, so these are the conventions of those who write it.
_GENE_TITLES = (*words("gene genename genenames symbol varnames accession"), *NODE_TITLES)
_CELL_TITLES = words("cellid obsnames cellnames cellname cell barcode")


def hdf5(file: Any, notes: Notes, label: str, layer: str | None, _: slice | None) -> Matrix | None:
    if not {"matrix", "row_attrs", "col_attrs"} <= set(file):
        return None
    layers = {"matrix": file["matrix"]} | dict(file.get("layers", {}))
    layer = _droplets.chosen_layer(label, layer, list(layers), "matrix")
    notes.say(f'{label}: loom, layer "{layer}" of {examples(layers, 20)}.')
    genes, cells = layers[layer].shape
    _droplets.check_stored(label, file["row_attrs"], file["col_attrs"])
    files.check_memory(label, genes * cells, f"a dense matrix of {genes:,} by {cells:,}")
    about_genes, about_cells = _attributes(file["row_attrs"], "SO"), _attributes(file["col_attrs"])
    rows, columns = _take_names(about_genes, _GENE_TITLES), _take_names(about_cells, _CELL_TITLES)
    files.check_memory(label, files.PER_LINE * (genes + cells), f"{genes + cells:,} names")
    names = rows or [*map(str, range(genes))], columns or [*map(str, range(cells))]
    _droplets.check_names(label, (genes, cells), *names)
    values = _droplets.without_zeros(label, layers[layer], range(genes))
    numbered = not rows, not columns
    found = Matrix(label, values, *names, about_genes, about_cells, numbered=numbered)
    return _droplets.genes_by_cells(found, None, notes)


def _attributes(group: Any, kinds: str = "SOiufb") -> dict[str, list[str]]:
    """Letters outside ASCII are stored as XML entities. Embeddings and regulons are left out."""
    listed = {name: x for name, x in group.items() if len(getattr(x, "shape", None) or ()) == 1}
    plain = {name: texts(x) for name, x in listed.items() if x.dtype.kind in kinds}
    return {name: [html.unescape(c) if "&#" in c else c for c in x] for name, x in plain.items()}


def _take_names(fields: dict[str, list[str]], titles: tuple[str, ...]) -> list[str]:
    by_keyword = {keyword(name): name for name in fields}
    titled = [by_keyword[title] for title in titles if title in by_keyword]
    distinct = [name for name, cells in fields.items() if len(set(cells)) == len(cells)]
    worded = [name for name in distinct if any(map(str.isalpha, "".join(fields[name][:1])))]
    return next((fields.pop(name) for name in titled + worded), [])
