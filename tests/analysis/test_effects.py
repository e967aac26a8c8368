"""A caution means that the answer may be off by an amount that matters."""

import numpy as np
import pytest

from alchemcore.testing import HarmonicModel
from model_files import write_xvg_leg
from support import codes, invoke, near, output, run_model, warning

MODEL = HarmonicModel((0, 0.5, 1), shift=1, stiffening=0)


def drifting(step, n=20_000, seed=0):
    """The middle window moves by `step` halfway, which moves TI's result by half of that."""
    positions = MODEL.sample(n, seed=seed)
    positions[1] = positions[1] + step * (np.arange(n) >= n // 2)
    return positions


@pytest.mark.parametrize(
    ("step", "checks", "severity"),
    [(0.2, {}, "info"), (1.0, {}, "caution"), (1.0, {"tolerance_kcal": 0.5}, "info")],
)
def test_a_drift_is_a_caution_only_if_it_matters(step, checks, severity):
    results = run_model(MODEL, drifting(step), ["ti"], uncertainty="correlated", checks=checks)
    drift = warning(results, "not-converged")
    assert (drift["severity"], drift["effect_kt"]) == (severity, near(step / 2, 0.03))


def test_a_drift_that_the_repeats_cover_is_a_note(tmp_path):
    for n, offset in enumerate((0.0, 0.6, -0.6), 1):
        positions = drifting(1.0 * (n == 1), 2000, seed=n)
        write_xvg_leg(tmp_path / f"run{n}", MODEL, positions, offset=offset)
    alone = output("analyze", tmp_path / "run1", "--no-common-start")
    assert "not-converged" in codes(alone) and alone["verdict_basis"] == "one-run"
    together = output("analyze", tmp_path, "--no-common-start")
    assert "not-converged" in codes(together, "info") - codes(together)
    assert together["verdict_basis"] == "repeats"


def test_one_run_in_a_protein_is_told_to_repeat(tmp_path):
    for phase in ("complex", "solvent"):
        write_xvg_leg(tmp_path / phase, MODEL, MODEL.sample(500))
        text = invoke("analyze", tmp_path / phase).stdout
        assert "rests on one run" in text
        assert ("Next:\n  - Run two more repeats" in text) == (phase == "complex")
