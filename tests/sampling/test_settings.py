import numpy as np
import pytest

from jmodnet import InputError
from jmodnet.options import Options
from jmodnet.sampling.settings import Settings, module_window, settle

RUN = {"warmup": 50, "draws": 40, "thin": 3}


def settled(nodes, **options):
    return settle(Options("x", **options), nodes, RUN)


def test_what_is_left_open_comes_from_the_sampler_and_the_data():
    assert settled(3000) == Settings("extended", 1, 300, None, 8, 50, 40, 3, 0)
    assert settled(50, warmup=0, draws=7).sweeps == 7


@pytest.mark.parametrize(
    ("modules", "window"),
    [
        (None, (1, 20)),
        (30, (30, 30)),
        ((25, 35), (25, 35)),
        ([2, 10**9], (2, 90)),
        ("free", (1, 90)),
    ],
)
def test_modules_is_a_hard_window(modules, window):
    assert module_window(Options("x", modules=modules), 90) == window


def test_numpy_integers_become_plain_ones():
    names = ("modules", "start_modules", "chains", "warmup", "draws", "thin", "seed")
    settings = settled(10, **dict.fromkeys(names, np.int64(1)))
    assert {type(value) for value in vars(settings).values()} == {str, int}


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("model", "best"),
        *(("modules", bad) for bad in (0, (5, 2), (1, 2, 3), 2.5, "many", True, 91)),
        *(("start_modules", bad) for bad in (0, 21)),
        *(("chains", bad) for bad in (0, None, True, 2.0, 100_000)),
        ("warmup", -1),
        ("draws", 0),
        ("thin", "2"),
        ("seed", -1),
    ],
)
def test_a_bad_setting_is_refused_by_its_flag(name, value):
    with pytest.raises(InputError, match="--" + name.replace("_", "-")):
        settled(90, **{name: value})
