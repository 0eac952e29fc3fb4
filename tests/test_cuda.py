"""Every jitted function lowers for CUDA. That needs no GPU, and does not show it runs on one."""

import pkgutil
from importlib import import_module

import jax
import pytest

import jmodnet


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
    truth = jmodnet.simulate()
    for model in ("extended", "paper"):
        lengths = {"chains": 2, "warmup": 12, "draws": 4, "thin": 1}
        jmodnet.fit(truth.variables, truth.network, model=model, progress=False, **lengths)

    assert {name for name, *_ in lowered} == jitted
    products = [line for line in lowered["update",].splitlines() if "dot_general" in line]
    assert products  # they decide HMC's moves
    assert all("[HIGHEST, HIGHEST]" in line for line in products)
