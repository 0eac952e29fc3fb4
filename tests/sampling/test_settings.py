import numpy as np
import pytest

from jmodnet import InputError
from jmodnet.sampling.settings import Request, Settings

RUN = {"warmup": 50, "draws": 40, "thin": 3}


def test_what_is_left_open_comes_from_the_sampler_and_the_data():
    assert Request().settle(3000, RUN) == Settings("extended", 1, 300, None, 8, 50, 40, 3, 0)
    assert Request(warmup=0, draws=7).settle(50, RUN).sweeps == 7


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
    assert Request(modules=modules).window(90) == window


def test_numpy_integers_become_plain_ones():
    one = np.int64(1)
    settings = Request("paper", one, one, one, one, one, one, one).settle(10, RUN)
    assert {type(value) for value in vars(settings).values()} == {str, int}


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("model", "best"),
        *(("modules", bad) for bad in (0, (5, 2), (1, 2, 3), 2.5, "many", True, 91)),
        *(("start_modules", bad) for bad in (0, 21)),
        *(("chains", bad) for bad in (0, None, True, 2.0)),
        ("warmup", -1),
        ("draws", 0),
        ("thin", "2"),
        ("seed", -1),
    ],
)
def test_a_bad_setting_is_refused_by_its_flag(name, value):
    with pytest.raises(InputError, match="--" + name.replace("_", "-")):
        Request(**{name: value}).settle(90, RUN)
