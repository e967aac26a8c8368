"""To and from the DataFrames of alchemlyb."""

from collections.abc import Sequence
from types import ModuleType
from typing import TYPE_CHECKING, cast

import numpy as np

from alchemcore.data import (
    DhdlSeries,
    Floats,
    Frames,
    StatePoint,
    UNkMatrix,
    same_temperature,
    trace_path,
)
from alchemcore.data.misuse import checked_records, is_from_pandas, is_results
from alchemcore.errors import ConfigError, ShapeError, StateError, UnsupportedError
from alchemcore.io.assembly import assemble
from alchemcore.io.extract import report_findings
from alchemcore.io.twin_states import pool_states
from alchemcore.units import UNIT_LABELS, thermal_energy

if TYPE_CHECKING:
    from pandas import DataFrame

_Windows = Sequence[UNkMatrix] | Sequence[DhdlSeries]
_UNITS = {label: unit for unit, label in UNIT_LABELS.items()}


def pandas_module() -> ModuleType:
    try:
        import pandas
    except ImportError:
        raise ConfigError(
            "DataFrames need the `pandas` extra; in alchemcore's folder, run "
            "pip install '.[pandas]'"
        ) from None
    module: ModuleType = pandas
    return module


def _temperature(frame: "DataFrame", given: float | None) -> float:
    stated = frame.attrs.get("temperature", given)
    if stated is None:
        raise StateError("the DataFrame has no attrs['temperature']; pass temperature_k")
    if given is not None and not same_temperature(stated, given):
        raise StateError(f"the DataFrame is at {stated:g} K, but {given:g} K was given")
    return float(stated)


def _unit(frame: "DataFrame", given: str | None) -> str:
    stated = frame.attrs.get("energy_unit")
    if stated is None:
        if given is None:
            raise ConfigError("the DataFrame has no attrs['energy_unit']; pass unit")
        return given
    if given is not None and given != _UNITS.get(stated):
        raise ConfigError(f"the DataFrame's energy_unit is {stated!r}, not {given}")
    if stated not in _UNITS:
        raise ConfigError(f"the DataFrame's energy_unit is {stated!r}")
    return _UNITS[stated]


def _column_states(frame: "DataFrame", temperature_k: float) -> tuple[StatePoint, ...] | None:
    """The states that name the columns of a `u_nk`; None for a `dHdl`, whose names are words."""
    vectors = [label if isinstance(label, tuple) else (label,) for label in frame.columns]
    try:
        numbers = [[float(part) for part in vector] for vector in vectors]
    except (TypeError, ValueError):
        return None
    return tuple(StatePoint(lambdas, temperature_k) for lambdas in numbers)


def _position(state: StatePoint, states: tuple[StatePoint, ...]) -> int:
    if state in states:
        return states.index(state)
    for position, other in enumerate(states):
        if other.matches(state):
            return position
    raise StateError(f"the DataFrame has samples of lambda {state}, but no such column")


def _evaluated(u_nk: Floats) -> list[int]:
    """A column that is empty for one sampled state was not evaluated, which is not a gap."""
    return [int(column) for column in np.flatnonzero(~np.isnan(u_nk).all(axis=0))]


def from_alchemlyb(
    frame: "DataFrame",
    temperature_k: float | None = None,
    *,
    unit: str | None = None,
    adjacent_only: bool = False,
) -> list[DhdlSeries | UNkMatrix]:
    """Windows from a `u_nk` or `dHdl` DataFrame of alchemlyb, of one or many states.

    Args:
        frame: Indexed by time and lambdas. Columns named by states make it a `u_nk`.
        temperature_k: Needed if `frame.attrs` has no temperature; checked otherwise.
        unit: "kt", "kcal" or "kj". Needed if `frame.attrs` has no `energy_unit`.
        adjacent_only: Keep rows that lack only the energy at a distant state.

    Examples:
        >>> import pandas
        >>> index = pandas.MultiIndex.from_product([[0.0, 2.0], [0.0, 1.0]], names=["time", "fep"])
        >>> dhdl = pandas.DataFrame({"fep": [5.0, -1.0, 6.0, -2.0]}, index)
        >>> [series.values.tolist() for series in from_alchemlyb(dhdl, 300, unit="kt")]
        [[5.0, 6.0], [-1.0, -2.0]]
    """
    is_frame = isinstance(frame, pandas_module().DataFrame)
    if isinstance(frame, list | tuple) and any(map(is_from_pandas, frame)):
        raise ShapeError("expected one DataFrame; join the list with alchemlyb.concat(frames)")
    if not is_frame:
        raise ShapeError(
            f"expected a DataFrame, got {type(frame).__name__}; call alchemcore.read_data for "
            "files, windows_from_u_kn for arrays, or to_alchemlyb for the other direction"
        )
    if frame.index.nlevels < 2 or not len(frame):
        raise ShapeError("expected a DataFrame with rows, indexed by time and at least one lambda")
    temperature = _temperature(frame, temperature_k)
    values = frame.to_numpy(float) / thermal_energy(temperature, _unit(frame, unit))
    index = np.array([frame.index.get_level_values(k) for k in range(frame.index.nlevels)], float).T
    time_ps, lambdas = index[:, 0], index[:, 1:]
    sampled = list(dict.fromkeys(map(tuple, lambdas.tolist())))
    states = _column_states(frame, temperature)
    is_u_nk = states is not None
    if states is None:  # rows may come in any order, and nothing else gives the path
        sampled.sort(key=sum)
        states = tuple(StatePoint(vector, temperature) for vector in sampled)
    labels = tuple(map(str, frame.index.names[1:]))
    records = []
    for vector in sampled:
        state = StatePoint(vector, temperature)
        position = _position(state, states)
        rows = np.flatnonzero((lambdas == vector).all(axis=1))
        block, listed = values[rows], list(range(len(states)))
        if is_u_nk:
            listed = _evaluated(block)
            block = block[:, listed]
        if position not in listed:
            raise StateError(f"the DataFrame has no energies of lambda {state} at its own state")
        records.append(
            Frames(
                "u_nk" if is_u_nk else "dhdl",
                block,
                time_ps[rows],
                tuple(states[k] for k in listed),
                listed.index(position),
                labels,
                lines=rows,
                source=f"the DataFrame at lambda {state}",
            )
        )
    windows, findings = assemble(pool_states(records), adjacent_only)
    report_findings(findings)
    return windows


def to_alchemlyb(
    windows: Sequence[UNkMatrix] | Sequence[DhdlSeries], unit: str = "kt"
) -> "DataFrame":
    """The windows of one leg as the DataFrame that alchemlyb's estimators take.

    Args:
        windows: All `UNkMatrix`, or all `DhdlSeries`.
        unit: "kt", "kcal" or "kj".

    Examples:
        >>> from alchemcore import read_data
        >>> u_nk = to_alchemlyb(read_data("fixtures/amber-harmonic/*.out", "u_nk"))
        >>> list(u_nk.index.names), u_nk.columns.tolist()
        (['time', 'fep-lambda'], [0.0, 0.25, 0.5, 0.75, 1.0])
    """
    if is_results(windows):
        raise UnsupportedError("to_alchemlyb takes windows; for results, call their to_dataframe()")
    first_given = windows[0] if isinstance(windows, list | tuple) and windows else windows
    kind = "dhdl" if isinstance(first_given, DhdlSeries) else "u_nk"
    windows = cast(_Windows, checked_records(windows, kind, "to_alchemlyb"))
    pandas, path = pandas_module(), trace_path(windows)
    if any(state.variant for state in path.states):
        raise StateError("two states have the same lambdas, which a DataFrame cannot tell apart")
    first = path.states[0]
    size = len(first.lambdas)
    labels = path.lambda_labels or (
        ["fep-lambda"] if size == 1 else [f"{k}-lambda" for k in range(size)]
    )
    columns = [label.removesuffix("-lambda") for label in labels]
    if isinstance(windows[0], UNkMatrix):
        names = [state.lambdas if size > 1 else state.lambdas[0] for state in path.states]
        columns = pandas.Index(names, tupleize_cols=False)
    blocks, index = [], []
    for k in np.argsort(path.positions, kind="stable"):
        window = windows[k]
        if isinstance(window, UNkMatrix):
            blocks.append(np.full((window.n_samples, len(path.states)), np.nan))
            blocks[-1][:, path.columns[k]] = window.data
        else:
            blocks.append(window.components)
        lambdas = np.tile(path.states[path.positions[k]].lambdas, (window.n_samples, 1))
        index.append(np.column_stack((window.time_ps, lambdas)))
    frame = pandas.DataFrame(
        np.concatenate(blocks) * thermal_energy(first.temperature_k, unit),
        pandas.MultiIndex.from_arrays(list(np.concatenate(index).T), names=["time", *labels]),
        columns,
    )
    frame.attrs.update(temperature=first.temperature_k, energy_unit=UNIT_LABELS[unit])
    return frame
