"""States that a file lists twice: one state if their energies agree, two if they do not."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from alchemcore.data import Floats, Frames, Record, StatePoint

_ROUNDING_KT = 1e-3  # engines sum energies in single precision, so twins differ a little
AnyRecord = TypeVar("AnyRecord", bound=Record)
Lambdas = tuple[float, ...]


def pool_states(records: Sequence[AnyRecord]) -> list[AnyRecord | Frames]:
    """Give every `Frames` a list of distinct states. All files decide together."""
    all_frames: list[Frames] = [record for record in records if isinstance(record, Frames)]
    grids = {id(frames.states): frames.states for frames in all_frames}  # files share their lists
    if all(len(set(states)) == len(states) for states in grids.values()):
        return list(records)
    variants = _variants(all_frames)
    return [_pool(record, variants) if isinstance(record, Frames) else record for record in records]


def _number(state: StatePoint, position: int) -> int:
    return position if state.index is None else state.index


def _variants(all_frames: list[Frames]) -> dict[tuple[Lambdas, int], int]:
    """The variant of each (lambdas, engine's index) that is listed beside a twin."""
    twins: dict[Lambdas, set[int]] = defaultdict(set)
    apart = set()
    for frames in all_frames:
        columns = defaultdict(list)
        for column, state in enumerate(frames.states):
            columns[state.lambdas].append((_number(state, column), column))
        for lambdas, group in columns.items():
            if len(group) == 1 or frames.kind != "u_nk":
                continue
            twins[lambdas].update(number for number, _ in group)
            for at, (number, column) in enumerate(group):
                for earlier, other in group[max(at - 16, 0) : at]:
                    if _differ(frames.values[:, other], frames.values[:, column]):
                        apart.add((lambdas, earlier, number))
    variants = {}
    for lambdas, numbers in twins.items():
        classes: list[list[int]] = []
        for number in sorted(numbers):
            alike = (c for c in classes if all((lambdas, n, number) not in apart for n in c))
            members = next(alike, [])
            if not members:
                classes.append(members)
            members.append(number)
            variants[lambdas, number] = classes.index(members)
    return variants


def _differ(a: Floats, b: Floats) -> bool:
    with np.errstate(invalid="ignore", over="ignore"):
        gaps = np.abs(a - b) / (1 + 0.01 * np.minimum(np.abs(a), np.abs(b)))
    gaps = np.minimum(gaps[~np.isnan(gaps)], 1e6)
    return bool(len(gaps) and gaps.mean() > _ROUNDING_KT)


def _pool(frames: Frames, variants: dict[tuple[Lambdas, int], int]) -> Frames:
    states = [
        replace(state, variant=variants.get((state.lambdas, _number(state, k)), state.variant))
        for k, state in enumerate(frames.states)
    ]
    position = {state: k for k, state in enumerate(dict.fromkeys(states))}
    moved = np.array([position[state] for state in states])
    values = frames.values
    if frames.kind == "u_nk" and len(position) < len(states):
        values = values[:, np.unique(moved, return_index=True)[1]]
    sampled = moved[frames.sampled] if np.ndim(frames.sampled) else int(moved[frames.sampled])
    return replace(frames, states=tuple(position), sampled=sampled, values=values)
