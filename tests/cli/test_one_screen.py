"""What `analyze` prints, and `show`."""

import json
import re
import shutil

import pytest

from alchemcore import run
from support import FIXTURES, alchemtest, codes, error, invoke, output, shared


def test_an_absolute_binding_run_fits_one_screen():
    printed = invoke("analyze", alchemtest("gmx/ABFE")).output
    lines = printed.splitlines()
    assert len(lines) <= 30 and lines[0].startswith("complex: 36.")
    assert re.search("bonded .*coul .*vdw ", printed) and "Verdict: ok" in printed


def test_only_verbose_prints_what_tells_nothing(tmp_path):
    folder = shutil.copytree(FIXTURES / "amber-harmonic", tmp_path / "leg")
    (folder / "README").write_text("five windows\n")
    short, full = (invoke("analyze", folder, *flag).output for flag in ([], ["--verbose"]))
    for idle in ("atm (needs", "uwham", "dexp", "scalar", "could go", "README", "Found 1 leg"):
        assert idle in full and idle not in short, idle
    assert output("analyze", folder)["warnings"][0]["code"] == "file-skipped"


def test_warnings_quote_the_output_unit():
    args = ("analyze", shared("cases/atm-bias-noise"))
    in_kcal, in_kj = (invoke(*args, "--output-units", unit).output for unit in ("kcal", "kj"))
    assert not re.search(r"\d (kT|kcal/mol)", in_kj)
    kcal = float(re.search(r"(\S+) kcal/mol, which is not", in_kcal)[1])
    kj = float(re.search(r"(\S+) kJ/mol, which is not", in_kj)[1])
    assert kj == pytest.approx(4.184 * kcal, rel=0.02)


def numbers(value):
    if isinstance(value, dict):
        return [x for key in sorted(value) for x in numbers(value[key])]
    if isinstance(value, list):
        return [x for inner in value for x in numbers(inner)]
    return [value] if isinstance(value, float) else []


@pytest.mark.parametrize("name", ["amber-harmonic", "switches", "atm"])
@pytest.mark.parametrize("as_first_release", [False, True])
def test_show_converts_as_the_run_itself_would(tmp_path, name, as_first_release):
    document = output("analyze", FIXTURES / name, "--output-units", "kcal")
    for record in document["results"] if as_first_release else ():
        del record["energy_keys"]
    saved = tmp_path / "saved.json"
    saved.write_text(json.dumps(document))
    wanted = output("analyze", FIXTURES / name, "--output-units", "kj")
    assert numbers(output("show", saved, "--output-units", "kj")) == pytest.approx(numbers(wanted))
    assert output("show", saved)["results"][0]["units"] == "kcal/mol"


@pytest.mark.parametrize("command", ["analyze", "mbar"])
@pytest.mark.parametrize("form", ["text", "csv"])
def test_show_prints_what_the_run_did_without_its_files(tmp_path, command, form):
    folder, saved = shutil.copytree(FIXTURES / "amber-harmonic", tmp_path / "leg"), tmp_path / "r"
    wanted = invoke(command, folder, "--output-format", form).stdout
    invoke(command, folder, "--output-format", "json", "--output", saved)
    shutil.rmtree(folder)
    assert invoke("show", saved, "--output-format", form).stdout == wanted
    assert "never written to" in error("show", saved, "--output", saved, code=2)


@pytest.mark.parametrize("saved", ["results.json", "store"])
def test_show_opens_what_the_first_release_saved(tmp_path, saved):
    folder, page = shared("released/0.1.0"), tmp_path / "report.html"
    before = json.loads((folder / "results.json").read_text())
    document = output("show", folder / saved, "--output-units", "kj", "--report", page)
    value = document["results"][0]["delta_f"]
    assert value == pytest.approx(4.184 * before["results"][0]["delta_f"])
    assert "kJ/mol" in page.read_text()
    assert invoke("show", folder / saved, "--strict").exit_code == 3


def test_stored_legs_show_that_a_repeat_is_missing(tmp_path):
    repeats = [[FIXTURES / "amber-harmonic"], [tmp_path / "lost"]]
    config = {"repeats": repeats, "estimators": {"bar": {}}, "uncertainty": "correlated"}
    assert run(config, output={"folder": tmp_path / "store"}).verdict == "caution"
    assert codes(output("show", tmp_path / "store")) == {"repeat-left-out"}
