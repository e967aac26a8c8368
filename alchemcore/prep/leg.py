"""Preprocessing all series of a leg: fixed burn-in, slicing, equilibration, subsampling."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from alchemcore._plugins.faults import blame
from alchemcore.data import DataKind, Floats, Ints, TimeSeries, UNkMatrix, series_name
from alchemcore.errors import ConfigError, CoreError, PluginError, ShapeError
from alchemcore.numerics.correlation import find_chains
from alchemcore.options import option
from alchemcore.prep.common_start import CommonStart, samples_before
from alchemcore.prep.decorrelation import (
    NEEDS_SIGNAL,
    SelectionOptions,
    clean_rows,
    observe,
    require_finite_signal,
    within_times,
)
from alchemcore.prep.equilibration import detect_equilibration
from alchemcore.prep.inefficiency import statistical_inefficiency, subsample_indices
from alchemcore.progress import in_steps


@dataclass(frozen=True)
class PrepOptions(SelectionOptions):
    """The `[prep]` table, and the flags of the same names."""

    remove_burnin: int = option(
        0, "Drop the first N samples of each trajectory.", minimum=0, data="series"
    )
    common_start: bool = option(
        False,
        "Detect the unequilibrated start of the whole leg, and cut every window there.",
        data="series",
    )
    auto_equilibrate: bool = option(
        False,
        "Detect and drop each window's own unequilibrated start; implies fast, not conservative.",
        data="series",
    )
    decorrelate: bool = option(False, "Keep only uncorrelated samples.", data="series")
    u_nk_observable: str = option(
        "de",
        "The series that u_nk windows are judged by; auto is de, else epot.",
        data="u_nk",
        needs={**NEEDS_SIGNAL, "analysis.traces": True},
    )

    def __post_init__(self) -> None:
        if self.lower is not None and self.upper is not None and self.lower > self.upper:
            raise ConfigError(f"lower ({self.lower:g} ps) is after upper ({self.upper:g} ps)")

    @property
    def effective(self) -> "PrepOptions":
        """With what `auto_equilibrate` implies, as alchemlyb's equilibrium detection does."""
        return replace(self, fast=True, conservative=False) if self.auto_equilibrate else self

    @property
    def needs_signal(self) -> bool:
        return self.auto_equilibrate or self.decorrelate


@dataclass(frozen=True, eq=False)
class Prepared:
    """One series before and after preprocessing.

    Attributes:
        original: As it was read.
        series: As the estimator was given it.
        t0: The index in `original` of the first sample that was kept.
        detected: How many samples equilibration detection dropped.
        after_burnin: How many samples were left before subsampling.
        g: The statistical inefficiency of `signal`, if it was needed.
        signal: The scalar series that detection looked at, if there was any.
    """

    original: TimeSeries
    series: TimeSeries
    t0: int
    detected: int
    after_burnin: int
    g: float | None
    signal: Floats | None


@dataclass(frozen=True, eq=False)
class PreparedLeg:
    """All series of a leg before and after preprocessing.

    Attributes:
        items: One for each series that has samples left.
        observable: What `u_nk` windows were judged by; None for other data.
        samples_in: How many samples there were.
        options: The effective settings.
        common_start: Where all were cut, if `common_start` is on.
    """

    items: list[Prepared]
    observable: str | None
    samples_in: int
    options: PrepOptions
    common_start: CommonStart | None

    @property
    def data(self) -> list[TimeSeries]:
        return [prepared.series for prepared in self.items]


def signal_of(series: TimeSeries, kind: DataKind, observable: str) -> Floats:
    """The one number for each sample by which equilibration and correlation are judged."""
    if isinstance(series, UNkMatrix):
        return observe(series, observable)
    who = f"{series.source}: the signal of {kind.description}"
    with blame(who):
        signal = np.asarray(kind.signal(series), np.float64)
    if signal.shape != (series.n_samples,):
        raise PluginError(f"{who} has shape {signal.shape}, not one number for each sample")
    return signal


def prepare_leg(
    data: Sequence[TimeSeries],
    kind: DataKind,
    options: PrepOptions,
    common_start: CommonStart | None = None,
) -> PreparedLeg:
    """Preprocess `data`. The observable `auto` is `de`, unless that is not finite somewhere."""
    options = options.effective
    kept = _sliced(data, options)
    if common_start is not None:
        kept = _after_common_start(kept, common_start)

    def judged_by(observable: str) -> PreparedLeg:
        chosen = replace(options, u_nk_observable=observable)
        steps = in_steps(kept, "Preprocessing")
        return PreparedLeg(
            items=[_prepare(series, rows, kind, chosen) for series, rows in steps],
            observable=observable if isinstance(data[0], UNkMatrix) else None,
            samples_in=sum(series.n_samples for series in data),
            options=chosen,
            common_start=common_start,
        )

    if options.u_nk_observable != "auto":
        return judged_by(options.u_nk_observable)
    try:
        return judged_by("de")
    except CoreError:
        # A clash makes the energy at the next state infinite, but not the window's own.
        if not all(isinstance(s, UNkMatrix) and s.potential is not None for s in data):
            raise
    return judged_by("epot")


class _Kept(NamedTuple):
    series: TimeSeries
    rows: Ints


def _sliced(data: Sequence[TimeSeries], options: PrepOptions) -> list[_Kept]:
    """The rows left after the fixed burn-in, and `lower`, `upper` and `step`."""
    # Repeated times matter only to the correlation analysis; without it, no sample is lost.
    cleaning = replace(options, drop_duplicates=options.drop_duplicates and options.needs_signal)
    kept = []
    for series, start in zip(data, _burn_in(data, options.remove_burnin), strict=True):
        times = series.time_ps[start:]
        # A trajectory that moves between states may have visited one only in the part cut off.
        # Any other series that is left empty is an error, which `clean_rows` raises.
        if series.chain and not within_times(times, options).any():
            continue
        kept.append(_Kept(series, start + clean_rows(times, cleaning, _name(series))))
    if not kept:
        raise ShapeError(f"{data[0].source}: no sample lies between `lower` and `upper`")
    return kept


def _after_common_start(kept: list[_Kept], start: CommonStart) -> list[_Kept]:
    lost = samples_before([_take(series, rows) for series, rows in kept], start.time_ps)
    return [
        _Kept(series, rows[count:])
        for (series, rows), count in zip(kept, lost, strict=True)
        if count < len(rows)
    ]


def _name(series: TimeSeries) -> str:
    return series.source or series_name(series)


def _take(series: TimeSeries, rows: Ints) -> TimeSeries:
    if len(rows) == series.n_samples:
        return series
    unbroken = rows[-1] - rows[0] + 1 == len(rows)  # a slice is a view, and costs no memory
    return series.take(slice(rows[0], rows[-1] + 1) if unbroken else rows)


def _burn_in(data: Sequence[TimeSeries], count: int) -> list[int]:
    """How many samples each series loses when each trajectory loses its first `count`."""
    starts = [0] * len(data)
    for chain in find_chains(data) if count else ():
        total = sum(data[member].n_samples for member in chain.members)
        if total <= count:
            name = _name(data[chain.members[0]])
            raise ShapeError(f"{name}: a burn-in of {count} leaves none of its {total} samples")
        for member, lost in zip(chain.members, chain.among_first(data, count), strict=True):
            starts[member] = lost
    return starts


def _prepare(series: TimeSeries, rows: Ints, kind: DataKind, options: PrepOptions) -> Prepared:
    """Of these `rows` of one series, drop its own unequilibrated start, and then subsample."""
    signal, g, detected = None, None, 0
    if options.needs_signal:
        signal = signal_of(series, kind, options.u_nk_observable)[rows]
        require_finite_signal(signal, series.time_ps[rows], _name(series), options.u_nk_observable)
        if options.auto_equilibrate:
            detected, g, _ = detect_equilibration(signal, options.fast, options.nskip)
        else:
            g = statistical_inefficiency(signal, options.fast)
        rows = rows[detected:]
    after_burnin = len(rows)
    if options.decorrelate and g is not None:
        rows = rows[subsample_indices(len(rows), g, options.conservative)]
    return Prepared(series, _take(series, rows), int(rows[0]), detected, after_burnin, g, signal)
