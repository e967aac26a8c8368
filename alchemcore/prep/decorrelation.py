"""Choosing the samples of one series to keep."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from alchemcore import registry
from alchemcore._plugins.faults import blame, expect
from alchemcore.data import Bools, DhdlSeries, Floats, Ints, UNkMatrix, frozen_array
from alchemcore.data.misuse import require_window
from alchemcore.errors import NonFiniteError, PluginError, ShapeError, TimeOrderError
from alchemcore.options import merge_options, option
from alchemcore.prep.equilibration import detect_equilibration
from alchemcore.prep.inefficiency import statistical_inefficiency, subsample_indices

Window = TypeVar("Window", DhdlSeries, UNkMatrix)
# The options that make preprocessing look at a series' values, and not only at its times.
NEEDS_SIGNAL = {"auto_equilibrate": True, "decorrelate": True}


@dataclass(frozen=True)
class SelectionOptions:
    """The options that the library functions and the runner share."""

    drop_duplicates: bool = option(
        True,
        "Keep only the first of samples with the same time.",
        data="series",
        needs=NEEDS_SIGNAL,
    )
    sort: bool = option(True, "Put samples in time order, rather than refuse them.")
    conservative: bool = option(
        True,
        "Subsample at ceil(g), not at rounded multiples of g.",
        data="series",
        needs={"decorrelate": True},
        unless={"auto_equilibrate": True},
    )
    fast: bool = option(
        False,
        "Estimate g with a growing step between lags.",
        data="series",
        needs={"decorrelate": True},
        unless={"auto_equilibrate": True},
    )
    nskip: int = option(
        1,
        "Try every N-th sample as the start of equilibrium.",
        minimum=1,
        data="series",
        needs={"auto_equilibrate": True},
    )
    lower: float | None = option(None, "Drop samples before this time, in ps.", data="series")
    upper: float | None = option(None, "Drop samples after this time, in ps.", data="series")
    step: int | None = option(None, "Keep every N-th sample.", minimum=1, data="series")


@dataclass(frozen=True)
class DecorrelationOptions(SelectionOptions):
    """Options of `decorrelate_dhdl`, `decorrelate_u_nk` and `select_samples`."""

    remove_burnin: bool = option(False, "Detect the unequilibrated start, and drop it first.")


class Selection(NamedTuple):
    """The rows to keep, how many were dropped as unequilibrated, and the g that spaced them."""

    rows: Ints
    t0: int
    g: float


def within_times(time_ps: Floats, options: SelectionOptions) -> Bools:
    """Which samples lie from `lower` to `upper`, both included."""
    lower = -np.inf if options.lower is None else options.lower
    upper = np.inf if options.upper is None else options.upper
    return (time_ps >= lower) & (time_ps <= upper)


def clean_rows(time_ps: Floats, options: SelectionOptions, name: str = "the series") -> Ints:
    """The rows left after sorting, dropping duplicates, and `lower`, `upper` and `step`."""
    rows = np.arange(len(time_ps))
    if (np.diff(time_ps) < 0).any():
        if not options.sort:
            raise TimeOrderError(f"{name}: the times are not in order, and `sort` is off")
        rows = np.argsort(time_ps, kind="stable")
    if options.drop_duplicates:
        rows = rows[np.diff(time_ps[rows], prepend=-np.inf) > 0]
    rows = rows[within_times(time_ps[rows], options)]
    if not len(rows):
        span = f"{time_ps.min():g} to {time_ps.max():g} ps" if len(time_ps) else "empty"
        raise ShapeError(f"{name}: no sample lies between `lower` and `upper`; it is {span}")
    return rows[:: options.step]


def require_finite_signal(signal: Floats, time_ps: Floats, name: str, observable: str) -> None:
    bad = np.flatnonzero(~np.isfinite(signal))
    if len(bad):
        message = (
            f"{name}: the observable `{observable}` is not finite in {len(bad)} of {len(signal)} "
            f"samples, first at {time_ps[bad[0]]:g} ps"
        )
        if observable != "epot":
            message += "; use the potential energy instead, with the observable `epot`"
        raise NonFiniteError(message)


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
    **values: object,
) -> Selection:
    """Choose uncorrelated rows of plain arrays, whose times may be out of order or repeat.

    Examples:
        >>> select_samples([2, 0, 1, 1, 3], [0.4, 0.4, -0.4, -0.4, -0.4]).rows.tolist()
        [1, 2, 0, 4]
    """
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
    production = rows[t0:]
    spaced = subsample_indices(len(production), g, options.conservative)
    return Selection(production[spaced], t0, g)


def _decorrelate(
    window: Window,
    series: ArrayLike,
    observable: str,
    options: DecorrelationOptions | None,
    values: Mapping[str, object],
) -> Window:
    chosen = merge_options(DecorrelationOptions, options, values)
    name = window.source or f"lambda {window.sampled_state}"
    return window.take(_select(window.time_ps, series, chosen, name, observable).rows)


def decorrelate_dhdl(
    series: DhdlSeries, options: DecorrelationOptions | None = None, **values: object
) -> DhdlSeries:
    """Uncorrelated samples of `series`. Keywords override fields of `options`.

    Examples:
        >>> from alchemcore import extract_dhdl
        >>> series = extract_dhdl("fixtures/gromacs-methanol/dhdl.00.xvg")
        >>> kept = decorrelate_dhdl(series, lower=10, remove_burnin=True)
        >>> kept.n_samples < series.n_samples, bool(kept.time_ps[0] >= 10)
        (True, True)
    """
    require_window(series, "dhdl", "decorrelate_dhdl")
    return _decorrelate(series, series.signal(), "dhdl", options, values)


def decorrelate_u_nk(
    window: UNkMatrix,
    method: str = "de",
    options: DecorrelationOptions | None = None,
    **values: object,
) -> UNkMatrix:
    """Uncorrelated samples of `window`, judged by the registered observable `method`.

    Examples:
        >>> from alchemcore import extract_u_nk
        >>> window = extract_u_nk("fixtures/gromacs-methanol/dhdl.00.xvg")
        >>> kept = decorrelate_u_nk(window, "de")
        >>> kept.n_samples < window.n_samples, kept.n_states == window.n_states
        (True, True)
    """
    require_window(window, "u_nk", "decorrelate_u_nk")
    return _decorrelate(window, observe(window, method), method, options, values)


def decorrelate_u_nk_with_observable(
    window: UNkMatrix,
    observable: ArrayLike,
    options: DecorrelationOptions | None = None,
    **values: object,
) -> UNkMatrix:
    """Uncorrelated samples of `window`, judged by a series with one value for each sample.

    Examples:
        >>> from alchemcore import extract_u_nk
        >>> window = extract_u_nk("fixtures/gromacs-methanol/dhdl.00.xvg")
        >>> slow_torsion = np.sin(np.arange(window.n_samples) / 10)
        >>> decorrelate_u_nk_with_observable(window, slow_torsion).n_samples < window.n_samples / 5
        True
    """
    require_window(window, "u_nk", "decorrelate_u_nk_with_observable")
    return _decorrelate(window, observable, "given", options, values)
