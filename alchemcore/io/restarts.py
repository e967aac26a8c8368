"""Joining the segments of restarted runs into continuous series."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from alchemcore.data import Bools, Finding, Floats, Frames, Ints, rows_dropped
from alchemcore.data.arrays import Number
from alchemcore.io.clock import backward_steps, continues, out_of_order
from alchemcore.text import counted


def line_numbers(frames: Frames) -> Ints:
    return np.arange(1, len(frames) + 1) if frames.lines is None else frames.lines


def join_segments(
    records: Sequence[Frames], sort: bool = True
) -> tuple[list[Frames], list[Finding]]:
    """One `Frames` for each independent series, in time order, with every frame once."""
    findings: list[Finding] = []
    windows: dict[Hashable, list[Frames]] = defaultdict(list)
    for record in records:
        windows[_window_key(record)] += _split(record, sort, findings)
    joined = []
    for segments in windows.values():
        all_series: list[_Series] = []
        for segment in sorted(segments, key=lambda s: (s.time_ps[0], -len(s), s.source)):
            _place(segment, all_series, findings)
        joined += [series.frames() for series in all_series]
    return joined, findings


def _window_key(frames: Frames) -> Hashable:
    """What the segments of one window have in common."""
    temperature_k = frames.states[0].temperature_k
    if np.ndim(frames.sampled):
        return frames.states, frames.lambda_labels, temperature_k
    state = frames.states[int(frames.sampled)]
    # dH/dlambda does not depend on which other states a file lists.
    grid = frames.states if frames.kind == "u_nk" else ()
    return state.lambdas, state.variant, grid, frames.lambda_labels, temperature_k


def _split(frames: Frames, sort: bool, findings: list[Finding]) -> list[Frames]:
    """Cut at each restart, put the rows between in order, and drop a frame printed twice."""
    lines = line_numbers(frames)
    timed = np.isfinite(frames.time_ps)
    if not timed.all():
        findings += rows_dropped(frames.source, lines[~timed], "no valid time")
        frames, lines = frames.take(timed), lines[timed]
    if (np.diff(frames.time_ps) > 0).all():
        return [frames] if len(frames) else []
    steps = backward_steps(frames.time_ps, frames.source)
    if steps.misplaced and not sort:
        raise out_of_order(frames.source, frames.time_ps, lines, steps.misplaced[0])
    segment_of_row = np.searchsorted(steps.restarts, np.arange(len(frames)), side="right")
    if steps.misplaced:
        order = np.lexsort((frames.time_ps, segment_of_row))
        frames, lines = frames.take(order), lines[order]
    twice = _printed_twice(frames)
    if len(twice):
        findings.append(_overlap(frames.source, frames.source, lines[twice]))
        kept = np.delete(np.arange(len(frames)), twice)
        frames, segment_of_row = frames.take(kept), segment_of_row[kept]
    cuts = [0, *(np.flatnonzero(np.diff(segment_of_row)) + 1), len(frames)]
    return [frames.take(slice(start, stop)) for start, stop in pairwise(cuts)]


def _printed_twice(frames: Frames) -> Ints:
    """The rows that the next row replaces."""
    rows = np.flatnonzero(np.diff(frames.time_ps) == 0)
    if len(rows) > max(2, len(frames) // 10):  # a clock too coarse to tell frames apart
        return rows[_equal(frames.values[rows], frames.values[rows + 1])]
    return rows


def _equal(a: Floats, b: Floats) -> Bools:
    return np.asarray(np.isclose(a, b, rtol=1e-6, atol=1e-4, equal_nan=True).all(axis=1))


def _overlap(source: str, other: str, lines: Ints) -> Finding:
    message = (
        f"{source}: {counted(len(lines), 'frame')} from line {lines[0]} on "
        f"{'are' if len(lines) > 1 else 'is'} given again in {other}, and counted once"
    )
    return Finding("frames-overlap", message, "info", f"{source}:{lines[0]}")


class _Series:
    """Segments that follow one another in time."""

    def __init__(self, first: Frames) -> None:
        self.pieces = [first]
        self.start = float(first.time_ps[0])

    @property
    def end(self) -> float:
        return float(self.pieces[-1].time_ps[-1])

    def shared(self, segment: Frames) -> Bools:
        """Which frames of `segment` this series has already, with the same time and values."""
        same = np.zeros(len(segment), bool)
        for piece in self.pieces:
            if piece.time_ps[-1] >= segment.time_ps[0] and piece.time_ps[0] <= segment.time_ps[-1]:
                if np.array_equal(piece.time_ps, segment.time_ps):
                    rows = np.arange(len(piece))
                else:
                    rows = np.searchsorted(piece.time_ps, segment.time_ps).clip(max=len(piece) - 1)
                at = np.flatnonzero(piece.time_ps[rows] == segment.time_ps)
                if _equal(piece.values[rows[at[:4]]], segment.values[at[:4]]).any():
                    same[at] |= _equal(piece.values[rows[at]], segment.values[at])
        return same

    def continued_by(self, segment: Frames) -> bool:
        """Whether `segment` could be a restart of this series, by its clock alone."""
        return continues(self.start, self.end, segment.time_ps[0], segment.time_ps[-1])

    def extend(self, segment: Frames, findings: list[Finding]) -> None:
        """Where they overlap the later segment stands, as the run went on from it."""
        kept = []
        for piece in self.pieces:
            stop = int(np.searchsorted(piece.time_ps, segment.time_ps[0]))
            if stop < len(piece):
                findings.append(_overlap(piece.source, segment.source, line_numbers(piece)[stop:]))
            if stop:
                kept.append(piece if stop == len(piece) else piece.take(slice(stop)))
        self.pieces = [*kept, segment]

    def frames(self) -> Frames:
        first = self.pieces[0]
        if len(self.pieces) == 1:
            return first
        names = list(dict.fromkeys(piece.source for piece in self.pieces))
        sampled = first.sampled
        if np.ndim(sampled):
            sampled = np.concatenate([piece.sampled for piece in self.pieces])
        return replace(
            first,
            values=np.concatenate([piece.values for piece in self.pieces]),
            time_ps=np.concatenate([piece.time_ps for piece in self.pieces]),
            potential=_joined([piece.potential for piece in self.pieces]),
            lines=_joined([piece.lines for piece in self.pieces]),
            sampled=sampled,
            source=" + ".join(names if len(names) < 4 else [names[0], "...", names[-1]]),
        )


def _joined(parts: Sequence[NDArray[Number] | None]) -> NDArray[Number] | None:
    """The parts end to end; None unless all of them are there."""
    present = [part for part in parts if part is not None]
    return np.concatenate(present) if len(present) == len(parts) else None


def _place(segment: Frames, all_series: list[_Series], findings: list[Finding]) -> None:
    """Add `segment` to the series that it continues, or start a new one."""
    start, end = segment.time_ps[0], segment.time_ps[-1]
    for series in all_series:
        same, original = series.shared(segment), series.pieces[0].source
        if same.all():
            message = (
                f"{segment.source} repeats {counted(len(segment), 'frame')} of {original}; "
                "they count once"
            )
            findings.append(
                Finding("duplicate-input", message, "info", segment.source, topic="frames")
            )
            return
        within = segment.time_ps <= series.end
        restarted = same[0] and start > series.start and end >= series.end
        if restarted or (same.sum() > 1 and same[within].all()):
            series.extend(segment, findings)
            return
        # Independent runs from one structure share their first frame, and no more.
        if same[1:3].all() and same.sum() > 2:
            findings.append(_overlap(segment.source, original, line_numbers(segment)[same]))
            all_series.append(_Series(segment.take(~same)))
            return
    same_chain = (series for series in all_series if series.pieces[0].chain == segment.chain)
    candidates = [series for series in same_chain if series.continued_by(segment)]
    if candidates:
        nearest = max(candidates, key=lambda series: _kinship(series, segment))
        nearest.extend(segment, findings)
    else:
        all_series.append(_Series(segment))


def _kinship(series: _Series, segment: Frames) -> tuple[int, int]:
    """Among repeats that a segment could continue, it belongs to the one filed nearest."""
    a, b = series.pieces[-1].source, segment.source
    return _shared_start(a, b), _shared_start(a[::-1], b[::-1])


def _shared_start(a: str, b: str) -> int:
    """How many characters two names start with in common."""
    count = 0
    while count < min(len(a), len(b)) and a[count] == b[count]:
        count += 1
    return count
