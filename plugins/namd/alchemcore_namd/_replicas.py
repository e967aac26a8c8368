"""From blocks to series: one for each replica, lambda and direction, however many blocks it has."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from alchemcore import Finding, ParseError, run_incomplete
from alchemcore.data import Bools, Floats, Ints
from alchemcore.progress import in_steps
from alchemcore.text import counted
from alchemcore_namd._blocks import Blocks, find_blocks, interval_keys, shows_exchange
from alchemcore_namd._fepout import (
    Fepout,
    Rows,
    Series,
    backward_lambda,
    not_run_again,
    run_again,
)

_MOST_SERIES = 1000  # beyond this, the later steps cost more than reading the files did
Interval = tuple[float, ...]


class _Job(NamedTuple):
    """One file of a replica, with the words and numbers of its name."""

    file: Fepout
    words: list[str]
    first_step: float
    last_step: float

    def is_continued_by(self, later: "_Job") -> bool:
        longer = max(self.last_step - self.first_step, later.last_step - later.first_step)
        overlap = self.last_step - later.first_step
        return later.first_step > self.first_step and overlap <= longer / 2

    def distance(self, other: "_Job") -> int:
        return sum(a != b for a, b in zip_longest(self.words, other.words))


def _find_replicas(files: Sequence[Fepout]) -> list[list[Fepout]]:
    """Of the files whose clock a job continues, it belongs to the one with the nearest name."""
    jobs = [
        _Job(file, re.findall(r"\d+|[^\W\d]+", file.source), *file.rows["step"][[0, -1]].tolist())
        for file in files
        if len(file.rows)
    ]
    replicas: list[list[_Job]] = []
    for job in sorted(jobs, key=lambda job: job.first_step):
        earlier = [replica for replica in replicas if replica[-1].is_continued_by(job)]
        if earlier:
            min(earlier, key=lambda replica: replica[-1].distance(job)).append(job)
        else:
            replicas.append([job])
    return [[job.file for job in replica] for replica in replicas]


def _steady_clock(steps: Floats, blocks: Blocks) -> Floats:
    """The steps, counted on wherever a block starts the clock again."""
    later = (blocks.stops > blocks.starts) & (blocks.starts > 0)
    starts = blocks.starts[later]
    from_zero = blocks.has_header[later] | (steps[starts] <= steps[0])
    resets = starts[from_zero & (steps[starts] <= steps[starts - 1])]
    offsets = np.zeros(len(steps))
    offsets[resets] = steps[resets - 1]
    return steps + np.cumsum(offsets)


def _samples(
    file: Fepout, blocks: Blocks, restart: float, warnings: list[Finding]
) -> tuple[Rows, Ints]:
    """The rows to use, and the block of each. The replica's next job began at step `restart`."""
    rows = file.rows.copy()
    rows["step"] = _steady_clock(rows["step"], blocks)
    block = np.repeat(np.arange(len(blocks.starts)), blocks.stops - blocks.starts)
    wanted = np.arange(len(rows)) >= blocks.collects[block]
    # A block that opens with the step before it shows the old configuration, not a new sample.
    echo = np.append(False, (np.diff(rows["step"]) == 0) & (np.diff(block) > 0))
    wanted &= ~echo
    latest: Bools = not_run_again(np.where(echo, np.inf, rows["step"])) & (rows["step"] < restart)
    if len(again := rows["line"][wanted & ~latest]):
        warnings.append(run_again(file.source, int(again[0]), len(again)))
    wanted &= latest
    known = blocks.is_sampled[block]
    if len(lost := rows["line"][wanted & ~known]):
        cause = (
            f"the block at line {lost[0]} did not end, so no footer gives the lambda of its "
            f"{counted(len(lost), 'row')}; the other blocks are used"
        )
        warnings.append(run_incomplete(file.source, cause))
    wanted &= known
    return rows[wanted], block[wanted]


def _by_interval(rows: Rows, block: Ints, blocks: Blocks) -> Iterator[tuple[Interval, bool, Rows]]:
    """The rows of each LAMBDA and LAMBDA2, forward and backward apart."""
    keys, key_of_block = np.unique(interval_keys(blocks.lambdas), return_inverse=True)
    labels = 2 * key_of_block[block] + rows["back"]
    order = np.argsort(labels, kind="stable")
    present, firsts = np.unique(labels[order], return_index=True)
    for label, part in zip(present.tolist(), np.split(rows[order], firsts)[1:], strict=True):
        key = complex(keys[label // 2])
        yield (key.real, key.imag), bool(label % 2), part


class _Grid:
    """The lambdas that the headers and footers of all files give."""

    def __init__(self, files: Sequence[Fepout]) -> None:
        self._intervals: set[Interval] = set()
        self._backward: dict[Interval, float | None] = {}
        if not any(file.rows["back"].any() for file in files):
            return
        for file in files:
            lambdas = file.markers["lambdas"]
            lambdas = lambdas[~np.isnan(lambdas[:, 0])]
            keys = np.unique(interval_keys(lambdas)).tolist()
            self._intervals.update((key.real, key.imag) for key in keys)
            for own, ahead, back in np.unique(lambdas[~np.isnan(lambdas[:, 2])], axis=0).tolist():
                self._backward[own, ahead] = back

    def backward(self, interval: Interval) -> float | None:
        if interval not in self._backward:
            own, ahead = interval
            self._backward[interval] = backward_lambda(own, ahead, self._intervals)
        return self._backward[interval]


def _series_of(
    jobs: list[Fepout], grid: _Grid, exchanges: bool, warnings: list[Finding]
) -> Iterator[Series]:
    parts: dict[Interval, list[Rows]] = defaultdict(list)
    restarts = [job.rows["step"][0] for job in jobs[1:]] + [np.inf]
    for job, restart in zip(jobs, restarts, strict=True):
        blocks = find_blocks(job)
        rows, block = _samples(job, blocks, restart, warnings)
        for interval, back, part in _by_interval(rows, block, blocks):
            own, ahead = interval
            other = grid.backward(interval) if back else ahead
            if other is None:
                raise ParseError(
                    f"{job.source}, line {part['line'][0]}: FepE_back rows, but no header gives "
                    "their LAMBDA_IDWS; give the files of all replicas"
                )
            if other != own:
                parts[own, other].append(part)
    first = jobs[0]
    for (own, other), pieces in sorted(parts.items()):
        chain = f"the replica of {first.source}" if exchanges else f"{first.source}, lambda {own}"
        yield Series(own, other, _in_order(pieces), chain, first)


def _in_order(pieces: list[Rows]) -> Rows:
    if len(pieces) == 1:
        return pieces[0]
    rows = np.concatenate(pieces)
    return rows.take(np.argsort(rows["step"], kind="stable"))


def _by_lambda(series: list[Series]) -> list[Series]:
    """Series that follow a lambda and not a replica, as if the files had been sorted."""
    alike: dict[Interval, list[Series]] = defaultdict(list)
    for member in series:
        alike[member.own, member.other].append(member)
    pooled = []
    for (own, other), members in alike.items():
        rows = _in_order([member.rows for member in members])
        if np.diff(rows["step"]).all():
            pooled.append(Series(own, other, rows, f"replicas at lambda {own}", members[0].file))
        else:  # two at once at one lambda are copies, or are of separate runs
            pooled += members
    return pooled


def replica_series(files: Sequence[Fepout], warnings: list[Finding]) -> list[Series]:
    """The series in files of blocks. What was left out is added to `warnings`."""
    grid, replicas = _Grid(files), _find_replicas(files)
    exchanges = any(shows_exchange(find_blocks(file)) for file in files)
    series: list[Series] = []
    for jobs in in_steps(replicas, "Replicas"):
        series += _series_of(jobs, grid, exchanges, warnings)
    return _by_lambda(series) if len(replicas) > 1 and len(series) > _MOST_SERIES else series
