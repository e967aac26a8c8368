"""From the frames that parsers return to validated windows."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from alchemcore.data import (
    Bools,
    DhdlSeries,
    Finding,
    Frames,
    StatePath,
    StatePoint,
    UNkMatrix,
    rows_dropped,
    trace_path,
)
from alchemcore.data.arrays import freeze
from alchemcore.errors import ParseError, StateError
from alchemcore.io.fillers import without_fillers
from alchemcore.io.mixing import check_one_leg
from alchemcore.io.restarts import join_segments, line_numbers
from alchemcore.text import some


class _Piece(NamedTuple):
    """The frames of one series at one state, in the shape that `trace_path` takes."""

    frames: Frames
    sampled_state: StatePoint
    schedule: tuple[StatePoint, ...]
    lambda_labels: tuple[str, ...] | None
    n_samples: int
    source: str


def assemble(
    records: Sequence[Frames],
    adjacent_only: bool = False,
    sort: bool = True,
    states: Sequence[StatePoint] = (),
) -> tuple[list[DhdlSeries | UNkMatrix], list[Finding]]:
    """The windows in `records`, which are of one kind, in path order; and what was left out.

    Args:
        records: What the parsers gave for one leg.
        adjacent_only: A `u_nk` column that has gaps is left out, rather than its rows, unless it
            belongs to a neighbouring state.
        sort: Put rows that are out of order in time order. Without it they raise
            `TimeOrderError`. Restarts and repeats are joined or told apart either way.
        states: If given, the windows at other states and the energies there are left out.
    """
    series, findings = join_segments(records, sort)
    pieces = [piece for number, frames in enumerate(series) for piece in _by_state(frames, number)]
    if not pieces:
        raise ParseError(f"{some(dict.fromkeys(r.source for r in records))}: no usable samples")
    if states:
        pieces = _restricted(pieces, states)
    path = trace_path(pieces)
    kept, windows = [], []
    for index in sorted(range(len(pieces)), key=lambda i: (path.positions[i], pieces[i].source)):
        frames = pieces[index].frames
        if has_gaps(frames):
            frames = _without_gaps(frames, _needed(frames, path, index, adjacent_only), findings)
        if len(frames):
            windows.append(_window(frames))
            kept.append(frames)
        elif not np.ndim(pieces[index].frames.sampled) and not frames.chain:
            raise ParseError(f"{frames.source}: no usable samples: every row lacks a value")
    if not windows:
        raise ParseError(f"{pieces[0].source}: no usable samples: every row lacks a value")
    return windows, findings + check_one_leg(kept)


def path_of(records: Sequence[Frames]) -> StatePath:
    """The path of `records`, which are of one kind."""
    return trace_path([piece for frames in records for piece in _by_state(frames, 0)])


def _restricted(pieces: list[_Piece], states: Sequence[StatePoint]) -> list[_Piece]:
    path = trace_path(pieces)
    inside = [any(map(state.matches, states)) for state in path.states]
    kept = []
    for piece, position, listed in zip(pieces, path.positions, path.columns, strict=True):
        frames = piece.frames
        columns = [column for column, at in enumerate(listed) if inside[at]]
        leads_outside = frames.kind == "u_nk" and len(columns) == 1  # a one-way window at an end
        if inside[position] and not leads_outside:
            frames = replace(
                frames,
                values=frames.values[:, columns] if frames.kind == "u_nk" else frames.values,
                states=tuple(frames.states[column] for column in columns),
                sampled=columns.index(int(frames.sampled)),
            )
            kept.append(piece._replace(frames=frames, schedule=frames.states))
    if not kept:
        raise StateError(f"no window from lambda {states[0]} to {states[-1]} has these data")
    return kept


def _by_state(frames: Frames, number: int) -> list[_Piece]:
    parts = [frames]
    if np.ndim(frames.sampled):
        chain = frames.chain or f"{frames.source} #{number}"
        parts = [
            replace(frames.take(frames.sampled == state), sampled=int(state), chain=chain)
            for state in np.unique(frames.sampled)
        ]
    return [
        _Piece(
            frames=part,
            sampled_state=part.states[int(part.sampled)],
            schedule=part.states,
            lambda_labels=part.lambda_labels,
            n_samples=len(part),
            source=part.source,
        )
        for part in map(without_fillers, parts)
    ]


def has_gaps(frames: Frames) -> bool:
    """Whether any value is one that a window cannot hold."""
    if frames.kind == "dhdl":
        return not np.isfinite(frames.values).all()
    own = frames.values[np.arange(len(frames)), frames.sampled]
    return not (frames.values.min(initial=0) > -np.inf and own.max(initial=0) < np.inf)


def _needed(frames: Frames, path: StatePath, index: int, adjacent_only: bool) -> Bools:
    """The columns of one window that an estimator will use."""
    here, sampled = path.positions[index], path.sampled
    at = sampled.index(here)
    near = set(sampled[max(at - 1, 0) : at + 2])
    if len(near) == 1:
        near = set(range(max(here - 1, 0), min(here + 2, len(path.states))))
    if frames.kind == "u_nk":
        if adjacent_only:
            return np.isin(path.columns[index], list(near))
        return np.ones(len(frames.states), bool)
    if len(near) == 1:
        return np.ones(frames.values.shape[1], bool)
    vectors = np.array([path.states[k].lambdas for k in near])
    moving: Bools = np.ptp(vectors, axis=0) > 0
    return moving


def _without_gaps(frames: Frames, needed: Bools, findings: list[Finding]) -> Frames:
    values, own = frames.values, int(frames.sampled)
    if frames.kind == "dhdl":
        gaps = ~np.isfinite(values)
        # An unused component gets its mean, which leaves the other components' rows in use.
        means = np.where(gaps, 0, values).sum(axis=0) / np.maximum((~gaps).sum(axis=0), 1)
        frames = replace(frames, values=np.where(gaps & ~needed, means, values))
    else:
        gaps = ~(values > -np.inf)
        gaps[:, own] |= np.isinf(values[:, own])
        columns = np.flatnonzero(needed | ~gaps.any(axis=0))
        frames = replace(
            frames,
            values=values[:, columns],
            states=tuple(frames.states[k] for k in columns),
            sampled=int(np.searchsorted(columns, own)),
        )
    lost = np.count_nonzero(gaps[:, needed], axis=1) > 0
    cause = "a value that the estimator needs is nan or overflowed"
    findings += rows_dropped(frames.source, line_numbers(frames)[lost], cause)
    return frames.take(~lost)


def _window(frames: Frames) -> DhdlSeries | UNkMatrix:
    state = frames.states[int(frames.sampled)]
    values, times = freeze(frames.values), freeze(frames.time_ps)
    labels, source, chain = frames.lambda_labels, frames.source, frames.chain
    if frames.kind == "dhdl":
        return DhdlSeries(state, times, values, labels, frames.states, source, chain)
    return UNkMatrix(
        values,
        times,
        state,
        frames.states,
        labels,
        potential=frames.potential,
        potential_hint=frames.potential_hint,
        source=source,
        chain=chain,
        grid_hint=frames.grid_hint,
    )
