"""A sound run that needs no other plugin, for writers, checks and figures to be tried on."""

import os
import tempfile
from collections.abc import Sequence

from alchemcore import registry, writers
from alchemcore.data import Contents, Fit, Frames, Source, UNkMatrix
from alchemcore.hookspecs import Check, Estimator, Parser, hookimpl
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


class _Probe:
    def __init__(self, check: Check[object]) -> None:
        self.check = check

    @hookimpl
    def alchemcore_parsers(self) -> list[Parser]:
        return [_ModelParser()]

    @hookimpl
    def alchemcore_estimators(self) -> list[type[_Multistate]]:
        return [_Multistate]

    @hookimpl
    def alchemcore_checks(self) -> list[Check[object]]:
        return [self.check]


def run_probe(check: Check[object] | None = None) -> Results:
    """A run with one result, one leg that fails, and a sum with and without that."""
    plugins = _Probe(check or _Content()), writers
    with tempfile.TemporaryDirectory() as folder, registry.isolated(*plugins, inherit=False):
        path = os.path.join(folder, "window")
        with open(path, "w") as stream:
            stream.write("probe\n")
        return run(
            {
                "legs": {"found": {"inputs": [path]}, "lost": {"inputs": [path + "-missing"]}},
                "combine": {
                    "whole": {"terms": {"found": 1}},
                    "part": {"terms": {"found": 1, "lost": -1}},
                },
                "prep": {"u_nk_observable": "auto"},
                "estimators": {"probe": {}},
                "output": {"format": "json"},
            }
        )
