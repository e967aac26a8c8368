"""What the tests share: outside data, the command line, and running models through the runner."""

import json
import os
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from click.testing import CliRunner

import alchemcore as ac
from alchemcore import registry
from alchemcore.cli.group import cli

ROOT = Path(__file__).parent.parent
FIXTURES = ROOT / "fixtures"
SHARED = Path(os.environ.get("ALCHEMCORE_SHARED", ROOT.parent / "shared"))


def require(present, what):
    """Skip without `what`; under .ci/run, fail."""
    if not present:
        (pytest.fail if os.environ.get("ALCHEMCORE_REQUIRE_ALL") else pytest.skip)(f"needs {what}")


def shared(name):
    """Other people's data, read in place. Only under CI=true must the folder be there."""
    if not SHARED.is_dir():
        outcome = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        outcome(f"needs other people's data, in {SHARED}")
    require((SHARED / name).exists(), f"the outside data {name}")
    return SHARED / name


def data(name):
    return shared(f"data/{name}")


def alchemtest(name=""):
    spec = find_spec("alchemtest")
    require(spec, "the alchemtest package")
    return Path(spec.origin).parent / name


def invoke(*args):
    result = CliRunner().invoke(cli, list(map(str, args)), catch_exceptions=False)
    assert "unexpected" not in result.stderr and "Traceback" not in result.stderr, result.stderr
    return result


def output(*args, code=0):
    """The JSON that a command prints."""
    result = invoke(*args, "--output-format", "json")
    assert result.exit_code == code, result.stderr
    return json.loads(result.stdout, parse_constant=lambda name: pytest.fail(f"{name} in JSON"))


def error(*args, code=1):
    """The one message of a command that fails."""
    result = invoke(*args)
    assert (result.exit_code, result.stdout) == (code, ""), result.output
    assert sum(line.startswith("Error: ") for line in result.stderr.splitlines()) == 1
    return result.stderr


def process(*args, **how):
    command = [sys.executable, "-m", "alchemcore", *map(str, args)]
    return subprocess.run(command, capture_output=True, text=True, timeout=300, **how)


def codes(record, severity=None):
    """The codes of a record's warnings: by default those that affect the verdict."""
    wanted = [severity] if severity else ["caution", "unreliable"]
    return {warning["code"] for warning in record["warnings"] if warning["severity"] in wanted}


def warning(record, code):
    return next(found for found in record["warnings"] if found["code"] == code)


def near(value, tolerance=1e-6):
    return pytest.approx(value, abs=tolerance, rel=0)


class _Memory:
    """A parser that hands over samples held in memory."""

    name = "memory"

    def __init__(self, model, positions):
        self.records = []
        for k, w in zip(np.flatnonzero([*map(len, positions)]), model.u_nk(positions), strict=True):
            self.records.append(ac.Frames("u_nk", w.data, w.time_ps, model.states, int(k)))
        for series in model.dhdl(positions):
            self.records.append(ac.Frames("dhdl", series.values, series.time_ps, (series.state,)))

    def detect(self, head):
        return True

    def read(self, source, options):
        return ac.Contents(self.records)

    @ac.hookimpl
    def alchemcore_parsers(self):
        return [self]


def run_model(model, positions, estimators=("mbar", "bar", "ti"), **table):
    """The whole pipeline on samples of a HarmonicModel, with no files to write."""
    with registry.isolated(_Memory(model, positions)):
        chosen = {name: {} for name in estimators}
        return ac.run({"inputs": [__file__], "parser": "memory", "estimators": chosen, **table})


def plugin(**offered):
    """A plugin that provides one object for each role, as in `plugin(estimator=cls)`."""
    hooks = {
        f"alchemcore_{role}s": ac.hookimpl(lambda *, value=value: [value])
        for role, value in offered.items()
    }
    return SimpleNamespace(**hooks)


def estimator(fit, name="mine", **attributes):
    return type("Mine", (ac.Estimator,), {"name": name, "takes": "u_nk", "fit": fit, **attributes})


def installed(folder, name, source, record=""):
    """The environment of a process in which this source is a stranger's installed plugin."""
    info = folder / f"{name}-2.0.dist-info"
    info.mkdir()
    (info / "METADATA").write_text(f"Name: {name}\nVersion: 2.0\n")
    (info / "entry_points.txt").write_text(f"[alchemcore]\n{name} = {name}\n")
    (info / "RECORD").write_text(record)
    if source is not None:
        (folder / f"{name}.py").write_text(source)
    return {**os.environ, "PYTHONPATH": str(folder)}
