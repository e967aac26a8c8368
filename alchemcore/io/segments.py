"""Joining the segments of restarted runs into continuous series."""

from collections import defaultdict
from dataclasses import replace
from typing import Any

import numpy as np

from alchemcore.data import Bools, Finding, Frames, rows_dropped
from alchemcore.errors import LimitError
from alchemcore.text import counted

MAX_SEGMENTS = 1000


def line_numbers(frames: Frames) -> np.ndarray:
    return np.arange(1, len(frames) + 1) if frames.lines is None else frames.lines


def join_segments(records: list[Frames]) -> tuple[list[Frames], list[Finding]]:
    """One `Frames` for each independent series, in time order, with every frame once."""
    findings: list[Finding] = []
    windows: dict[object, list[Frames]] = defaultdict(list)
    for record in records:
        own = None if np.ndim(record.sampled) else record.states[int(record.sampled)]
        # dH/dlambda does not depend on which other states a file lists.
        grid = record.states if record.kind == "u_nk" or own is None else ()
        key = (own and own.lambdas, own and own.variant, grid, record.lambda_labels)
        windows[key, record.states[0].temperature_k] += _split(record, findings)
    joined = []
    for segments in windows.values():
        series: list[_Series] = []
        for segment in sorted(segments, key=lambda s: (s.time_ps[0], -len(s), s.source)):
            _place(segment, series, findings)
        joined += [one.frames() for one in series]
    return joined, findings


def _split(frames: Frames, findings: list[Finding]) -> list[Frames]:
    """Cut where the clock runs backwards, and drop a frame that is printed twice."""
    timed = np.isfinite(frames.time_ps)
    if not timed.all():
        findings += rows_dropped(frames.source, line_numbers(frames)[~timed], "no valid time")
        frames = frames.take(timed)
    steps = np.diff(frames.time_ps)
    if (steps > 0).all():
        return [frames] if len(frames) else []
    if len(np.unique(frames.time_ps)) == len(frames):
        return [frames.take(np.argsort(frames.time_ps))]
    repeats = np.flatnonzero(steps == 0)
    if len(repeats) > max(2, len(frames) // 10):  # a clock too coarse to tell frames apart
        repeats = repeats[_equal(frames.values[repeats], frames.values[repeats + 1])]
    if len(repeats):
        findings.append(_overlap(frames.source, frames.source, line_numbers(frames)[repeats]))
        frames = frames.take(np.delete(np.arange(len(frames)), repeats))
    cuts = [0, *(np.flatnonzero(np.diff(frames.time_ps) < 0) + 1), len(frames)]
    if len(cuts) > MAX_SEGMENTS + 1:
        raise LimitError(
            f"{frames.source}: the clock runs backwards {len(cuts) - 2:,} times, which is over "
            f"the limit of {MAX_SEGMENTS:,} segments"
        )
    return [frames.take(slice(cuts[k], cuts[k + 1])) for k in range(len(cuts) - 1)]


def _equal(a: np.ndarray, b: np.ndarray) -> Bools:
    rows: Bools = np.isclose(a, b, rtol=1e-6, atol=1e-4, equal_nan=True).all(axis=1)
    return rows


def _overlap(source: str, other: str, lines: np.ndarray) -> Finding:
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
        start, end = segment.time_ps[0], segment.time_ps[-1]
        if start <= self.start or end < self.end:
            return False
        return bool(self.end - start <= 0.5 * max(self.end - self.start, end - start))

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
        columns: dict[str, Any] = {"potential": None, "lines": None}
        for name in ("values", "time_ps", "potential", "lines", "sampled"):
            parts = [getattr(piece, name) for piece in self.pieces]
            if all(isinstance(part, np.ndarray) for part in parts):
                columns[name] = np.concatenate(parts)
        names = list(dict.fromkeys(piece.source for piece in self.pieces))
        source = " + ".join(names if len(names) < 4 else [names[0], "...", names[-1]])
        return replace(first, **columns, source=source)


def _place(segment: Frames, series: list[_Series], findings: list[Finding]) -> None:
    """Add `segment` to the series that it continues, or start a new one."""
    for one in series:
        same = one.shared(segment)
        if same.all():
            message = (
                f"{segment.source} repeats {counted(len(segment), 'frame')} of "
                f"{one.pieces[0].source}; they count once"
            )
            findings.append(Finding("duplicate-input", message, "info", segment.source))
            return
        within = segment.time_ps <= one.end
        restarted = same[0] and segment.time_ps[0] > one.start and segment.time_ps[-1] >= one.end
        if restarted or (same.sum() > 1 and same[within].all()):
            one.extend(segment, findings)
            return
        # Independent runs from one structure share their first frame, and no more.
        if same[1:3].all() and same.sum() > 2:
            findings.append(
                _overlap(segment.source, one.pieces[0].source, line_numbers(segment)[same])
            )
            series.append(_Series(segment.take(~same)))
            return
    candidates = [one for one in series if one.continued_by(segment)]
    if candidates:
        max(candidates, key=lambda one: _kinship(one, segment)).extend(segment, findings)
    else:
        series.append(_Series(segment))


def _kinship(series: _Series, segment: Frames) -> tuple[int, int]:
    """Among repeats that a segment could continue, it belongs to the one filed nearest."""
    a, b = series.pieces[-1].source, segment.source
    return _shared_start(a, b), _shared_start(a[::-1], b[::-1])


def _shared_start(a: str, b: str) -> int:
    return next(
        (k for k, (x, y) in enumerate(zip(a, b, strict=False)) if x != y), min(len(a), len(b))
    )
