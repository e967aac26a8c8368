"""Typed results, and opening those that were saved."""

import dataclasses
import json
import pickle
import re
import shutil

import numpy as np
import pytest

import alchemcore as ac
from alchemcore import registry
from support import FIXTURES, codes, invoke, near, shared

NAMES = ["amber-harmonic", "atm", "switches", "campaign"]


def written(results):
    texts = {name: registry.writers[name].write(results) for name in ("text", "json", "csv")}
    # A saved result does not say whether kT was asked for, and so adds kcal/mol.
    texts["text"] = re.sub(r"(?<=kT) = .* kcal/mol", "", texts["text"])
    return texts


@pytest.mark.parametrize("name", NAMES)
def test_a_saved_result_is_written_again_as_it_was(tmp_path, name):
    saved = tmp_path / "out.json"
    table = {"output": {"format": "json", "path": saved}, "analysis": {}}
    if name != "switches":
        table["analysis"]["traces"] = True
    results = ac.run(FIXTURES / name / "run.toml", **table)
    assert written(ac.load(saved)) == written(results)
    assert written(pickle.loads(pickle.dumps(results))) == written(results)


def test_the_output_of_one_estimator(tmp_path):
    command = ("ti", FIXTURES / "gromacs-methanol", "--output-units", "kj")
    invoke(*command, "--output-format", "json", "--output", tmp_path / "ti.json")
    results = ac.load(tmp_path / "ti.json")
    assert written(results)["text"] == invoke(*command).stdout
    assert results.result()["units"] == "kJ/mol"


def test_the_typed_form_is_frozen_and_the_dicts_are_plain():
    results = ac.run(FIXTURES / "campaign/run.toml")
    first = results.typed.results[0]
    assert (first.estimator, first.units) == ("mbar", "kcal/mol")
    assert type(results.results[0]["delta_f"]) is type(results.rows()[0]["delta_f"]) is float
    assert first.in_units("kj").repeats[0].delta_f == near(4.184 * first.repeats[0].delta_f)
    with pytest.raises(dataclasses.FrozenInstanceError):
        first.delta_f = 0
    fewer = dataclasses.replace(results, results=results.results[:1], network=None)
    assert len(fewer.rows()) == 1


def test_stored_legs_open_without_their_inputs(tmp_path):
    shutil.copytree(FIXTURES / "campaign", tmp_path / "in")
    results = ac.run(tmp_path / "in/run.toml", output={"folder": tmp_path / "store", "units": "kt"})
    shutil.rmtree(tmp_path / "in")
    assert ac.load(tmp_path / "store").results == results.results


def test_a_leg_that_was_stored_again_and_one_that_is_damaged(tmp_path):
    table = {"inputs": FIXTURES / "amber-harmonic", "output": {"folder": tmp_path}}
    old, new = (
        ac.run(table, prep={"remove_burnin": n}, estimators={"mbar": {"seed": np.int64(0)}})
        for n in (0, 20)
    )
    results = ac.load(tmp_path)
    assert results.result("main") == new.result()
    assert results.result("main (earlier 1)")["delta_f"] == old.result()["delta_f"]
    first, _ = tmp_path.iterdir()
    first.write_text(first.read_text().replace('"$kT": ', '"$kT": 1', 1))
    results = ac.load(tmp_path)
    assert len(results.legs) == 1 and codes(results) == {"file-unreadable"}


def test_what_release_0_1_0_saved():
    folder = shared("released/0.1.0")
    document = json.loads((folder / "results.json").read_text())
    assert dict(ac.load(folder / "results.json")) == {**document, "verdict_basis": "one-run"}
    assert "twice: " in written(ac.load(folder / "results.json"))["text"]
    stored = ac.load(folder / "store")
    assert stored.verdict == document["verdict"] and len(stored.results) == len(document["results"])
    for before, now in zip(document["results"], stored.typed.in_units("kcal").results, strict=True):
        assert (now.leg, now.estimator) == (before["leg"], before["provenance"]["estimator"])
        assert (now.delta_f, now.uncertainty) == near((before["delta_f"], before["uncertainty"]))
        assert [w.text for w in now.warnings] == [w["message"] for w in before["warnings"]]
    legs = stored.typed.in_units("kcal").results[-1].details["forward_leg"]
    assert legs["delta_f"] == near(document["results"][-1]["details"]["forward_leg"]["delta_f"])


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ('{"schema_version": 1,\n "results": [', "line 2: not a whole JSON result"),
        ("[1]", "not a result that alchemcore wrote"),
        ('{"schema_version": 2, "results": []}', "has schema_version 2"),
        ('{"schema_version": 1, "results": [{"delta_f": "x"}]}', r"results\[0\].delta_f: did not"),
        ('{"schema_version": 1, "delta_f": 1}', "the key 'uncertainty' is missing"),
    ],
)
def test_other_files_are_refused_with_the_place(tmp_path, text, said):
    (tmp_path / "a.json").write_text(text)
    with pytest.raises(ac.ParseError, match=f"a.json.*{said}"):
        ac.load(tmp_path / "a.json")
    for path in (tmp_path, tmp_path / "lost"):
        with pytest.raises(ac.InputError):
            ac.load(path)
