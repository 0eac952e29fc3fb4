import numpy as np
import pytest

from jmodnet import InputError
from jmodnet.model.settings import Settings, module_window, settle
from jmodnet.options import Options, kind_of

RUN = {
    "chains": 8,
    "warmup": 50,
    "draws": 40,
    "thin": 3,
    "most_draws": 0,
    "min_modules": 1,
    "max_modules": 20,
}


def settled(nodes, **options):
    return settle(Options("x", **options), nodes, RUN)


def test_what_is_left_open_comes_from_the_sampler_and_the_data():
    assert settled(3000) == Settings("extended", 1, 20, None, 8, 50, 40, 3, 0)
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
    assert module_window(Options("x", modules=modules), 90, (1, 20)) == window


@pytest.mark.parametrize(
    ("given", "most"), [({}, 320), ({"warmup": 50}, 0), ({"draws": 40}, 0), ({"chains": 1}, 0)]
)
def test_only_a_run_whose_length_is_left_open_may_go_on(given, most):
    assert settle(Options("x", **given), 50, RUN | {"most_draws": 320}).most_draws == most


def test_the_flag_of_the_priors_gives_what_differs_from_the_defaults():
    parse = kind_of(Options.__dataclass_fields__["priors"]).parse
    priors = parse("expected_parents=2, effect_variance = 0.1")
    assert settled(50, priors=priors).priors == {"expected_parents": 2.0}
    with pytest.raises(InputError, match="extended model only"):
        settled(50, priors=priors, model="paper")
    for text in ("expected_parents", "expected_parents=1,expected_parents=2"):
        with pytest.raises(InputError, match="each once, with numbers"):
            settled(50, priors=parse(text))


def test_numpy_integers_become_plain_ones():
    names = ("modules", "start_modules", "chains", "warmup", "draws", "thin", "seed")
    settings = settled(10, **dict.fromkeys(names, np.int64(1)))
    assert {type(value) for value in vars(settings).values()} == {str, int, dict}


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("model", "best"),
        *(("modules", bad) for bad in (0, (5, 2), (1, 2, 3), 2.5, "many", True, 46)),
        *(("start_modules", bad) for bad in (0, 21)),
        *(("chains", bad) for bad in (0, True, 2.0, 100_000)),
        ("warmup", -1),
        ("draws", 0),
        ("thin", "2"),
        ("seed", -1),
        *(("priors", bad) for bad in ("x=1", [1], {"parents": 1}, {"effect_variance": "1"})),
        *(("priors", {"binding_share": bad}) for bad in (0, 1.5, float("nan"), True)),
    ],
)
def test_a_bad_setting_is_refused_by_its_flag(name, value):
    with pytest.raises(InputError, match="--" + name.replace("_", "-")):
        settled(90, **{name: value})
