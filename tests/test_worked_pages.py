"""The worked pages run as a reader would run them, and show what is really printed."""

import math
import re
import runpy
import shlex
import shutil

import pytest

import alchemcore as ac
from support import FIXTURES, ROOT, alchemtest, invoke, near, output


def follow(name):
    """Do each step of a page, in the current folder. Returns the result of its TOML file."""
    page = (ROOT / f"docs/{name}.md").read_text(encoding="utf-8")
    printed = ""
    for language, code in re.findall(r"^```(\w+)\n(.*?)^```$", page, re.M | re.S):
        if language == "python":
            exec(code, {})
        elif language == "toml":
            with open(f"{name}.toml", "w", encoding="utf-8") as file:
                file.write(code)
        elif language == "sh":
            result = invoke(*shlex.split(code)[1:])
            assert result.exit_code == 0, result.output
            printed = result.stdout
        else:
            assert printed.startswith(code), printed
    return ac.run(f"{name}.toml").typed


@pytest.fixture(autouse=True)
def clone(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(FIXTURES, "fixtures")


def test_binding():
    alchemtest("gmx/ABFE")
    exact_kcal = runpy.run_path("fixtures/gromacs-host-guest/make.py")["exact_kcal"]()
    binding = follow("binding").in_units("kcal").combined[0]
    assert binding.delta_f == near(exact_kcal, 2.5 * binding.uncertainty)
    assert binding.uncertainty < 0.1
    rt = 0.0019872043 * 300
    assert binding.kd.molar == pytest.approx(math.exp(binding.delta_f / rt), 1e-5)


def test_the_legs_of_alchemtests_binding_run_are_those_of_its_description():
    flags = ("--direction", "decouple", "--boresch", "0.5,70,110,4184,41.84")
    document = output("analyze", alchemtest("gmx/ABFE"), *flags, "--output-units", "kcal")
    binding = document["combined"][0]
    assert binding["delta_f"] == near(7.679 - 21.721 - binding["boresch"][0]["integral"], 0.12)


def test_hydration():
    run = follow("hydration")
    assert run.combined[0].delta_f == -run.results[0].delta_f
    assert run.verdict == "ok"
