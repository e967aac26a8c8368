"""Columns of `u_nk` that hold a large constant in the place of energies that were never computed.

SOMD2 writes 1e6 kcal/mol, and once wrote 10,000. MBAR would take that for a state which no sample
can reach, and be biased. A real clash of atoms is as large, but differs by orders of magnitude
from one sample to the next.
"""

from dataclasses import replace

import numpy as np

from alchemcore.data import Frames

_FAR_KT = 10_000.0
_FEWEST_SAMPLES = 5


def without_fillers(window: Frames) -> Frames:
    """A window of one state, without the states at which it has only a filler."""
    if window.kind != "u_nk" or len(window) < _FEWEST_SAMPLES:
        return window
    values, own = window.values, int(window.sampled)
    far = np.flatnonzero(np.isfinite(values[0]) & (np.abs(values[0] - values[0, own]) > _FAR_KT))
    fillers = []
    for column in far:
        gap = np.abs(values[:, column] - values[:, own])
        if not np.ptp(gap) < 0.1 * gap.min():
            continue
        # Where the sample's own energy has been subtracted, a filler is no longer quite constant.
        is_constant = np.ptp(values[:, column]) <= 1e-3 * gap.min()
        has_twin = any(np.array_equal(values[:, column], values[:, k]) for k in far if k != column)
        if is_constant or has_twin:
            fillers.append(column)
    if not fillers:
        return window
    kept = [column for column in range(len(window.states)) if column not in fillers]
    states = tuple(window.states[column] for column in kept)
    hint = window.grid_hint or "a constant stands in the place of the others"
    return replace(
        window, values=values[:, kept], states=states, sampled=kept.index(own), grid_hint=hint
    )
