import subprocess
import sys

import numpy as np
import pytest
from scipy import constants

import alchemcore as ac

A, B = ac.StatePoint(0, 300), ac.StatePoint(1, 300)


@pytest.mark.parametrize(
    ("error", "build"),
    [
        (ac.StateError, lambda: ac.StatePoint(0, 0)),
        (ac.StateError, lambda: ac.StatePoint(0, np.inf)),
        (ac.StateError, lambda: ac.StatePoint([0, np.nan], 300)),
        (ac.StateError, lambda: ac.StatePoint([], 300)),
        (ac.ShapeError, lambda: ac.DhdlSeries(A, [0, 1], [1])),
        (ac.NonFiniteError, lambda: ac.DhdlSeries(A, [0, np.inf], [1, 1])),
        (ac.NonFiniteError, lambda: ac.DhdlSeries(A, [0, 1], [1, np.inf])),
        (ac.TimeOrderError, lambda: ac.DhdlSeries(A, [1, 0], [1, 1])),
        (ac.ShapeError, lambda: ac.UNkMatrix([[0, 1]], [0], A, [A])),
        (ac.ShapeError, lambda: ac.UNkMatrix([[0, 1]], [0, 1], A, [A, B])),
        (ac.ShapeError, lambda: ac.UNkMatrix([[0, 1]], [0], A, [A, B], ["a", "b"])),
        (ac.TimeOrderError, lambda: ac.UNkMatrix([[0], [0]], [1, 0], A, [A])),
        (ac.NonFiniteError, lambda: ac.UNkMatrix([[0, np.nan]], [0], A, [A, B])),
        (ac.NonFiniteError, lambda: ac.UNkMatrix([[0, -np.inf]], [0], A, [A, B])),
        (ac.StateError, lambda: ac.UNkMatrix([[0]], [0], A, [B])),
        (ac.StateError, lambda: ac.SwitchingTrajectory(A, ac.StatePoint(1, 310), 1)),
        (ac.ShapeError, lambda: ac.SwitchingTrajectory(A, B, 1, [0, 1], [1])),
        (ac.NonFiniteError, lambda: ac.SwitchingTrajectory(A, B, np.nan)),
        (ac.NonFiniteError, lambda: ac.FreeEnergyEstimate(np.nan, None, A, B)),
        (ac.ShapeError, lambda: ac.DeltaFMatrix(np.zeros((2, 2)), None, [A])),
        (ac.ShapeError, lambda: ac.OverlapMatrix(np.zeros((1, 2)), [A, B])),
    ],
)
def test_invalid_values_are_refused(error, build):
    with pytest.raises(error):
        build()


def test_values_are_immutable_and_own_their_data():
    values = np.array([[0, np.inf]])
    window = ac.UNkMatrix(values, [0], A, [A, B])
    values[0, 0] = 5
    assert window.data[0, 0] == 0
    with pytest.raises(ValueError, match="read-only"):
        window.data[0, 0] = 1


def test_states_match_within_printed_precision():
    assert ac.StatePoint(0.43738, 300).matches(ac.StatePoint(0.4374, 300))
    assert not ac.StatePoint(0.4373, 300).matches(ac.StatePoint(0.4374, 300))


def test_constants():
    assert (constants.R, constants.calorie) == (ac.GAS_CONSTANT, ac.KJ_PER_KCAL)


def test_the_flat_api_is_whole():
    assert {"registry", "analyze", "Layout"} <= set(ac.__all__) and "io" not in ac.__all__
    assert all(getattr(ac, name) is not None for name in ac.__all__)


def test_importing_is_silent_and_cheap():
    code = (
        "import os, sys, warnings, numpy\n"
        "state = lambda: (dict(os.environ), numpy.geterr(), list(warnings.filters))\n"
        "before = state()\n"
        "from alchemcore import *\n"
        "assert len(registry.estimators) and before == state()\n"
        "assert not {'scipy', 'matplotlib', 'pandas', 'multiprocessing'} & set(sys.modules)\n"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")
