"""Round trips, on walks whose number of them is known."""

import numpy as np

from alchemcore_checks._exchange import _measure
from multistate_files import write_multistate
from support import FIXTURES, codes, output

STATES = ["a", "b", "c", "d"]


def test_trips_and_the_bottleneck_are_counted():
    there_and_back = np.array([0, 1, 0, 1, 2, 3, 2, 3, 2, 1])
    mixing = _measure(STATES, [np.append(np.tile(there_and_back, 5), 0)], [(0, 3)])
    assert (mixing.round_trips, mixing.crossings, mixing.bottleneck) == (5, [20, 10, 20], "b to c")


def test_a_scan_there_and_back_is_no_exchange():
    assert _measure(STATES[:3], [np.repeat([0, 1, 2, 1, 0], 10)], [(0, 2)]) is None


def test_replicas_that_never_cross_make_no_trips():
    walks = [np.tile([0, 1], 50), np.tile([2, 3], 50)]
    mixing = _measure(STATES, walks, [(0, 3)])
    assert (mixing.round_trips, mixing.bottleneck) == (0, "b to c")


def test_too_few_are_flagged(tmp_path):
    for command, path in (
        ("mbar", write_multistate(tmp_path / "run.nc")),
        ("atm", FIXTURES / "atm"),
    ):
        assert "few-round-trips" not in codes(output(command, path))
        strict = output(command, path, "--min-round-trips", 10_000, "--tolerance-kcal", 0)
        assert "few-round-trips" in codes(strict)
