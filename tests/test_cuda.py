"""Every jitted function lowers for CUDA. That needs no GPU, and does not show it runs on one."""

import pkgutil
from importlib import import_module

import jax
import pytest

import jmodnet

# Their products decide a move. The screen only aims proposals, so it may use coarser ones.
EXACT = ("update_activities", "choose_modules")


@pytest.mark.filterwarnings("ignore")
def test_every_jitted_function_lowers_for_cuda(monkeypatch):
    jitted, lowered = {}, {}

    def spy_on(function):
        def spy(*args):
            if id(function) not in lowered:
                traced = function.trace(*args)
                lowered[id(function)] = traced.lower(lowering_platforms=("cuda",)).as_text()
            return function(*args)

        return spy

    found = pkgutil.walk_packages(jmodnet.__path__, "jmodnet.")
    for module in [import_module(one.name) for one in found]:
        for name, value in list(vars(module).items()):
            if isinstance(value, type(jax.jit(abs))):
                jitted[id(value)] = name
                monkeypatch.setattr(module, name, spy_on(value))
    truth = jmodnet.simulate()
    for model in ("extended", "paper"):
        lengths = {"chains": 2, "warmup": 12, "draws": 4, "thin": 1}
        jmodnet.fit(truth.variables, truth.network, model=model, progress=False, **lengths)

    assert sorted(jitted[key] for key in lowered) == sorted(jitted.values())
    texts = {jitted[key]: text for key, text in lowered.items()}
    for name in EXACT:
        products = [line for line in texts[name].splitlines() if "dot_general" in line]
        assert products
        assert all("[HIGHEST, HIGHEST]" in line for line in products)
