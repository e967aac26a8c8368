"""Real files, against what alchemlyb, pymbar and the engines' own tools give."""

import functools
import json
import random

import numpy as np
import pytest

import alchemcore as ac
from alchemcore import registry
from support import ROOT, alchemtest, codes, data, error, near, output, warning

# What alchemlyb and pymbar give on alchemtest, in kT. `files` is a glob under that package's
# folder, and `exp_reverse` runs from the first state to the last, as the others do.
SETS = json.loads((ROOT / "tests/reference/alchemtest.json").read_text())["sets"]


def case(entry):
    """The sets that are compressed with bzip2 take seconds to read."""
    marks = [pytest.mark.slow] if entry["files"].endswith(".bz2") else []
    return pytest.param(entry, id=entry["files"], marks=marks)


@pytest.mark.filterwarnings("ignore::alchemcore.DataWarning")
@pytest.mark.parametrize("entry", [case(entry) for entry in SETS])
def test_every_entry_of_the_reference(entry):
    paths = sorted(alchemtest().glob(entry["files"]))
    assert len(paths) == entry["n_files"]
    random.Random(0).shuffle(paths)
    read = functools.cache(lambda kind: ac.read_data(paths, kind, entry["temperature_k"]))
    # These two files are one run twice. The peer counts its samples twice; we count them once.
    copies = 2 if "case_2" in entry["files"] else 1
    for key, expected in entry.items():
        if not isinstance(expected, dict):
            continue
        name, _, variant = key.partition("_")
        cls = registry.estimators["dexp" if variant == "reverse" else name]
        windows = read(cls.takes)
        if variant == "decorrelate":
            windows = [*map(ac.decorrelate_dhdl if name == "ti" else ac.decorrelate_u_nk, windows)]
        fit = cls(**({"method": "gauss"} if variant == "gauss" else {})).fit(windows)
        sign, loose = -1 if variant == "reverse" else 1, variant == "gauss"
        assert sign * fit.estimate.delta_f == near(expected["delta_f"], 1e-3 if loose else 1e-5), (
            key
        )
        if "uncertainty" in expected:
            assert fit.estimate.uncertainty / copies**0.5 == near(expected["uncertainty"], 1e-4), (
                key
            )
        if "samples_kept" in expected:
            assert copies * sum(w.n_samples for w in windows) == expected["samples_kept"], key
        if "overlap_scalar" in expected:
            assert ac.overlap_scalar(fit.overlap) == near(expected["overlap_scalar"], 1e-5), key
        if "edge_uncertainties" in expected:
            edges = np.diag(fit.matrix.uncertainties, 1) / copies**0.5
            assert edges == near(expected["edge_uncertainties"], 1e-4), key


def test_the_two_files_of_case_2_are_one_run():
    from alchemcore.io.files import read_text

    first, second = (
        read_text(str(p), "") for p in alchemtest("gmx/expanded_ensemble").glob("case_2/*.xvg*")
    )
    assert first == second


def test_automatic_equilibration_matches_alchemlyb():
    result = output("mbar", alchemtest("gmx/ABFE/complex"), "--auto-equilibrate", "--decorrelate")
    assert result["delta_f"] == near(36.687357)
    provenance = result["provenance"]
    assert provenance["samples_kept"] == 16073
    assert (provenance["fast"], provenance["conservative"]) == (True, False)


def test_argument_order_changes_nothing():
    paths = sorted(alchemtest("gmx/ABFE/ligand").glob("*.xvg"))
    assert output("mbar", *paths) == output("mbar", *paths[::-1])


def test_the_hard_mbar_problem():
    u_kn, counts = (np.load(alchemtest(f"generic/BFGS/{name}.npy")) for name in ("u_nk", "N_k"))
    estimate = registry.estimators["mbar"]().fit(ac.windows_from_u_kn(u_kn, counts, 300)).estimate
    assert (estimate.delta_f, estimate.uncertainty) == near((-4510.9242, 1.1603), 1e-4)


@pytest.mark.parametrize(
    ("folder", "command", "value", "uncertainty"),
    [
        ("amber24-abfe", ["mbar"], 55.551336, 1.385452),
        ("amber24-abfe", ["uwham"], 55.551336, 1.385452),
        ("amber24-abfe", ["bar"], 55.416322, None),
        ("amber24-abfe", ["ti"], 56.169375, 1.331341),
        ("amber-inconsistent", ["mbar"], -113.589923, 1.169989),
        ("amber-inconsistent", ["bar"], 37.397891, None),
        ("amber-inconsistent", ["ti"], 13.500452, 0.817416),
        ("gmx46-old", ["mbar", "--temperature", 298], 8.137681, 0.236026),
        ("gmx2018-neighbours", ["bar", "--output-units", "kj"], -19.17478, None),
    ],
)
def test_right_answers(folder, command, value, uncertainty):
    result = output(*command, data(folder))
    assert result["delta_f"] == near(value, 1e-5)
    assert uncertainty is None or result["uncertainty"] == near(uncertainty, 1e-5)
    assert "mixed-legs" not in codes(result)


def test_refusals_on_real_files():
    assert "calc-lambda-neighbors = -1" in error("mbar", data("gmx2018-neighbours"))
    assert "--temperature" in error("mbar", data("gmx46-old"))
    assert "minimisation" in error("mbar", data("amber22-hremd/amber_fep_min.out"))


def test_contradicting_estimators_are_unreliable():
    estimators = {"ti": {}, "bar": {}, "mbar": {}}
    results = ac.run({"inputs": [str(data("amber-inconsistent"))], "estimators": estimators})
    assert results.verdict == warning(results, "estimators-disagree")["severity"] == "unreliable"


def test_benzene_is_ok():
    folder = alchemtest("gmx/benzene/Coulomb")
    estimators = {"ti": {}, "bar": {}, "mbar": {}}
    assert ac.run({"inputs": [str(folder)], "estimators": estimators}).verdict == "ok"
    assert output("analyze", folder, "--strict")["verdict"] == "ok"


def test_gromacs_switches():
    folders = data("gmx-switch/forward"), data("gmx-switch/reverse")
    result = output("nes", *folders, "--output-units", "kj")
    assert (result["delta_f"], result["uncertainty"]) == near((-9.2259, 0.8659), 1e-4)
    for folder, side, value in zip(
        folders, ("forward", "reverse"), (-7.2681, -11.5944), strict=True
    ):
        assert result["details"][f"jarzynski_{side}"]["delta_f"] == near(value, 1e-4)
        alone = output("nes", folder, "--output-units", "kj")
        assert (alone["delta_f"], alone["from_lambda"], alone["to_lambda"]) == near(
            (value, 0, 1), 1e-4
        )


def test_amber_switch():
    result = output("nes", data("amber18-switch/switch.out"), "--output-units", "kcal")
    assert (result["delta_f"], result["from_lambda"], result["to_lambda"]) == near(
        (-14.716318, 0.1, 1)
    )
    assert result["uncertainty"] is None


def test_atm():
    result = output("atm", data("atm-tyk2"), "--remove-burnin", 69, "--output-units", "kcal")
    parts = result, result["details"]["forward_leg"], result["details"]["reverse_leg"]
    found = [part[key] for part in parts for key in ("delta_f", "uncertainty")]
    assert found == near([-1.06357, 0.19938, 15.15576, 0.14301, 16.21933, 0.13892], 1e-5)
    assert sum(result["details"]["samples_per_state"].values()) == 22 * (420 - 69)


def test_work_files_over_repeats():
    def leg(name):
        files = [
            [f"{data('gmx-switch/works')}/{name}{n}-integ{k}.dat" for k in (0, 1)]
            for n in (1, 2, 3)
        ]
        return {"repeats": [{"inputs": ahead, "reverse": back} for ahead, back in files]}

    table = {
        "temperature": 298,
        "legs": {name: leg(name) for name in ("protein", "water")},
        "parsers": {"work": {"unit": "kj", "reverse_sign": "forward"}},
        "combine": {"ddG": {"terms": {"protein": 1, "water": -1}}},
        "output": {"units": "kj"},
    }
    results = ac.run(table)
    right = {"water": [-8.8493, -8.8638, -9.1495], "protein": [-13.4643, -10.2485, -12.1558]}
    for name, values in right.items():
        assert [one["delta_f"] for one in results.result(name)["repeats"]] == near(values, 1e-4)
    assert results.result("water")["repeats"][0]["uncertainty"] == near(0.3307, 1e-4)
    assert results.combined[0]["delta_f"] == near(
        np.mean(right["protein"]) - np.mean(right["water"]), 1e-4
    )
    assert "work-sign" not in codes(results)
    wrong = ac.run(table, parsers={"work": {"reverse_sign": "own"}})
    assert sum(one["code"] == "work-sign" for one in wrong.warnings) == 6


@pytest.mark.parametrize(
    ("folder", "signs"),
    [
        ("gmx/ABFE", {"ligand": 1, "complex": -1}),
        (
            "amber/bace_CAT-13d~CAT-17a",
            {
                f"{a}/{b}": 1 if a == "complex" else -1
                for a in ("complex", "solvated")
                for b in ("decharge", "vdw", "recharge")
            },
        ),
    ],
)
def test_cycles(folder, signs):
    legs = {name: {"inputs": [str(alchemtest(folder) / name)]} for name in signs}
    estimators = {"mbar": {}, "ti": {}}
    results = ac.run(
        {"legs": legs, "estimators": estimators, "combine": {"total": {"terms": signs}}}
    )
    right = {
        name: next(s for s in SETS if s["files"].startswith(f"{folder}/{name}/")) for name in signs
    }
    assert [record["estimator"] for record in results.combined] == ["mbar", "ti"]
    for record in results.combined:
        parts = {name: entry[record["estimator"]] for name, entry in right.items()}
        assert record["delta_f"] == near(
            sum(signs[n] * p["delta_f"] for n, p in parts.items()), 1e-5
        )
        assert record["uncertainty"] == near(
            np.linalg.norm([p["uncertainty"] for p in parts.values()]), 1e-4
        )


def test_gomc():
    mbar, bar = (output(name, alchemtest("gomc/benzene")) for name in ("mbar", "bar"))
    assert (mbar["delta_f"], mbar["uncertainty"], bar["delta_f"]) == near(
        (-0.79994, 0.091579, -0.87095), 1e-5
    )


def test_namd():
    result = output(
        "analyze", alchemtest("namd/tyr2ala"), "--temperature", 300, "--no-auto-equilibrate"
    )
    assert [(leg["recommended"], "mbar" in leg["left_out"]) for leg in result["legs"]] == [
        ("bar", True)
    ]
    assert result["results"][0]["delta_f"] == near(11.0044, 1e-4)
