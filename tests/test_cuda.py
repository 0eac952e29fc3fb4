"""Every jitted function lowers for CUDA. That needs no GPU, and does not show it runs on one."""

import pkgutil
from importlib import import_module

import jax
import pytest

import jmodnet

# Their products decide a move or a score.
EXACT = ("_hastily_compiled", "_inner_products", "_nearest", "_likeness_sums")


@pytest.mark.filterwarnings("ignore")
def test_every_jitted_function_lowers_for_cuda(monkeypatch):
    jitted, lowered = set(), {}

    def spy_on(name, function):
        def spy(*args):
            if (key := (name, *filter(callable, args))) not in lowered:
                traced = function.trace(*args)
                lowered[key] = traced.lower(lowering_platforms=("cuda",)).as_text()
            return function(*args)

        return spy

    found = pkgutil.walk_packages(jmodnet.__path__, "jmodnet.")
    for module in [import_module(one.name) for one in found]:
        for name, value in list(vars(module).items()):
            if isinstance(value, type(jax.jit(abs))):
                jitted.add(name)
                monkeypatch.setattr(module, name, spy_on(name, value))
    jitted.remove("_compiled")  # a small problem runs the same function, `_hastily_compiled`
    truth = jmodnet.simulate()
    for model in ("extended", "paper"):
        lengths = {"chains": 2, "warmup": 12, "draws": 4, "thin": 1}
        jmodnet.fit(truth.variables, truth.network, model=model, progress=False, **lengths)

    assert {name for name, *_ in lowered} == jitted
    exact = [text for (name, *_), text in lowered.items() if name in EXACT]
    assert len(exact) == len(EXACT) + 1  # the sweep's stage, and the refit's
    for text in exact:
        products = [line for line in text.splitlines() if "dot_general" in line]
        assert products
        assert all("[HIGHEST, HIGHEST]" in line for line in products)
