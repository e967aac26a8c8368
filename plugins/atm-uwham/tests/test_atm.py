from dataclasses import replace

import numpy as np
import pytest

import alchemcore as ac
import alchemcore_atm_uwham
from alchemcore.testing import check_plugin
from alchemcore_atm_uwham import (
    AtmEstimator,
    AtmLogQMatrix,
    AtmSample,
    AtmSampleSet,
    AtmSchedule,
    AtmState,
    UwhamEstimator,
)
from model_files import AtmModel
from support import FIXTURES, codes, error, near, output

PLAIN = AtmState(0, "forward", 0.1, 0.4, 0.2, 8, 1, 300)
MULTI = replace(PLAIN, lambda3=0.5, u1=14)


def test_contract():
    replicas = ac.read_data(FIXTURES / "atm/r*/*.out", "atm")
    exact = {"atm": (replicas, AtmModel().delta_f)}
    check_plugin(alchemcore_atm_uwham, [FIXTURES / "atm/r*/*.out"], data=exact)


def test_label_order():
    assert PLAIN.lambda_labels == ("lambda1", "lambda2", "alpha", "u0", "w0")
    assert MULTI.lambda_labels == ("lambda1", "lambda2", "lambda3", "alpha", "u0", "u1", "w0")
    assert MULTI.to_state_point().lambdas == (0.1, 0.4, 0.5, 0.2, 8, 14, 1)


def test_the_bias_at_its_limits():
    assert PLAIN.bias([-1e6, 8, 1e6]) == near([-1e5 + 0.3 * 8 + 1, 1.5 * np.log(2) + 4.2, 4e5 + 1])
    assert MULTI.bias([-1e6, 1e6]) == near(np.array([-1e5 + 1.4 + 2.4, 5e5]) + 1 - 5 * np.log(3))
    assert [replace(state, alpha=0).bias(10) for state in (PLAIN, MULTI)] == [5, 6]


@pytest.mark.parametrize(
    "build",
    [
        lambda: replace(PLAIN, u0=np.nan),
        lambda: replace(PLAIN, temperature_k=0),
        lambda: replace(PLAIN, lambda3=1),
        lambda: replace(PLAIN, direction="up"),
        lambda: AtmSchedule([]),
        lambda: AtmSchedule([PLAIN, PLAIN]),
        lambda: AtmSchedule([PLAIN, replace(PLAIN, state_id=1, direction="reverse")]),
        lambda: AtmSchedule([PLAIN, replace(PLAIN, state_id=1, temperature_k=310)]),
        lambda: AtmSchedule([PLAIN, replace(MULTI, state_id=1)]),
        lambda: AtmSample(0, np.inf, 0),
        lambda: AtmSampleSet.from_samples(AtmSchedule([PLAIN]), []),
        lambda: AtmSampleSet.from_samples(AtmSchedule([PLAIN]), [AtmSample(1, 0, 0)]),
        lambda: AtmLogQMatrix([[np.inf]], [PLAIN.to_state_point()], [1]),
        lambda: AtmLogQMatrix([[0.0]], [PLAIN.to_state_point()], [2]),
        lambda: AtmLogQMatrix([[0.0, 0.0]], [PLAIN.to_state_point()], [1]),
    ],
)
def test_invalid_values_are_refused(build):
    with pytest.raises(ac.CoreError):
        build()


@pytest.mark.parametrize("multi", [False, True])
def test_each_state_gets_its_exact_free_energy(tmp_path, multi):
    model = AtmModel(multi)
    model.write(tmp_path, 3000)
    fit = AtmEstimator().fit(ac.read_data(tmp_path, "atm"))
    assert fit.estimate.delta_f == near(model.delta_f, 3 * fit.estimate.uncertainty)
    density = np.exp(-(((model.grid - model.means[0]) / model.width) ** 2) / 2)
    exact = [
        -np.log(density @ np.exp(-model.bias(k, model.grid) / model.kt) / density.sum())
        for k in range(5)
    ]
    assert fit.parts["forward_leg"].matrix.values[0] == near(exact, 0.06)
    assert fit.warnings == ()


def test_a_sample_set_through_log_q_matches_pymbar():
    pymbar = pytest.importorskip("pymbar")
    schedule = AtmSchedule([replace(PLAIN, state_id=k, lambda2=0.4 - 0.1 * k) for k in range(3)])
    generator = np.random.default_rng(0)
    ids, potential, u = generator.integers(3, size=300), *generator.normal(8, 2, (2, 300))
    samples = AtmSampleSet(schedule, ids, potential, u)
    log_q, first = samples.to_log_q(), np.flatnonzero(ids == 0)[0]
    energy = potential[first] - PLAIN.bias(u[first]) + schedule.states[2].bias(u[first])
    assert log_q.log_q[0, 2] == near(-energy / ac.thermal_energy(300, "kcal"))
    peer = pymbar.MBAR(-log_q.log_q.T, log_q.sampled_counts).compute_free_energy_differences()
    for fit in (UwhamEstimator().fit(log_q), AtmEstimator().fit(samples)):
        assert fit.matrix.values == near(peer["Delta_f"])
        assert fit.matrix.uncertainties == near(peer["dDelta_f"])
        assert fit.matrix.lambda_labels == PLAIN.lambda_labels


def test_files_as_they_come(tmp_path):
    AtmModel().write(tmp_path, 200)
    path = tmp_path / "r3/model.out"
    rows = path.read_text().splitlines()
    path.write_text("\n".join([rows[0][:-6] + "0.7", rows[1][:20], *rows[2:150]]) + "\n")
    result = output("atm", tmp_path, "--remove-burnin", 10)
    assert result["provenance"]["samples_kept"] == 9 * 190 + 139
    assert codes(result) == {"extra-bias", "rows-dropped"}
    resampled = output("atm", tmp_path, "--remove-burnin", 10, "--uncertainty", "bootstrap")
    assert resampled["uncertainty"] == pytest.approx(result["uncertainty"], rel=0.25)
    path.write_text("\n".join(rows).replace(" 8.0000 ", " 9.0000 ") + "\n")
    assert "other parameters" in error("atm", tmp_path)


def test_a_leg_that_stops_short_of_the_intermediate_is_flagged():
    replicas = ac.read_data(FIXTURES / "atm/r*/*.out", "atm")
    kept = [one.take(np.flatnonzero(one.state_ids != 4)) for one in replicas]
    kept = [replace(one, states={k: s for k, s in one.states.items() if k != 4}) for one in kept]
    assert {w.code for w in AtmEstimator().fit(kept).warnings if w.severity != "info"} == {
        "partial-range",
        "missing-window",
    }


def test_old_copies_segments_and_other_runs(tmp_path):
    AtmModel().write(tmp_path, 200)
    clean = output("atm", tmp_path)["delta_f"]
    for path in tmp_path.glob("r*/model.out"):
        rows = path.read_text().splitlines(True)
        path.with_name("old.out").write_text("".join(rows[:60]))
        path.with_name("later.out").write_text("".join(rows[110:]))
        path.write_text("".join(rows[:120]))
    (result,) = output("analyze", tmp_path, "--no-auto-equilibrate")["results"]
    assert (result["delta_f"], result["provenance"]["samples_in"]) == (near(clean), 2000)
    path.write_text(path.read_text().replace(" -49", " -549").replace(" -50", " -550"))
    assert "mixed-legs" in codes(output("atm", tmp_path))
