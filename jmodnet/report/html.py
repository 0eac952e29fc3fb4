"""Assemble report.html from the sources in page/ and a result's data."""

import hashlib
import json
from base64 import b64encode
from importlib.resources import files
from string import Template

from jmodnet.posterior.fit import Fit
from jmodnet.report.payload import payload
from jmodnet.report.text import xml_text
from jmodnet.version import __version__

# The scripts share one scope, in this order.
_SCRIPTS = (
    "elements state data names table columns tips paint figures charts lists details sets search "
    "app"
)


def render(fit: Fit) -> str:
    style = _source("style.css")
    script = "\n".join(_source(f"{name}.js") for name in _SCRIPTS.split())
    # The browser runs only this script, and fetches nothing, whatever a name holds.
    policy = (
        f"default-src 'none'; img-src data:; style-src {_digest(style)}; "
        f"script-src {_digest(script)}; base-uri 'none'; form-action 'none'"
    )
    data = json.dumps(payload(fit), separators=(",", ":"), allow_nan=False, check_circular=False)
    return Template(_source("page.html")).substitute(
        policy=policy,
        style=style,
        script=script,
        data=data.replace("<", "\\u003c"),
        verdict=xml_text(fit.summary["diagnostics"]["verdict"]),
        version=__version__,
    )


def _source(name: str) -> str:
    return (files("jmodnet.report") / "page" / name).read_text(encoding="utf-8")


def _digest(text: str) -> str:
    return f"'sha256-{b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"
