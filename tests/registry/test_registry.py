"""The registry, the contract checks, and plugins that misbehave."""

import json
from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np
import pytest

import alchemcore as ac
from alchemcore import registry, testing, writers
from alchemcore.prep import observables
from support import FIXTURES, error, estimator, installed, invoke, output, plugin, process

LEG = FIXTURES / "amber-harmonic"
Mbar = registry.estimators["mbar"]


def fixed(value):
    return lambda self, data: ac.Fit(
        ac.FreeEnergyEstimate(value(self, data), 0.01, *data[0].evaluated_states[:2])
    )


def test_a_name_registered_by_hand_works_everywhere():
    @dataclass(frozen=True)
    class Options:
        scale: float = ac.option(1.0, "A factor.", above=0)
        output: bool = ac.option(False, "Its name is that of a shared flag.")

    for _ in range(2):  # as when a notebook's cell is run again
        registry.register(
            plugin(
                estimator=estimator(fixed(lambda s, d: s.options.scale * len(d)), Options=Options)
            )
        )
    assert output("mine", LEG, "--scale", 3, "--mine-output", "--jobs", 2)["delta_f"] == 15
    assert (
        ac.run({"inputs": [str(LEG)], "estimators": {"mine": {"scale": 2}}}).result()["delta_f"]
        == 10
    )
    assert "A factor." in invoke("mine", "--help").stdout
    listed = next(one for one in output("plugins")["plugins"] if one["name"] == "mine")
    assert (listed["kind"], listed["distribution"], listed["options"][0]["default"]) == (
        "estimator",
        None,
        1,
    )


def test_an_isolated_registry_leaves_no_trace():
    with registry.isolated(plugin(estimator=estimator(Mbar.fit)), inherit=False):
        assert (list(registry.estimators), list(registry.parsers)) == (["mine"], [])
    assert "mine" not in registry.estimators and "mbar" in registry.estimators


def test_disabling_from_toml():
    results = ac.run({"inputs": [str(LEG)], "plugins": {"disable": ["mbar", "exp"]}})
    assert [r["provenance"]["estimator"] for r in results.results] == ["bar", "ti", "uwham"]


@pytest.mark.parametrize(
    ("bad", "said"),
    [
        (
            SimpleNamespace(ALCHEMCORE_API=2),
            "written for plugin API 2, but this alchemcore has API 1",
        ),
        (SimpleNamespace(), "has no hook"),
        (plugin(estimator=estimator(None, "mbar", fit2=1, takes=None)), "what kind of data"),
        (
            plugin(estimator=estimator(Mbar.fit, "mbar")),
            "plugin 'mbar' .* and plugin 'SimpleNamespace' both",
        ),
        (plugin(parser=SimpleNamespace(name="p")), "has no method `detect`"),
    ],
)
def test_faults_found_at_registration(bad, said):
    with pytest.raises(ac.PluginError, match=said):
        registry.register(bad)
    assert registry.estimators["mbar"] is Mbar


@pytest.mark.parametrize(
    ("items", "args", "said"),
    [
        (
            {"estimator": estimator(lambda s, d: 1 / 0)},
            ["mine"],
            "estimator 'mine' raised ZeroDivisionError",
        ),
        (
            {"estimator": estimator(lambda s, d: 1.5)},
            ["mine"],
            "estimator 'mine' returned float, not Fit",
        ),
        (
            {"estimator": estimator(lambda s, d: ac.Fit(1.5))},
            ["mine"],
            "'mine' returned a Fit whose `estimate`",
        ),
        (
            {"parser": SimpleNamespace(name="p", detect=bool, read=lambda s, o: [])},
            ["mbar", "--parser", "p"],
            "parser 'p' returned list",
        ),
        (
            {"observable": type("O", (), {"name": "o", "__call__": lambda s, w: w.data})()},
            ["mbar", "--decorrelate", "--u-nk-observable", "o"],
            "observable 'o' returned shape",
        ),
        (
            {"writer": SimpleNamespace(name="w", write=lambda r: None)},
            ["mbar", "--output-format", "w"],
            "writer 'w' returned NoneType",
        ),
    ],
)
def test_faults_in_use_name_the_plugin(items, args, said):
    registry.register(plugin(**items))
    assert said in error(*args, LEG)


def test_installed_plugins_that_fail_or_clash_stop_nothing_else(tmp_path):
    installed(tmp_path, "broken", "import no_such_module\n")
    env = installed(tmp_path, "rival", "from alchemcore_bar import alchemcore_estimators\n")
    failures = json.loads(process("plugins", "--json", env=env).stdout)["failures"]
    assert {one["plugin"] for one in failures} == {"bar", "broken", "rival"}
    done = process("analyze", LEG, env=env)
    assert done.returncode == 0 and "broken did not load: ModuleNotFoundError" in done.stderr
    assert (
        "plugin 'rival' (rival 2.0) both provide the estimator 'bar'"
        in process("bar", LEG, env=env).stderr
    )


def test_the_built_in_plugins_keep_the_contract():
    for module in (observables, writers):
        testing.check_plugin(module)
    assert set(registry.observables) == {"de", "all", "epot"}


class Padding:
    """Reads a cut file as if it ended in zeros."""

    name = "padding"

    def detect(self, head):
        return b"Amber" in head

    def read(self, source, options):
        values = np.resize([1.0] * source.data.count(b"NSTEP") + [0.0] * 300, 300)
        return ac.Contents([ac.Frames("dhdl", values, np.arange(300), (ac.StatePoint(0, 300),))])


@pytest.mark.parametrize(
    ("items", "said"),
    [
        ({"estimator": estimator(fixed(lambda s, d: 5))}, "gave 5.0000 kT"),
        ({"estimator": estimator(fixed(lambda s, d: d[0].sampled_column))}, "order of its input"),
        ({"estimator": estimator(lambda s, d: Mbar().fit(d) if d else d[0])}, "on empty input"),
        (
            {"observable": type("O", (), {"name": "o", "__call__": lambda s, w: w.data})()},
            "one value for each",
        ),
        (
            {
                "writer": SimpleNamespace(
                    name="w", write=lambda r: f"{r.combined[1]['delta_f']:.2f}"
                )
            },
            "raised TypeError",
        ),
        ({"parser": SimpleNamespace(name="p", detect=bool, read=print)}, "another format"),
        ({"parser": Padding()}, "values that the whole lacks"),
    ],
)
def test_broken_plugins_fail_the_contract_checks(items, said):
    with pytest.raises(testing.ContractError, match=said):
        testing.check_plugin(plugin(**items), [LEG / "0.00.out"])
