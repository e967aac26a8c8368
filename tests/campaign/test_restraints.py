"""The release of Boresch restraints, and the Kd of a sum."""

import csv
import io
import json
import math

import numpy as np
import pytest
from scipy import constants

import alchemcore as ac
from alchemcore.text import concentration
from support import FIXTURES, near

GROMACS = {
    "convention": "gromacs",
    "r": 0.5,
    "theta_a": 70,
    "theta_b": 110,
    "k_r": 4184,
    "k_angle": 41.84,
}
AMBER = {**GROMACS, "convention": "amber", "r": 5, "k_r": 5, "k_angle": 5}
METHANOL = {"inputs": [str(FIXTURES / "gromacs-methanol/dhdl.0[01].xvg")]}  # at 298.15 K
MODEL = {"inputs": [str(FIXTURES / "amber-harmonic/0.[02]*.out")]}  # at 300 K


def run(boresch, leg=METHANOL, units="kj", others=(), kd=False, **tables):
    total = {"terms": {"leg": -1}, "boresch": boresch, "kd": kd}
    return ac.run(
        {
            "legs": {"leg": leg},
            "estimators": {"ti": {}},
            "combine": {"sum": total, **dict(others)},
            "output": {"units": units},
            **tables,
        }
    )


def written(results, name):
    return ac.registry.writers[name].write(results)


def own_codes(results):
    findings = [warning.finding for warning in results.typed.warnings]
    return [finding.code for finding in findings if finding.place == "sum"]


def on_a_grid(r, theta_a, theta_b, k_r, k_angle, temperature, **_):
    """The release in kJ/mol by the midpoint rule, in metres."""
    rt = constants.R * temperature / 1000

    def integral(weight, centre, k, low, high):
        step = (high - low) / 400_000
        x = low + step * (np.arange(400_000) + 0.5)
        return step * np.sum(weight(x) * np.exp(-k * (x - centre) ** 2 / (2 * rt)))

    held = integral(np.square, r * 1e-9, k_r * 1e18, 0, 1e-8)
    held *= integral(np.sin, np.radians(theta_a), k_angle[0], 0, np.pi)
    held *= integral(np.sin, np.radians(theta_b), k_angle[1], 0, np.pi)
    for k in k_angle[2:]:
        held *= integral(np.ones_like, 0, k, -np.pi, np.pi)
    return -rt * np.log(8 * np.pi**2 * 1e-3 / constants.N_A / held)


@pytest.mark.parametrize("restraint", [GROMACS, AMBER], ids=["gromacs", "amber"])
@pytest.mark.parametrize("sign", [1, -1])
def test_both_conventions_give_the_known_release(restraint, sign):
    results = run({**restraint, "sign": sign})
    (total,), (leg,) = results.typed.combined, results.typed.results
    assert total.boresch[0].closed_form == near(-28.8891, 5e-5)
    assert total.boresch[0].integral == near(-29.0301, 5e-5)
    assert total.delta_f == near(-leg.delta_f - sign * 29.0301, 5e-5)
    assert total.uncertainty == near(leg.uncertainty)
    assert own_codes(results) == []


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"theta_a": 50, "k_angle": [30, 400, 50, 60, 70]}, []),
        ({"k_r": 1e7, "k_angle": [1e6] * 5, "theta_a": 5}, []),
        ({"theta_a": 3}, ["restraint-collinear"]),
        ({"theta_b": 172}, ["restraint-collinear"]),
        ({"k_r": 5}, ["restraint-soft"]),
        ({"k_angle": [80, 80, 0.1, 0.2, 0.3]}, ["restraint-soft"]),
        ({"r": 5}, ["restraint-distance"]),
    ],
)
def test_the_integral_agrees_with_a_grid_at_the_legs_temperature(changes, expected):
    restraint = {**GROMACS, "k_angle": [41.84] * 5, **changes}
    results = run(restraint, MODEL)
    (total,) = results.typed.combined
    assert total.boresch[0].integral == near(on_a_grid(**restraint, temperature=300))
    assert own_codes(results) == expected
    assert not expected or total.verdict != "ok"


@pytest.mark.parametrize("key", GROMACS)
def test_a_missing_key_is_refused(key):
    with pytest.raises(ac.ConfigError, match=f"combine.sum.boresch.{key}: is required"):
        run({name: value for name, value in GROMACS.items() if name != key})


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("convention", "charmm"),
        ("r", 0),
        ("r", 1e200),
        ("r", "0.5"),
        ("theta_a", 0),
        ("theta_b", 180),
        ("theta_b", -70),
        ("k_r", -1),
        ("k_r", math.nan),
        ("k_angle", [1, 2]),
        ("k_angle", [1, 2, 3, 4, 0]),
        ("sign", 0),
        ("sign", True),
        ("phi_a", 10),
    ],
)
def test_an_impossible_value_is_refused(key, value):
    with pytest.raises(ac.ConfigError, match=f"combine.sum.boresch.{key}: "):
        run({**GROMACS, key: value})


def test_a_release_follows_its_sum_into_other_sums_and_edges():
    outer = {"terms": {"sum": -2}, "boresch": AMBER}
    edges = [{"from": "a", "to": "b", "terms": {"sum": 1}}]
    results = run(GROMACS, others={"outer": outer}, network={"edges": edges}).typed
    inner, outer = results.combined
    assert [(part.name, part.factor) for part in outer.boresch] == [("sum", -2), ("outer", 1)]
    assert outer.delta_f == near(-2 * inner.delta_f - 29.0301, 5e-5)
    assert results.network.edges[0].delta_f == near(inner.delta_f)
    with pytest.raises(ac.ConfigError, match="belongs in a"):
        run(GROMACS, network={"edges": [{**edges[0], "boresch": GROMACS}]})


def test_every_output_has_the_release_and_the_kd(tmp_path):
    bound = {"terms": {"sum": 1}, "constant": -15, "constant_unit": "kcal", "kd": True}
    results = run({**GROMACS, "sign": -1}, units="kcal", others={"bound": bound})
    record = json.loads(written(results, "json"))["combined"][1]
    integral, closed_form = near(-29.0301 / 4.184, 2e-5), near(-28.8891 / 4.184, 2e-5)
    assert record["boresch"] == [
        {"name": "sum", "factor": -1, "integral": integral, "closed_form": closed_form}
    ]
    rt = constants.R * 298.15 / 4184
    value, error = record["delta_f"], record["uncertainty"]
    energies = {"molar": value, "low_molar": value - error, "high_molar": value + error}
    assert {key: rt * math.log(kd) for key, kd in record["kd"].items()} == near(energies)

    row = list(csv.DictReader(io.StringIO(written(results, "csv"))))[-1]
    assert -float(row["boresch_integral"]) == integral
    assert -float(row["boresch_closed_form"]) == closed_form
    assert float(row["kd_molar"]) == record["kd"]["molar"]
    for shown in (written(results, "text"), written(results, "html")):
        assert "-6.9384" in shown and "-6.9047" in shown
        assert concentration(record["kd"]["molar"]) in shown

    (tmp_path / "saved.json").write_text(written(results, "json"), encoding="utf-8")
    loaded = ac.load(tmp_path / "saved.json").typed.combined[1]
    assert loaded == results.typed.combined[1]
    assert loaded.in_units("kj").boresch[0].integral == near(-29.0301, 5e-5)
    assert loaded.in_units("kj").kd == loaded.kd


@pytest.mark.parametrize("sign", [1, -1], ids=["release added", "positive"])
def test_a_kd_with_doubtful_signs_is_a_caution(sign):
    assert own_codes(run({**GROMACS, "sign": sign}, kd=True)) == ["binding-sign"]


def test_a_kd_beyond_any_number_is_left_out():
    huge = {"terms": {"leg": 1}, "constant": 1e4, "constant_unit": "kt", "kd": True}
    assert run(GROMACS, others={"huge": huge}).typed.combined[1].kd is None


def test_concentrations():
    shown = [concentration(molar) for molar in (2.5, 0.0123, 9.996e-7, 1e-9, 3.2e-18)]
    assert shown == ["2.5 M", "12.3 mM", "1 µM", "1 nM", "3.2e-18 M"]
