"""Stages, the table of intervals, ranges of states, and legs on Gauss-Legendre nodes."""

import csv
import io
import shutil
from dataclasses import replace

import numpy as np
import pytest

import alchemcore as ac
from alchemcore import registry
from alchemcore.analysis.path_ranges import stage_spans
from alchemcore.testing import HarmonicModel
from model_files import mdout_text, namd_block, write_xvg_leg
from support import (
    FIXTURES,
    alchemtest,
    codes,
    error,
    estimator,
    invoke,
    near,
    output,
    plugin,
)

METHANOL = FIXTURES / "gromacs-methanol"  # coul over the states 0 to 4, then vdw up to 13
ROOTS, WEIGHTS = np.polynomial.legendre.leggauss(5)
NODES = ((ROOTS + 1) / 2).round(4)
MODEL = HarmonicModel((0, 0.25, 0.5, 0.75, 1))


def windows(*numbers):
    return [METHANOL / f"dhdl.{number:02}.xvg" for number in numbers]


def table(*args):
    return list(csv.DictReader(io.StringIO(invoke(*args, "--output-format", "csv").stdout)))


@pytest.fixture(scope="module")
def leg(tmp_path_factory):
    folder = tmp_path_factory.mktemp("leg")
    write_xvg_leg(folder, MODEL, MODEL.sample(300))
    return folder


def write_amber(folder, model, positions):
    folder.mkdir(exist_ok=True)
    for k, x in enumerate(positions):
        if len(x):
            (folder / f"{k}.out").write_text(mdout_text(model, k, x))
    return folder


def test_stages_of_an_absolute_binding_leg_are_pymbars():
    stages = output("mbar", alchemtest("gmx/ABFE/complex"))["stages"]
    assert [(s["name"], s["delta_f"], s["uncertainty"]) for s in stages] == [
        ("bonded", near(2.438877), near(0.015316)),
        ("coul", near(10.545010), near(0.034668)),
        ("vdw", near(23.378681), near(0.100398)),
    ]


@pytest.mark.parametrize(
    ("path", "expected"),
    [
        ([(0, 0), (0.5, 0), (1, 0.5), (1, 1)], [("a", 0, 1), ("a+b", 1, 2), ("b", 2, 3)]),
        ([(0, 0), (1, 0), (1, 1), (0, 1)], [("a", 0, 1), ("b", 1, 2), ("a-2", 2, 3)]),
        ([(0, 0), (0, 0), (1, 0), (1, 0), (1, 1)], [("a", 0, 3), ("b", 3, 4)]),
    ],
)
def test_names_of_stages(path, expected):
    states = [ac.StatePoint(lambdas, 300) for lambdas in path]
    assert stage_spans(states, ["a-lambda", "b"]) == expected


def test_stages_add_up_to_every_estimators_result():
    for result in output("analyze", METHANOL)["results"]:
        first, last = result["stages"]
        assert first["delta_f"] + last["delta_f"] == near(result["delta_f"], 1e-9)
        assert first["from_lambda"] == result["from_lambda"]
        assert first["name"] == ("vdw" if result["reversed"] else "coul")
        assert 0 < first["uncertainty"] < 1


def test_paths_without_stages(leg):
    assert output("mbar", leg)["stages"] == []
    assert output("bar", *windows(0, 1, 2, 3, 4))["stages"] == []
    assert output("exp", METHANOL, "--path", "direct")["stages"] == []


@pytest.mark.parametrize("method", ["analytic", "correlated", "bootstrap"])
def test_a_stage_has_the_error_of_its_windows_alone(method):
    stage = output("ti", METHANOL, "--uncertainty", method)["stages"][0]
    alone = output("ti", *windows(0, 1, 2, 3, 4), "--uncertainty", method)
    assert stage["delta_f"] == near(alone["delta_f"])
    assert stage["uncertainty"] == pytest.approx(alone["uncertainty"], rel=0.15)


def test_repeats_have_the_mean_stages(tmp_path):
    for path in windows(*range(14)):
        (tmp_path / path.name).write_text("".join(path.read_text().splitlines(True)[:-200]))
    config = {"repeats": [[METHANOL], [tmp_path]], "estimators": {"bar": {}}}
    mean = ac.run(config).typed.results[0]
    for number, stage in enumerate(mean.stages):
        assert stage.delta_f == near(np.mean([r.stages[number].delta_f for r in mean.repeats]))
    assert sum(stage.delta_f for stage in mean.stages) == near(mean.delta_f)


def test_repeats_that_analyze_finds_have_the_mean_stages(tmp_path):
    for path in windows(*range(14)):
        lines = path.read_text().splitlines(True)
        for name, kept in (("run1", lines[:-250]), ("run2", lines[:-501] + lines[-250:])):
            (tmp_path / name).mkdir(exist_ok=True)
            (tmp_path / name / path.name).write_text("".join(kept))
    run = ac.analyze(tmp_path).typed
    runs = [result for result in run.results if result.estimator == "mbar"]
    for number in (0, 1):
        wanted = np.mean([result.stages[number].delta_f for result in runs])
        assert run.combined[0].stages[number].delta_f == near(wanted)


def test_stages_in_csv_are_columns_of_one_result_and_rows_of_a_run():
    (row,) = table("bar", METHANOL, "--output-units", "kj")
    assert float(row["delta_f_coul"]) + float(row["delta_f_vdw"]) == near(float(row["delta_f"]))
    rows = table("run", METHANOL / "run.toml")
    stages = [row["stage"] for row in rows if row["kind"] == "stage"]
    assert stages == ["coul", "vdw"] * sum(row["kind"] == "leg" for row in rows)


def test_the_table_of_intervals(leg):
    lines = invoke("analyze", leg, "--intervals").stdout.splitlines()
    at = next(number for number, line in enumerate(lines) if line.startswith("Intervals"))
    assert lines[at + 1].split()[:5] == ["from", "to", "mbar", "bar", "ti"]
    assert lines[at + 1].split()[-1] == "overlap"
    rows = [line.split() for line in lines[at + 2 : at + 6]]
    assert [float(row[1]) for row in rows] == [0.25, 0.5, 0.75, 1]
    assert sum(float(row[2]) for row in rows) == near(MODEL.delta_f, 0.2)
    assert "Intervals" not in invoke("analyze", leg).stdout


@pytest.mark.parametrize(
    "words",
    [("--stage", "coul"), ("--state-range", ":4"), ("--lambda-range", "(0, 0):1,0")],
)
def test_a_range_is_the_leg_without_its_other_windows(words):
    part, alone = output("bar", METHANOL, *words), output("bar", *windows(0, 1, 2, 3, 4))
    assert (part["delta_f"], part["uncertainty"]) == (alone["delta_f"], alone["uncertainty"])
    assert "range-restricted" in codes(part, "info")
    assert not {"partial-range", "missing-window"} & codes(part)


def test_a_range_of_lambdas_holds_for_every_estimator(leg):
    run = output("analyze", leg, "--lambda-range", "0.25:0.75")
    x = np.linspace(-30, 30, 20_001)
    f_k = -np.log(np.exp(-MODEL.energies(x)).sum(axis=0))
    for result in run["results"]:
        assert {result["from_lambda"], result["to_lambda"]} == {0.25, 0.75}
        assert abs(result["delta_f"]) == near(abs(f_k[3] - f_k[1]), 4 * result["uncertainty"])
    assert run["verdict"] == "ok"


def test_states_keep_the_engines_numbers(tmp_path):
    for k, x in list(enumerate(MODEL.sample(50)))[2:]:
        positions = [x if j == k else x[:0] for j in range(5)]
        write_xvg_leg(tmp_path, MODEL, positions, listed=range(k - 1, min(k + 2, 5)))
    assert output("bar", tmp_path, "--state-range", "2:3")["from_lambda"] == 0.5


def test_a_range_of_one_way_windows(tmp_path):
    x, steps = MODEL.sample(200), range(10, 2001, 10)
    blocks = [namd_block(MODEL, k, k + 1, x[k], steps) for k in range(4)]
    (tmp_path / "forward.fepout").write_text("".join(blocks))
    words = ("exp", tmp_path, "--temperature", MODEL.temperature_k)
    part = output(*words, "--lambda-range", "0.25:0.75")
    assert part["delta_f"] == near(sum(edge["delta_f"] for edge in output(*words)["edges"][1:3]))
    assert not {"window-unused", "partial-range"} & codes(part)


def test_a_result_that_falls_short_of_the_range_is_a_caution():
    assert "partial-range" in codes(output("bar", *windows(0, 1, 2), "--stage", "coul"))


@pytest.mark.parametrize(
    ("words", "code", "cause"),
    [
        (("--lambda-range", "0.5"), 2, "expected FIRST:LAST"),
        (("--lambda-range", "nan:1"), 2, "expected FIRST:LAST"),
        (("--state-range", "0.2:0.8"), 2, "whole numbers"),
        (("--stage", "vdw", "--state-range", "0:4"), 2, "not both"),
        (("--stage", "cool"), 1, "did you mean 'coul'"),
        (("--stage", "vdw:coul"), 1, "write coul:vdw"),
        (("--state-range", "3:3"), 1, "two are needed"),
        (("--state-range", "3:14"), 1, "numbered 0 to 13"),
        (("--lambda-range", "0.3,0:"), 1, "the states are (0, 0), (0.25, 0)"),
    ],
)
def test_bad_ranges(words, code, cause):
    assert cause in error("bar", METHANOL, *words, code=code)


def test_a_stage_that_holds_only_a_part_of_its_component_is_a_caution():
    files = alchemtest("gmx/expanded_ensemble/case_1")  # restraints start before coul reaches 1
    assert "partial-range" in codes(output("ti", files, "--stage", "coul"))
    assert "partial-range" not in codes(output("ti", files, "--stage", "coul:coul+restraint"))


def test_switches_have_no_range():
    assert "needs windows" in error("analyze", FIXTURES / "switches", "--state-range", "0:1")


def test_the_store_tells_ranges_apart(leg, tmp_path):
    for last in (0.5, 0.75):
        result = output("ti", leg, "--lambda-range", f"0:{last}", "--output-folder", tmp_path)
        assert result["to_lambda"] == last


@pytest.mark.parametrize(("own", "verdict"), [("0:2", "ok"), ("0:3", "caution")])
def test_a_difference_of_unlike_ranges_is_a_caution(leg, own, verdict):
    run = ac.run(
        {
            "lambda_range": "0:0.5",
            "legs": {"a": {"inputs": [leg]}, "b": {"inputs": [leg], "state_range": own}},
            "estimators": {"mbar": {}},
            "combine": {"difference": {"terms": {"a": 1, "b": -1}}},
        }
    )
    assert run.verdict == run.combined[0]["verdict"] == verdict


@pytest.mark.parametrize("listed", [NODES, (0, *NODES, 1)])
def test_gauss_quadrature_is_recommended_on_its_nodes(tmp_path, listed):
    model = HarmonicModel(tuple(listed))
    positions = [x[: 200 * (0 < at < 1)] for at, x in zip(listed, model.sample(200), strict=True)]
    folder = write_amber(tmp_path / "leg", model, positions)
    run = output("analyze", folder)
    best = run["results"][0]
    assert (run["legs"][0]["recommended"], run["verdict"]) == ("ti", "ok")
    assert (best["from_lambda"], best["to_lambda"]) == (0, 1)
    assert best["overlap"] == run["results"][1]["overlap"] is not None
    start = best["windows"][0]["t0"]
    means = [series.values[start:].mean() for series in model.dhdl(positions)]
    assert best["delta_f"] == near(WEIGHTS @ means / 2, 1e-4)
    invoke("init", folder)
    assert output("run", folder / "run.toml")["results"][0]["delta_f"] == best["delta_f"]
    assert output("ti", folder)["details"]["method"] == "trapezoidal"


def test_gauss_quadrature_is_cross_checked(tmp_path):
    model = HarmonicModel(tuple(NODES))
    write_amber(tmp_path, model, model.sample(200))
    lines = (tmp_path / "2.out").read_text().splitlines()
    wrong = [
        f" DV/DL  = {float(line[9:]) + 9:14.4f}" if " DV/DL  =" in line else line for line in lines
    ]
    (tmp_path / "2.out").write_text("\n".join(wrong) + "\n")
    assert "estimators-disagree" in codes(output("analyze", tmp_path))


def test_a_sum_takes_each_legs_whole_range(tmp_path, leg):
    model = HarmonicModel(tuple(NODES))
    write_amber(tmp_path / "gauss", model, model.sample(100))
    shutil.copytree(leg, tmp_path / "even")
    legs = {name: {"inputs": [tmp_path / name]} for name in ("even", "gauss")}
    run = ac.run({"legs": legs, "combine": {"sum": {"terms": {"even": 1, "gauss": 1}}}}).typed
    parts = run.by_leg()
    assert run.combined[0].delta_f == near(
        parts["even"]["mbar"].delta_f + parts["gauss"]["ti"].delta_f
    )


def test_gauss_quadrature_cannot_be_restricted(tmp_path):
    model = HarmonicModel(tuple(NODES))
    write_amber(tmp_path, model, model.sample(20))
    assert "cannot be restricted" in error(
        "ti", tmp_path, "--method", "gauss", "--state-range", "0:4"
    )


def test_any_fit_can_outrank_the_others(leg):
    def fit(self, data):
        return replace(registry.estimators["bar"]().fit(data), rank=1)

    with registry.isolated(plugin(estimator=estimator(fit))):
        assert ac.run({"inputs": [leg]}).legs[0]["recommended"] == "mine"
