"""Findings and advice keep their energies as values, and nothing else in them is converted."""

import copy
import json
import math
import pickle
import shutil

import pytest

import alchemcore as ac
from alchemcore import registry
from alchemcore.data import energy_text
from alchemcore.results import store
from alchemcore.results.run import JobResult, Outcome
from support import FIXTURES, invoke, plugin

AMBER = FIXTURES / "amber-harmonic"
NAME = "wall 2 kT run/0.5.out"


class Talkative(ac.Check):
    name = "talkative"

    def findings(self, analysis, options):
        pair = energy_text(1, ".2f", with_unit=False) + " against " + energy_text(-2, "+.2f")
        yield ac.Finding("pair", f"{NAME}: " + pair, remedy="look again", topic="halves")
        yield ac.Finding("error", "it is " + energy_text(10, error=1), "info")
        yield ac.Finding("given", energy_text(4.184, ".1f", units="kJ/mol"), "info")
        yield ac.Finding("hot", energy_text(1, ".2f", temperature_k=600), "info")
        yield ac.Finding("plain", "it is 3 kT", "info")

    def advice(self, analysis, options, findings):
        yield ac.Advice("aim", "aim for " + energy_text(0.5, ".3f"), {})


def in_kcal(temperature_k):
    kt = 0.0019872043 * temperature_k
    return {
        "pair": f"{NAME}: {kt:.2f} against {-2 * kt:+.2f} kcal/mol; look again",
        "error": f"it is {10 * kt:.2f} ± {kt:.2f} kcal/mol",
        "given": "1.0 kcal/mol",
        "hot": "1.19 kcal/mol",
        "plain": "it is 3 kT",
        "aim": f"aim for {kt / 2:.3f} kcal/mol",
    }


def talkative_run(**output):
    config = {"inputs": [AMBER], "estimators": {"ti": {}}, "jobs": 1, "output": output}
    with registry.isolated(plugin(check=Talkative())):
        return ac.run(config)


def assert_in_kcal(document):
    result = document["results"][0]
    wanted = in_kcal(result["provenance"]["temperature_k"])
    for warnings in (document["warnings"], result["warnings"]):
        said = {entry["code"]: entry["message"] for entry in (*warnings, *result["advice"])}
        assert {code: said[code] for code in wanted} == wanted


def shown_in_kcal(path):
    return json.loads(invoke("show", path, "--output-units=kcal", "--output-format=json").stdout)


def test_energies_are_given_in_the_output_unit():
    assert_in_kcal(talkative_run(units="kcal"))


@pytest.mark.parametrize("saved_in", ["kt", "kj", "kcal"])
def test_a_saved_result_changes_its_unit(tmp_path, saved_in):
    path = tmp_path / "saved.json"
    talkative_run(units=saved_in, format="json", path=str(path))
    assert_in_kcal(shown_in_kcal(path))
    assert "halves" in [warning.finding.topic for warning in ac.load(path).typed.warnings]


def test_a_stored_leg_keeps_its_energies(tmp_path):
    # A run stores nothing by itself while a plugin is registered by hand.
    job = JobResult(results=talkative_run().typed.results, recommended="ti", left_out={}, failed={})
    store.save(str(tmp_path), "0" * 64, Outcome("main", None, ("input",), job), written=1.0)
    assert_in_kcal(shown_in_kcal(tmp_path))


def test_a_result_of_an_earlier_release_keeps_its_words(tmp_path):
    document = dict(talkative_run())
    for warning in document["warnings"]:
        del warning["topic"]
        warning.pop("message_parts", None)
    (tmp_path / "old.json").write_text(json.dumps(document))
    said = [warning["message"] for warning in shown_in_kcal(tmp_path / "old.json")["warnings"]]
    assert f"{NAME}: 1.00 against -2.00 kT; look again" in said


@pytest.mark.parametrize(
    "damage", [{"form": "99999999d"}, {"units": "eV"}, {"value": "1"}, {"temperature_k": 0}]
)
def test_a_damaged_energy_is_named(tmp_path, damage):
    document = dict(talkative_run())
    (warning,) = [entry for entry in document["warnings"] if entry["code"] == "hot"]
    warning["message_parts"][0].update(damage)
    (tmp_path / "bad.json").write_text(json.dumps(document))
    with pytest.raises(ac.ParseError, match=r"bad.json.*message_parts\[0\]"):
        ac.load(tmp_path / "bad.json")


def test_a_file_whose_name_looks_like_an_energy_keeps_it(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(AMBER, "wall 2 kT run")
    sorted(tmp_path.glob("wall*/*.out"))[2].rename(NAME)
    whole = (tmp_path / NAME).read_text()
    (tmp_path / NAME).write_text(whole[: len(whole) * 2 // 3])
    printed = invoke("ti", "wall 2 kT run", "--output-units", "kcal").output
    assert f"[run-incomplete] {NAME}" in printed and "kcal/mol run" not in printed


def test_a_finding_is_still_a_tuple_with_a_string():
    finding = ac.Finding("code", "off by " + energy_text(2, ".1f"), remedy="wait", topic="drift")
    assert tuple(finding) == ("code", "off by 2.0 kT", "caution", "")
    assert json.dumps(finding.message) == '"off by 2.0 kT"'
    assert finding._replace(message="other").text == "other; wait"
    copies = [pickle.loads(pickle.dumps(finding)), copy.deepcopy(finding), finding._replace()]
    for same in copies:
        assert same == finding and same.topic == "drift"
        assert same.message.parts == finding.message.parts
    assert finding.prefixed("leg: ").message.parts == ("leg: ", *finding.message.parts)


def test_an_energy_that_json_cannot_hold_is_only_words():
    assert type(energy_text(math.inf, ".2g")) is str
    assert energy_text(1, error=math.nan).parts[0].error is None


def test_findings_are_folded_by_their_topic_and_not_by_their_words():
    class Repetitive(ac.Check):
        name = "repetitive"

        def findings(self, analysis, options):
            yield ac.Finding("odd", "the first is odd", place="a", topic="parity")
            yield ac.Finding("odd", "so is the second", place="b", topic="parity")
            yield ac.Finding("odd", "the first is odd", place="c", topic="looks")
            yield ac.Finding("vague", "one thing", "info")
            yield ac.Finding("vague", "another thing", "info")

    with registry.isolated(plugin(check=Repetitive())):
        lines = invoke("ti", AMBER).stderr.splitlines()
    assert "warning [odd] the first is odd (and 1 more like it, at b)" in lines
    assert "warning [odd] the first is odd" in lines
    assert "note [vague] one thing" in lines and "note [vague] another thing" in lines
