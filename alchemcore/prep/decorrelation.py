"""Choosing the samples of one series to keep."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from alchemcore import registry
from alchemcore._loading import blame, expect
from alchemcore.data import DhdlSeries, Floats, Ints, UNkMatrix, frozen_array
from alchemcore.errors import NonFiniteError, PluginError, ShapeError, TimeOrderError
from alchemcore.options import merge_options, option
from alchemcore.prep.equilibration import detect_equilibration
from alchemcore.prep.inefficiency import statistical_inefficiency, subsample_indices


@dataclass(frozen=True)
class SelectionOptions:
    """The options that the library functions and the runner share."""

    drop_duplicates: bool = option(True, "Keep only the first of samples with the same time.")
    sort: bool = option(True, "Put samples in time order, rather than refuse them.")
    conservative: bool = option(True, "Subsample at ceil(g), not at rounded multiples of g.")
    fast: bool = option(False, "Estimate g with a growing step between lags.")
    nskip: int = option(1, "Try every N-th sample as the start of equilibrium.", minimum=1)
    lower: float | None = option(None, "Drop samples before this time, in ps.")
    upper: float | None = option(None, "Drop samples after this time, in ps.")
    step: int | None = option(None, "Keep every N-th sample.", minimum=1)


@dataclass(frozen=True)
class DecorrelationOptions(SelectionOptions):
    """Options of `decorrelate_dhdl`, `decorrelate_u_nk` and `select_samples`."""

    remove_burnin: bool = option(False, "Detect the unequilibrated start, and drop it first.")


class Selection(NamedTuple):
    """The rows to keep, how many were dropped as unequilibrated, and the g that spaced them."""

    rows: Ints
    t0: int
    g: float


def clean_rows(time_ps: Floats, options: SelectionOptions, name: str = "the series") -> Ints:
    """The rows left after sorting, dropping duplicates, and `lower`, `upper` and `step`."""
    rows = np.arange(len(time_ps))
    if (np.diff(time_ps) < 0).any():
        if not options.sort:
            raise TimeOrderError(f"{name}: the times are not in order, and `sort` is off")
        rows = np.argsort(time_ps, kind="stable")
    if options.drop_duplicates:
        rows = rows[np.diff(time_ps[rows], prepend=-np.inf) > 0]
    if options.lower is not None:
        rows = rows[time_ps[rows] >= options.lower]
    if options.upper is not None:
        rows = rows[time_ps[rows] <= options.upper]
    if not len(rows):
        span = f"{time_ps.min():g} to {time_ps.max():g} ps" if len(time_ps) else "empty"
        raise ShapeError(f"{name}: no sample lies between `lower` and `upper`; it is {span}")
    return rows[:: options.step]


def require_finite_signal(signal: Floats, time_ps: Floats, name: str, observable: str) -> None:
    bad = np.flatnonzero(~np.isfinite(signal))
    if len(bad):
        remedy = "; use the potential energy instead, with the observable `epot`"
        raise NonFiniteError(
            f"{name}: the observable `{observable}` is not finite in {len(bad)} of {len(signal)} "
            f"samples, first at {time_ps[bad[0]]:g} ps{remedy * (observable != 'epot')}"
        )


def observe(window: UNkMatrix, name: str) -> Floats:
    """The series of the registered observable `name`."""
    observable = registry.observables[name]
    who = f"{window.source or 'a window'}: the observable {observable.name!r}"
    with blame(who):
        series = observable(window)
    expect(series, np.ndarray, who)
    if series.shape != (window.n_samples,) or series.dtype.kind not in "fiu":
        raise PluginError(f"{who} returned shape {series.shape}, not one number for each sample")
    return series


def select_samples(
    time_ps: ArrayLike,
    series: ArrayLike,
    options: DecorrelationOptions | None = None,
    **values: Any,
) -> Selection:
    """Choose uncorrelated rows of plain arrays, whose times may be out of order or repeat."""
    chosen = merge_options(DecorrelationOptions, options, values)
    return _select(frozen_array(time_ps, "time_ps", 1), series, chosen, "the series", "given")


def _select(
    time_ps: Floats, series: ArrayLike, options: DecorrelationOptions, name: str, observable: str
) -> Selection:
    signal = frozen_array(series, "the observable", ndim=1)
    if len(signal) != len(time_ps):
        raise ShapeError(f"{name}: {len(signal)} observable values for {len(time_ps)} samples")
    rows = clean_rows(time_ps, options, name)
    require_finite_signal(signal[rows], time_ps[rows], name, observable)
    if options.remove_burnin:
        t0, g, _ = detect_equilibration(signal[rows], options.fast, options.nskip)
    else:
        t0, g = 0, statistical_inefficiency(signal[rows], options.fast)
    return Selection(rows[t0:][subsample_indices(len(rows) - t0, g, options.conservative)], t0, g)


def _decorrelate(window: Any, series: ArrayLike, observable: str, options: Any, values: Any) -> Any:
    chosen = merge_options(DecorrelationOptions, options, values)
    name = window.source or f"lambda {window.sampled_state}"
    return window.take(_select(window.time_ps, series, chosen, name, observable).rows)


def decorrelate_dhdl(
    series: DhdlSeries, options: DecorrelationOptions | None = None, **values: Any
) -> DhdlSeries:
    """Uncorrelated samples of `series`. Keywords override fields of `options`."""
    result: DhdlSeries = _decorrelate(series, series.signal(), "dhdl", options, values)
    return result


def decorrelate_u_nk(
    window: UNkMatrix,
    method: str = "de",
    options: DecorrelationOptions | None = None,
    **values: Any,
) -> UNkMatrix:
    """Uncorrelated samples of `window`, judged by the registered observable `method`."""
    result: UNkMatrix = _decorrelate(window, observe(window, method), method, options, values)
    return result


def decorrelate_u_nk_with_observable(
    window: UNkMatrix,
    observable: ArrayLike,
    options: DecorrelationOptions | None = None,
    **values: Any,
) -> UNkMatrix:
    """Uncorrelated samples of `window`, judged by a series with one value for each sample."""
    result: UNkMatrix = _decorrelate(window, observable, "given", options, values)
    return result
