"""`analyze` as a function, and how results show themselves."""

import json
import pickle
import re
import shutil
from dataclasses import dataclass
from html.parser import HTMLParser

import numpy as np
import pytest

import alchemcore as ac
from alchemcore import registry
from alchemcore.cli.commands import analyze_command
from alchemcore.runner.keywords import flag_names
from support import FIXTURES, output, plugin

AMBER, METHANOL = FIXTURES / "amber-harmonic", FIXTURES / "gromacs-methanol"
FORWARD, REVERSE = FIXTURES / "switches/forward", FIXTURES / "switches/reverse"
REPEATS = FIXTURES / "campaign/edges/lig_a~lig_b"


@pytest.mark.parametrize(
    ("inputs", "options", "flags"),
    [
        (AMBER, {"temperature": None}, []),
        (
            [AMBER],
            {"output_units": "kcal", "remove_burnin": np.int64(5), "common_start": False},
            ["--output-units", "kcal", "--remove-burnin", 5, "--no-common-start"],
        ),
        (AMBER, {"auto_equilibrate": True, "traces": True}, ["--auto-equilibrate", "--traces"]),
        (AMBER, {"namd_full_elect_frequency": 2}, ["--namd-full-elect-frequency", 2]),
        (REPEATS, {}, []),
        (FORWARD, {"reverse": REVERSE}, ["--reverse", REVERSE]),
        (REVERSE, {"reverse": True}, ["--reverse"]),
    ],
)
def test_analyze_gives_the_json_of_the_command(inputs, options, flags, capsys):
    results = ac.analyze(inputs, **options)
    assert capsys.readouterr() == ("", "")
    path = inputs[0] if isinstance(inputs, list) else inputs
    assert json.loads(registry.writers["json"].write(results)) == output("analyze", path, *flags)


def test_every_flag_is_a_keyword_a_new_parsers_too():
    @dataclass(frozen=True)
    class Options:
        word_size: int = 4

    attributes = {"name": "new", "Options": Options, "detect": lambda *_: False, "read": print}
    with registry.isolated(plugin(parser=type("New", (), attributes)())):
        command = analyze_command()
        assert command.flag_names() == flag_names()
        others = {param.name for param in command.params if param not in command.flags}
        assert others == {"inputs", "reverse", "parallel", "debug", "help_all"}
        with pytest.raises(ac.ConfigError, match="new_word_size: expected"):
            ac.analyze(AMBER, new_word_size="x")


def test_a_wrong_keyword_gets_a_suggestion():
    with pytest.raises(ac.ConfigError, match="did you mean 'temperature'"):
        ac.analyze(AMBER, temperature_k=300)
    with pytest.raises(ac.ConfigError, match="remove_burnin: expected a whole number"):
        ac.analyze(AMBER, remove_burnin=True)


def test_analyze_writes_its_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    results = ac.analyze(AMBER, output="out.json", output_format="json")
    assert ac.load("out.json").result() == results.result()


def test_strict_warns_of_a_bad_verdict():
    with pytest.warns(ac.DataWarning, match="the verdict is (caution|unreliable)"):
        ac.analyze([AMBER / "0.00.out", AMBER / "0.25.out"], strict=True)


def test_a_fit_prints_its_value_error_unit_and_faults():
    start, end = ac.StatePoint(0, 300), ac.StatePoint(1, 300)
    estimate = ac.FreeEnergyEstimate(1.23456, 0.0789, start, end)
    assert str(estimate) == repr(ac.Fit(estimate)) == "1.235 ± 0.079 kT from lambda 0 to 1"
    assert str(ac.Fit(estimate, warnings=(ac.Finding("odd", "it is odd"),))).endswith(": odd")


def test_a_pickled_fit_leaves_its_data_behind():
    fit = registry.estimators["mbar"]().fit(ac.read_data(AMBER / "*.out", "u_nk"))
    copy = pickle.loads(pickle.dumps(fit))
    assert (copy.estimate, copy.origin, len(fit.origin.data)) == (fit.estimate, None, 5)


def test_results_print_their_value_error_and_unit():
    results = ac.analyze(AMBER, output_units="kj")
    shown = re.search(r": (\S+) ± (\S+) kJ/mol \(mbar\)\nverdict: ok$", str(results))
    record = results.result()
    assert float(shown[1]) == pytest.approx(record["delta_f"], abs=record["uncertainty"] / 10)
    assert float(shown[2]) == pytest.approx(record["uncertainty"], rel=0.05)


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.texts = set(), []
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)

    def handle_data(self, text):
        self.texts.append(text)


def test_the_table_has_sums_stages_failures_and_the_verdict_and_names_stay_text(tmp_path):
    name = "<img src=x>&amp;"
    shutil.copy(AMBER / "make.py", tmp_path)
    results = ac.run(
        {
            "legs": {name: {"inputs": [METHANOL]}, "lost": {"inputs": [tmp_path]}},
            "estimators": {"mbar": {}},
            "combine": {"hydration": {"terms": {name: -1}}},
        }
    )
    page = Page(results._repr_html_())
    assert "table" in page.tags and "img" not in page.tags
    stages = [stage["name"] for stage in results.result(name)["stages"]]
    assert len(stages) == 2
    assert {name, "hydration", "no result", f"Verdict: {results.verdict}", *stages} <= {*page.texts}
    assert sum(" ± " in text and text.endswith(" kT") for text in page.texts) == 4


def test_a_mean_of_repeats_is_not_called_a_sum():
    assert str(ac.analyze(REPEATS, sums=False)).startswith("mean complex: ")


def test_result_asks_which_of_several_legs():
    leg = {"inputs": [str(FIXTURES / "amber-harmonic/*.out")]}
    results = ac.run({"legs": {"bound": leg, "free": leg}, "estimators": {"ti": {}}})
    with pytest.raises(ac.ConfigError, match="pass `leg=` with one of 'bound', 'free'"):
        results.result()
