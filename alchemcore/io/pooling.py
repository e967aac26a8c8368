"""States that a file lists twice: one state if their energies agree, two if they do not."""

from collections import defaultdict
from dataclasses import replace
from typing import Any

import numpy as np

from alchemcore.data import Floats, Frames, StatePoint

_ROUNDING_KT = 1e-3  # engines sum energies in single precision, so twins differ a little


def pool_states(records: list[Any]) -> list[Any]:
    """Give every `Frames` a list of distinct states. All files decide together."""
    frames = [record for record in records if isinstance(record, Frames)]
    grids = {id(item.states): item.states for item in frames}  # files share their lists
    if all(len(set(states)) == len(states) for states in grids.values()):
        return records
    variants = _variants(frames)
    return [_pool(item, variants) if isinstance(item, Frames) else item for item in records]


def _number(state: StatePoint, position: int) -> int:
    return position if state.index is None else state.index


def _variants(frames: list[Frames]) -> dict[tuple[tuple[float, ...], int], int]:
    """The variant of each (lambdas, engine's index) that is listed beside a twin."""
    twins: dict[tuple[float, ...], set[int]] = defaultdict(set)
    apart = set()
    for item in frames:
        columns = defaultdict(list)
        for column, state in enumerate(item.states):
            columns[state.lambdas].append((_number(state, column), column))
        for lambdas, group in columns.items():
            if len(group) == 1 or item.kind != "u_nk":
                continue
            twins[lambdas].update(number for number, _ in group)
            for at, (number, column) in enumerate(group):
                for earlier, other in group[max(at - 16, 0) : at]:
                    if _differ(item.values[:, other], item.values[:, column]):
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


def _pool(item: Frames, variants: dict[tuple[tuple[float, ...], int], int]) -> Frames:
    states = [
        replace(state, variant=variants.get((state.lambdas, _number(state, k)), state.variant))
        for k, state in enumerate(item.states)
    ]
    position = {state: k for k, state in enumerate(dict.fromkeys(states))}
    moved = np.array([position[state] for state in states])
    values = item.values
    if item.kind == "u_nk" and len(position) < len(states):
        values = values[:, np.unique(moved, return_index=True)[1]]
    sampled = moved[item.sampled] if np.ndim(item.sampled) else int(moved[item.sampled])
    return replace(item, states=tuple(position), sampled=sampled, values=values)
