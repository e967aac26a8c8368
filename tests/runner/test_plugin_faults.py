"""A plugin's fault costs only that plugin's part, and is reported."""

import json
import shutil
from dataclasses import dataclass, replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import alchemcore as ac
from alchemcore import registry
from support import (
    FIXTURES,
    codes,
    estimator,
    installed,
    invoke,
    near,
    output,
    plugin,
    process,
    warning,
)

LEG = FIXTURES / "amber-harmonic"
EXACT = np.log(2) / 2
Mbar = registry.estimators["mbar"]


def fail(*args):
    raise RuntimeError("boom")


def mbar_with(**changes):
    return lambda self, data: replace(Mbar(uncertainty="correlated").fit(data), **changes)


def assert_sound(document, verdict="ok"):
    best = document["results"][0]
    assert best["delta_f"] == near(EXACT, 3 * best["uncertainty"])
    assert document["verdict"] == verdict


@pytest.mark.parametrize(
    ("cls", "said"),
    [
        (estimator(mbar_with(), advise=fail), "`advise` of the estimator 'mine' raised Runtime"),
        (estimator(mbar_with(), advise=lambda *_: None), "`advise` of the estimator 'mine'"),
        (estimator(mbar_with(), advise=lambda *_: ["text"]), "returned str, not Advice"),
        (
            estimator(mbar_with(), advise=lambda *_: [ac.Advice("a", "b", {"c": {1}})]),
            "JSON cannot hold a set",
        ),
        (estimator(mbar_with(details={"log": Path("a"), "n": 3})), "`details['log']` of the"),
        (estimator(mbar_with(details={"odd": {"$kT": "a"}, "n": 3})), "`details['odd']` of the"),
    ],
)
def test_faulty_advice_and_details_cost_only_themselves(cls, said):
    registry.register(plugin(estimator=cls))
    document = output("analyze", LEG)
    assert_sound(document)
    mine = document["results"][-1]
    assert mine["delta_f"] == document["results"][0]["delta_f"]
    assert mine["details"] in ({"iterations": mine["details"].get("iterations")}, {"n": 3})
    assert said in warning(document, "plugin-failed")["message"]
    assert said in invoke("mine", LEG).stderr and said in invoke("analyze", LEG).stderr


@pytest.mark.parametrize("entry", [{"delta_f": "text"}, {"delta_f": 1, "uncertainty": []}, [1]])
def test_details_that_look_like_a_side_result(entry):
    registry.register(plugin(estimator=estimator(mbar_with(details={"side": entry}))))
    assert "verdict: ok" in invoke("mine", LEG).stdout


@pytest.mark.parametrize(
    "changes",
    [{"influence": (np.zeros(3),)}, {"warnings": None}, {"quadrature_errors": np.zeros(99)}],
)
def test_a_malformed_fit_costs_its_estimator(changes):
    registry.register(plugin(estimator=estimator(mbar_with(**changes))))
    document = output("analyze", LEG)
    assert_sound(document)
    assert f"`{next(iter(changes))}`" in document["legs"][0]["left_out"]["mine"]


def test_a_parser_whose_detect_raises():
    registry.register(plugin(parser=SimpleNamespace(name="a", detect=fail, read=fail)))
    document = output("analyze", LEG)
    assert_sound(document)
    said = [w["message"] for w in document["warnings"] if w["code"] == "plugin-failed"]
    assert len(said) == 1 and "parser 'a' raised RuntimeError: boom" in said[0]


def test_a_parser_that_fails_on_a_file_costs_that_file(tmp_path):
    shutil.copytree(LEG, tmp_path / "leg")
    (tmp_path / "leg/notes").write_text("MINE\n")
    parser = SimpleNamespace(name="a", detect=lambda head: head == b"MINE\n", read=fail)
    registry.register(plugin(parser=parser))
    document = output("mbar", tmp_path)
    assert document["delta_f"] == output("mbar", LEG)["delta_f"]
    assert "notes: the parser 'a' raised" in warning(document, "file-unreadable")["message"]


def test_two_parsers_and_two_writers_of_one_name(tmp_path):
    source = (
        "import alchemcore\n"
        "class Both:\n"
        "    def __init__(self, name): self.name = name\n"
        "    def detect(self, head): return False\n"
        "    read = write = print\n"
        "alchemcore_parsers = alchemcore.hookimpl(lambda: [Both('amber')])\n"
        "alchemcore_writers = alchemcore.hookimpl(lambda: [Both('json')])\n"
    )
    env = installed(tmp_path, "aaa", source)
    done = process("analyze", LEG, "--output-format", "json", env=env)
    assert_sound(json.loads(done.stdout))
    assert "plugin 'aaa' (aaa 2.0) both provide the parser 'amber'" in done.stderr
    assert "both provide the writer 'json'" in done.stderr


@pytest.mark.parametrize("folder_is_left", [False, True])
def test_a_plugin_whose_files_were_deleted_says_how_to_get_it_back(tmp_path, folder_is_left):
    env = installed(tmp_path, "gone", None, record="gone/__init__.py,sha256=x,1\n")
    if folder_is_left:
        (tmp_path / "gone/__pycache__").mkdir(parents=True)
    done = process("mbar", LEG, env=env)
    assert done.returncode == 0
    assert "files of gone have been deleted" in done.stderr and "--force-reinstall" in done.stderr


def check(findings, **attributes):
    return type("Mine", (ac.Check,), {"name": "mine", "findings": findings, **attributes})()


@pytest.mark.parametrize(
    ("findings", "said"),
    [
        (fail, "the check 'mine' raised RuntimeError"),
        (lambda *_: ["text"], "the check 'mine' returned str"),
        (lambda *_: [ac.Finding("a", "b", "error")], "the check 'mine': the finding 'a' has"),
    ],
)
def test_a_check_that_fails_leaves_no_ok(findings, said):
    registry.register(plugin(check=check(findings)))
    document = output("analyze", LEG)
    assert_sound(document, "caution")
    assert said in warning(document, "plugin-failed")["message"]


def test_no_checks_is_no_ok():
    results = ac.run({"inputs": [LEG], "plugins": {"disable": ["checks"]}})
    assert_sound(results, "caution")
    assert codes(results) == {"not-checked"}


def test_a_strangers_check_has_flags_keys_a_remedy_and_advice():
    @dataclass(frozen=True)
    class Options:
        most: float = ac.option(9.0, "The largest value.")

    def findings(self, analysis, options):
        if analysis.fit.estimate.delta_f > options.most:
            yield ac.Finding("large", "too large; truly", "unreliable", remedy="halve it; twice")

    def advice(self, analysis, options, findings):
        return [ac.Advice("seen", f"{len(findings)} seen.", {"at": -ac.Energy(1.5)})]

    registry.register(plugin(check=check(findings, Options=Options, advice=advice)))
    assert output("mbar", LEG)["verdict"] == "ok"
    result = output("mbar", LEG, "--most", 0.1, "--output-units", "kj")
    assert (result["verdict"], warning(result, "large")["remedy"]) == (
        "unreliable",
        "halve it; twice",
    )
    assert result["advice"][0] == {
        "code": "seen",
        "message": "1 seen.",
        "data": {"at": near(-3.741508)},
    }
    results = ac.run({"inputs": LEG, "checks": {"most": 0.1}})
    assert "  - large: halve it; twice\n" in registry.writers["text"].write(results)


def test_what_checks_ask_of_a_fit_is_computed_once(monkeypatch):
    from alchemcore.analysis import fitted

    calls = []
    for name in ("measure_noise", "links_of_pairs"):
        real = getattr(fitted, name)
        monkeypatch.setattr(fitted, name, lambda *a, f=real: calls.append(f.__name__) or f(*a))
    ac.run({"inputs": LEG, "estimators": {"bar": {}, "exp": {}, "dexp": {}}})
    assert sorted(calls) == ["links_of_pairs", *["measure_noise"] * 3]


def test_a_report_that_fails_costs_only_the_report(caplog, tmp_path):
    with registry.isolated(
        plugin(writer=SimpleNamespace(name="html", write=fail)), disable=["report"]
    ):
        done = invoke("mbar", LEG, "--report", tmp_path / "report.html")
    assert (done.exit_code, list(tmp_path.iterdir())) == (1, [])
    assert done.stdout == invoke("mbar", LEG).stdout
    assert "the writer 'html' raised" in caplog.text


def test_a_kind_of_data_says_how_it_is_named_and_preprocessed():
    @dataclass(frozen=True)
    class Heights:
        time_ps: np.ndarray
        values: np.ndarray
        kind = "heights"
        source = chain = ""
        n_samples = property(lambda self: len(self.values))

        def take(self, rows):
            return Heights(self.time_ps[rows], self.values[rows])

    def fit(self, data):
        ends = ac.StatePoint(0, 300), ac.StatePoint(1, 300)
        return ac.Fit(ac.FreeEnergyEstimate(data[0].values.mean(), 0.1, *ends))

    values = np.random.default_rng(0).normal(size=1000) + 50 * (np.arange(1000) < 100)
    record = Heights(np.arange(1000.0), values)
    parser = SimpleNamespace(name="h", detect=bool, read=lambda *_: ac.Contents([record]))
    kind = ac.DataKind("heights", "tide heights", signal=lambda series: series.values)
    with registry.isolated(
        plugin(parser=parser, data_kind=kind, estimator=estimator(fit, takes="heights"))
    ):
        result = output("mine", __file__, "--auto-equilibrate")
        assert result["delta_f"] == near(0, 0.1)
    untimed = replace(kind, timed=False, why_untimed="tides wait for no one")
    with registry.isolated(plugin(data_kind=untimed, estimator=estimator(fit, takes="heights"))):
        assert output("analyze", LEG)["legs"][0]["left_out"]["mine"] == "needs tide heights"
        assert "tides wait for no one" in invoke("mine", LEG, "--decorrelate").stderr
