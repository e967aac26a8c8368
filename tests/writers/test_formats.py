"""Which format is written, when plugins that write are disabled."""

import json

import pytest

import alchemcore as ac
from alchemcore import registry
from support import FIXTURES, invoke

AMBER = FIXTURES / "amber-harmonic"


def config_without(tmp_path, name):
    path = tmp_path / "run.toml"
    path.write_text(f"inputs = ['{AMBER}']\n[estimators.ti]\n[plugins]\ndisable = ['{name}']\n")
    return path


def test_without_the_text_plugin_the_output_is_json(tmp_path):
    document = json.loads(invoke("run", config_without(tmp_path, "text")).stdout)
    assert document["results"][0]["provenance"]["estimator"] == "ti"


def test_a_format_that_was_asked_for_is_never_replaced(tmp_path):
    with pytest.raises(ac.ConfigError, match=r"output.format: .*'text'"):
        ac.run(config_without(tmp_path, "text"), output={"format": "text"})


def test_text_needs_none_of_the_cores_writers(tmp_path):
    assert "Verdict: " in invoke("run", config_without(tmp_path, "core-writers")).stdout


def test_results_show_themselves_with_and_without_the_text_plugin():
    results = ac.run({"inputs": [AMBER], "estimators": {"ti": {}}})
    assert repr(results).startswith("leg main: ") and "<table>" in results._repr_html_()
    with registry.isolated(disable=["text"]):
        assert repr(results) == f"<Results of 1 leg, verdict: {results.verdict}>"
        assert results._repr_html_() is None
