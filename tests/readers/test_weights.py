"""The weights of links reach the Dataset, with the way in which they run."""

import numpy as np
import pandas as pd
import pytest

from jmodnet.data.fingerprint import fingerprint
from jmodnet.data.inputs import read_inputs
from tests.readers.forms import FRAME, LINKS, said

PAIRS = pd.DataFrame(LINKS, columns=["tf", "target"])
NAN = float("nan")


@pytest.mark.parametrize(
    ("title", "cells", "weights"),
    [
        ("weight", [2.5, 3, NAN, 9, 117], None),
        ("fold_enrichment", [2.5, 3, NAN, 9, 117], None),
        ("binding score", [0.1, -0.2, NAN, 0.7, -0.9], None),
        ("p.adj", [0.04, 0.01, NAN, 1e-30, 0], None),
        ("chip_qvalue", [0.04, 0.01, NAN, 1e-30, 0], None),
        ("-log10(pvalue)", [2, 3, NAN, 30, 99], None),
        ("pValue", [0.4, 3, NAN, 30, 99], None),  # MACS gives -log10 under this title
        ("confidence", [*"EDCBA"], [1, 2, 3, 4, 5]),
        ("dorothea_level", ["E", "D;E", "C", "B", "A;D"], [1, 2, 3, 4, 5]),
    ],
)
def test_the_later_links_are_the_stronger(title, cells, weights):
    dataset = read_inputs(FRAME, PAIRS.assign(**{title: cells})[::-1])
    np.testing.assert_array_equal(dataset.link_weights, weights or cells)
    assert (np.diff(dataset.link_strength[[0, 1, 3, 4]]) > 0).all()
    assert np.isnan(dataset.link_strength[2]) == (weights is None)
    assert f'"{title}"' in said(dataset, "understood")
    assert ("the smaller" in said(dataset, "understood")) == (cells[-1] == 0)
    assert fingerprint(dataset) == fingerprint(read_inputs(FRAME, LINKS))


@pytest.mark.parametrize("cells", [[1, -1, 1, 1, -1], 2.5, [1, 1, 0, 1, 1]])
def test_signs_flags_and_constants_are_no_weights(cells):
    dataset = read_inputs(FRAME, PAIRS.assign(weight=cells))
    assert np.isnan(dataset.link_strength).tolist() == [True] * len(dataset.links)


def test_a_matrix_gives_weights_either_way_round():
    wide = PAIRS.assign(w=[5, 4, 3, 2, 1.5]).pivot(index="tf", columns="target", values="w")
    for matrix in (wide, wide.T):
        assert read_inputs(FRAME, matrix).link_weights.tolist() == [5, 4, 3, 2, 1.5]


@pytest.mark.parametrize(("title", "kept"), [("score", -0.9), ("pvalue", 0.1)])
def test_a_repeated_link_keeps_its_strongest_weight(title, kept):
    links = PAIRS.iloc[[0, 0, 0, 0, 1]].assign(**{title: [NAN, 0.1, -0.9, 0.5, 0.3]})
    assert read_inputs(FRAME, links).link_weights.tolist() == [kept, 0.3]


def test_a_column_of_signs_gives_way_to_one_of_grades():
    dataset = read_inputs(FRAME, PAIRS.assign(weight=[1, -1, 1, 1, -1], confidence=[*"AABCC"]))
    assert dataset.link_weights.tolist() == [5, 5, 4, 3, 3]
    assert dataset.link_signs.tolist() == [1, -1, 1, 1, -1]


def test_zero_under_an_unfamiliar_title_is_a_weak_link():
    assert len(read_inputs(FRAME, PAIRS.assign(motif_score=[0, 2, 3, 4, 5])).links) == 5
