"""What a file shows of its run, by which layouts tell production from heating."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from alchemcore.data import Frames, Record

_RECORDS = {"dhdl": "dH/dlambda", "u_nk": "energies at other states"}


class RunProfile(NamedTuple):
    """What one file of windows shows of its run.

    Attributes:
        window: The lambdas that it samples. They are the same for all runs of one window.
        conditions: As `Frames.conditions`, with "temperature" and "what it records" added.
        preparation: Why it can only be a run before production; else empty.
        kinds: How many kinds of data its run records.
    """

    window: frozenset[tuple[float, ...]]
    conditions: Mapping[str, str]
    preparation: str
    kinds: int
    duration_ps: float


def profile_of(records: Sequence[Record], elsewhere: Sequence[str] = ()) -> RunProfile | None:
    """None unless the file holds windows. Its run also records the kinds that are `elsewhere`."""
    windows = [record for record in records if isinstance(record, Frames) and len(record)]
    if not windows:
        return None
    sampled: set[tuple[float, ...]] = set()
    for frames in windows:
        own = frames.states if np.ndim(frames.sampled) else [frames.states[int(frames.sampled)]]
        sampled.update(tuple(round(value, 4) for value in state.lambdas) for state in own)
    last, kinds = windows[-1], sorted({*(frames.kind for frames in windows), *elsewhere})
    conditions = {
        **last.conditions,
        "temperature": f"{last.states[0].temperature_k:.1f} K",
        "what it records": " and ".join(_RECORDS.get(kind, kind) for kind in kinds),
    }
    duration_ps = float(np.nan_to_num(last.time_ps[-1] - last.time_ps[0]))
    return RunProfile(frozenset(sampled), conditions, last.preparation, len(kinds), duration_ps)
