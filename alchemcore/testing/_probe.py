"""A sound run that needs no other plugin, for writers, checks and figures to be tried on."""

import os
import tempfile
from collections.abc import Sequence
from types import SimpleNamespace

from alchemcore import registry, writers
from alchemcore.data import Contents, Fit, Frames, Source, UNkMatrix
from alchemcore.hookspecs import Check, Estimator, Layout, hookimpl
from alchemcore.io import Parsed, Screening
from alchemcore.numerics import fit_multistate
from alchemcore.numerics.uncertainty import UncertaintyOptions
from alchemcore.results.view import Results
from alchemcore.runner.api import run
from alchemcore.testing.models import HarmonicModel


class _ModelParser:
    name = "probe"

    def detect(self, head: bytes) -> bool:
        return True

    def read(self, source: Source, options: object) -> Contents:
        model = HarmonicModel()
        windows = model.u_nk(model.sample(1000))
        return Contents(
            [Frames("u_nk", w.data, w.time_ps, model.states, k) for k, w in enumerate(windows)]
        )


class _Multistate(Estimator[None]):
    name = "probe"
    takes = "u_nk"

    def fit(self, data: Sequence[UNkMatrix]) -> Fit:
        return fit_multistate(data, UncertaintyOptions())


class _Content(Check[object]):
    name = "probe"


class _Lenient(Layout[object]):
    name = "probe"

    def screen(self, files: Sequence[Parsed]) -> Screening:
        return Screening(files)


def offering(role: str, offered: object) -> object:
    """A plugin with this one object."""
    hook = hookimpl(lambda: [offered])
    return SimpleNamespace(**{"__name__": f"{role} {id(offered)}", f"alchemcore_{role}s": hook})


def run_probe(*plugins: object, **tables: object) -> Results:
    """A run with one result, one leg that fails, and a sum with and without that."""
    own = {
        "parser": _ModelParser(),
        "estimator": _Multistate,
        "check": _Content(),
        "layout": _Lenient(),
    }
    plugins += (writers, *(offering(role, offered) for role, offered in own.items()))
    with tempfile.TemporaryDirectory() as folder, registry.isolated(*plugins, inherit=False):
        path = os.path.join(folder, "window")
        with open(path, "w") as stream:
            stream.write("probe\n")
        config = {
            "legs": {"found": {"inputs": [path]}, "lost": {"inputs": [path + "-missing"]}},
            "combine": {
                "whole": {"terms": {"found": 1}},
                "part": {"terms": {"found": 1, "lost": -1}},
            },
            "prep": {"u_nk_observable": "auto"},
            "estimators": {"probe": {}},
        }
        return run(config, **tables)
