"""Putting the pairs in order. No file states a lambda, but neighbours share a trajectory."""

from collections import defaultdict, deque
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from alchemcore import Contents, Finding, Frames, ParseError, StatePoint
from alchemcore.data import Floats
from alchemcore.text import some
from alchemcore_tinker._file import Block, Pair

_COMPARED = 64  # frames
# An energy from the run's log differs a little from one recomputed from rounded coordinates.
_SHARE_OF_SPREAD = 0.05
_ROUNDING_KT = 1e-3


class _Starts:
    """The first energies of all blocks, so that one is compared with all the others at once."""

    def __init__(self, pairs: Sequence[Pair]) -> None:
        sources, energies = defaultdict(list), defaultdict(list)
        for pair in pairs:
            for block in (pair.first, pair.second):
                frames = block.frames[:_COMPARED].tobytes()
                sources[frames].append(pair.source)
                energies[frames].append(block.potential[:_COMPARED])
        self._sources = {frames: np.array(names, object) for frames, names in sources.items()}
        self._energies = {frames: np.array(rows) for frames, rows in energies.items()}

    def may_share(self, block: Block) -> set[str]:
        """The files that may hold the block's trajectory. No other does."""
        if not len(block.frames):
            return set()
        own, potential = block.frames[:_COMPARED].tobytes(), block.potential[:_COMPARED]
        is_close = np.abs(self._energies[own] - potential) <= _tolerance(potential)
        alike = self._sources[own][2 * is_close.sum(axis=1) >= len(potential)]
        at_other_frames = (names for frames, names in self._sources.items() if frames != own)
        return set(alike).union(*at_other_frames)


def link_pairs(pairs: Sequence[Pair]) -> Contents:
    """The windows of one leg, with its states spaced evenly from 0 to 1."""
    findings: list[Finding] = []
    starts = _Starts(pairs)
    pieces = _pieces(_without_repeats(pairs, starts, findings), starts, findings)
    for piece in pieces:
        _refuse_ring(piece)
    chain = [pair for piece in pieces for pair in piece]
    return Contents(_windows(chain), findings + _doubts(pieces))


def _agree(a: Block, b: Block, of_a: Floats, of_b: Floats) -> bool:
    """Whether a column of each block has the same values in their first frames."""
    _, in_a, in_b = np.intersect1d(
        a.frames[:_COMPARED], b.frames[:_COMPARED], assume_unique=True, return_indices=True
    )
    if not len(in_a):
        return False
    gap = np.median(np.abs(of_a[in_a] - of_b[in_b]))
    return bool(gap <= _tolerance(of_a[in_a]))


def _tolerance(values: Floats) -> float:
    spread = np.median(np.abs(values - np.median(values)))
    return float(_SHARE_OF_SPREAD * spread + _ROUNDING_KT)


def _same_run(a: Block, b: Block) -> bool:
    return _agree(a, b, a.potential, b.potential)


def _same_pair(a: Pair, b: Pair) -> bool:
    sides = [(a.first, b.first), (a.second, b.second)]
    present = [(x, y) for x, y in sides if len(x.frames) and len(y.frames)]
    return bool(present) and all(
        _agree(x, y, x.work, y.work) and _same_run(x, y) for x, y in present
    )


def _size(pair: Pair) -> int:
    return len(pair.first.frames) + len(pair.second.frames)


def _without_repeats(pairs: Sequence[Pair], starts: _Starts, findings: list[Finding]) -> list[Pair]:
    """Of two files of one pair, the longer is kept, in the direction of the earlier."""
    kept: list[Pair] = []
    for pair in pairs:
        candidates = starts.may_share(pair.first) | starts.may_share(pair.second)
        for position, earlier in enumerate(kept):
            if earlier.source not in candidates:
                continue
            if _same_pair(pair, earlier):
                aligned, how = pair, "again"
            elif _same_pair(pair.backwards(), earlier):
                aligned, how = pair.backwards(), "backwards"
            else:
                continue
            kept[position] = max(earlier, aligned, key=_size)
            message = f"{pair.source} is the pair of {earlier.source} {how}, and counts once"
            findings.append(Finding("duplicate-input", message, "info", pair.source, topic="pair"))
            break
        else:
            kept.append(pair)
    return kept


def _pieces(pairs: list[Pair], starts: _Starts, findings: list[Finding]) -> list[list[Pair]]:
    """Stretches in which each pair shares a trajectory with the next, in the order of names."""
    if all(_same_run(a.second, b.first) for a, b in pairwise(pairs)):
        return [pairs]
    waiting = {pair.source: pair for pair in pairs}
    pieces = []
    while waiting:
        piece = deque([waiting.pop(next(iter(waiting)))])
        turned: list[str] = []
        while after := _take_neighbour(piece[-1].source, piece[-1].second, waiting, starts):
            is_ahead = _same_run(piece[-1].second, after.first)
            piece.append(after if is_ahead else after.backwards())
            if not is_ahead:
                turned.append(after.source)
        while before := _take_neighbour(piece[0].source, piece[0].first, waiting, starts):
            is_ahead = _same_run(piece[0].first, before.second)
            piece.appendleft(before if is_ahead else before.backwards())
            if not is_ahead:
                turned.append(before.source)
        pieces.append(_as_most_files_run(list(piece), turned, findings))
    return pieces


def _refuse_ring(piece: list[Pair]) -> None:
    """States that do not differ may share one trajectory throughout, and that is no ring."""
    start = piece[0].first
    if _same_run(start, piece[-1].second) and not all(_same_run(start, p.second) for p in piece):
        names = some(pair.source for pair in piece)
        raise ParseError(f"{names}: these pairs form a ring; give only those of one path")


def _take_neighbour(
    source: str, end: Block, waiting: dict[str, Pair], starts: _Starts
) -> Pair | None:
    candidates = starts.may_share(end)
    names = [
        name
        for name, pair in waiting.items()
        if name in candidates and (_same_run(end, pair.first) or _same_run(end, pair.second))
    ]
    if len(names) > 1:
        raise ParseError(
            f"{source} shares one trajectory with {some(names)}, so the path branches; give "
            "only the pairs of neighbouring states"
        )
    return waiting.pop(names[0]) if names else None


def _as_most_files_run(piece: list[Pair], turned: list[str], findings: list[Finding]) -> list[Pair]:
    is_tie = 2 * len(turned) == len(piece)
    if 2 * len(turned) > len(piece):
        piece = [pair.backwards() for pair in reversed(piece)]
        turned = [pair.source for pair in piece if pair.source not in turned]
    if turned:
        message = (
            f"{some(turned)}: written backwards, and turned round; the result runs from the "
            f"outer state of {piece[0].source} to that of {piece[-1].source}"
        )
        findings.append(Finding("pair-order", message, "caution" if is_tie else "info", turned[0]))
    return piece


def _doubts(pieces: list[list[Pair]]) -> list[Finding]:
    """What the files' content leaves open about the path."""
    first = pieces[0][0].source
    if len(pieces) == 1 and len(pieces[0]) == 1:
        message = f"{first}: the result is for this one pair of states, which may be part of a leg"
        remedy = "if the leg has more pairs, give all its files to `alchemcore bar`"
        return [Finding("partial-range", message, place=first, remedy=remedy)]
    if len(pieces) == 1:
        return []
    if all(len(piece) == 1 for piece in pieces):
        names = some(piece[0].source for piece in pieces)
        message = f"{names}: no two share a trajectory, so only their names give their order"
        remedy = "check that they are the steps of one path, each once and in one direction"
        return [Finding("pair-order", message, place=first, remedy=remedy)]
    gaps = some(f"{a[-1].source} and {b[0].source}" for a, b in pairwise(pieces))
    message = f"the chain of pairs breaks between {gaps}, which share no trajectory"
    remedy = "add the missing pair, or give each leg its own folder"
    return [Finding("pair-order", message, "unreliable", first, remedy=remedy)]


def _windows(chain: list[Pair]) -> list[Frames]:
    """One window for each trajectory, with the energies at the states on either side."""
    series: list[tuple[int, Pair, dict[int, Block]]] = []  # blocks by the state that they look to
    for k, pair in enumerate(chain):
        before = chain[k - 1].second
        if k and _same_run(before, pair.first) and np.array_equal(before.frames, pair.first.frames):
            _, _, blocks = series.pop()
            series.append((k, pair, {**blocks, k + 1: pair.first}))
        else:
            series.append((k, pair, {k + 1: pair.first}))
        series.append((k + 1, pair, {k: pair.second}))
    windows = []
    for own, pair, blocks in series:
        block = blocks[max(blocks)]
        if not len(block.frames):
            continue
        listed = sorted([own, *blocks])
        works = [blocks[k].work if k != own else np.zeros(len(block.frames)) for k in listed]
        is_shared = 0 < own < len(chain) and _same_run(chain[own - 1].second, chain[own].first)
        window = Frames(
            "u_nk",
            np.column_stack(works),
            block.frames,
            tuple(StatePoint(k / len(chain), pair.temperature_k) for k in listed),
            listed.index(own),
            potential=block.potential,
            lines=block.lines,
            chain=f"state A of {chain[own].source}" if is_shared and len(blocks) == 1 else "",
            source=pair.source,
            grid_hint="a .bar file has the energies at one pair of states only",
        )
        windows.append(window)
    return windows
