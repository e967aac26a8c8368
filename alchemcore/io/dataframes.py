"""To and from the DataFrames of alchemlyb."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from alchemcore.data import DhdlSeries, Frames, StatePoint, UNkMatrix, same_temperature, trace_path
from alchemcore.errors import ConfigError, ShapeError, StateError
from alchemcore.io.assembly import assemble
from alchemcore.io.extract import report_findings
from alchemcore.io.pooling import pool_states
from alchemcore.units import UNIT_LABELS, thermal_energy

_UNITS = {label: unit for unit, label in UNIT_LABELS.items()}


def pandas_module() -> Any:
    try:
        import pandas
    except ImportError:
        raise ConfigError(
            "DataFrames need the `pandas` extra; in alchemcore's folder, run "
            "pip install '.[pandas]'"
        ) from None
    return pandas


def _temperature(frame: Any, given: float | None) -> float:
    found = frame.attrs.get("temperature", given)
    if found is None:
        raise StateError("the DataFrame has no attrs['temperature']; pass temperature_k")
    if given is not None and not same_temperature(found, given):
        raise StateError(f"the DataFrame is at {found:g} K, but {given:g} K was given")
    return float(found)


def _vector(label: Any) -> tuple[float, ...] | None:
    try:
        return tuple(map(float, label if isinstance(label, tuple) else (label,)))
    except (TypeError, ValueError):
        return None


def from_alchemlyb(
    frame: Any,
    temperature_k: float | None = None,
    *,
    unit: str | None = None,
    adjacent_only: bool = False,
) -> list[Any]:
    """Windows from a `u_nk` or `dHdl` DataFrame of alchemlyb, of one or many states.

    Args:
        frame: Indexed by time and lambdas. Columns named by states make it a `u_nk`.
        temperature_k: Needed if `frame.attrs` has no temperature; checked otherwise.
        unit: "kt", "kcal" or "kj". Needed if `frame.attrs` has no `energy_unit`.
        adjacent_only: Keep rows that lack only the energy at a distant state.
    """
    if getattr(getattr(frame, "index", None), "nlevels", 0) < 2 or not len(frame):
        raise ShapeError("expected a DataFrame with rows, indexed by time and at least one lambda")
    temperature = _temperature(frame, temperature_k)
    stated = frame.attrs.get("energy_unit")
    if stated is not None and (stated not in _UNITS or unit not in (None, _UNITS[stated])):
        raise ConfigError(
            f"the DataFrame's energy_unit is {stated!r}" + f", not {unit}" * bool(unit)
        )
    if stated is None and unit is None:
        raise ConfigError("the DataFrame has no attrs['energy_unit']; pass unit")
    values = frame.to_numpy(float) / thermal_energy(temperature, unit or _UNITS[stated])
    index = np.array([frame.index.get_level_values(k) for k in range(frame.index.nlevels)], float).T
    sampled = list(dict.fromkeys(map(tuple, index[:, 1:].tolist())))
    columns = [_vector(label) for label in frame.columns]
    is_u_nk = None not in columns
    if not is_u_nk:  # rows may come in any order, and nothing else gives the path
        sampled.sort(key=sum)
    states = tuple(StatePoint(v or (), temperature) for v in (columns if is_u_nk else sampled))
    labels = tuple(map(str, frame.index.names[1:]))
    records = []
    for vector in sampled:
        state = StatePoint(vector, temperature)
        own = [k for k, s in enumerate(states) if s == state] or [
            k for k, s in enumerate(states) if s.matches(state)
        ]
        if not own:
            raise StateError(f"the DataFrame has samples of lambda {state}, but no such column")
        rows = np.flatnonzero((index[:, 1:] == vector).all(axis=1))
        # A column that is empty for this state was not evaluated, which is not a gap.
        kept = [k for k in range(len(states)) if not is_u_nk or not np.isnan(values[rows, k]).all()]
        if own[0] not in kept:
            raise StateError(f"the DataFrame has no energies of lambda {state} at its own state")
        block = values[rows][:, kept] if is_u_nk else values[rows]
        listed = tuple(states[k] for k in kept)
        records.append(
            Frames(
                "u_nk" if is_u_nk else "dhdl",
                block,
                index[rows, 0],
                listed,
                kept.index(own[0]),
                labels,
                lines=rows,
                source=f"the DataFrame at lambda {state}",
            )
        )
    windows, findings = assemble(pool_states(records), adjacent_only)
    report_findings(findings)
    return windows


def to_alchemlyb(windows: Sequence[UNkMatrix] | Sequence[DhdlSeries], unit: str = "kt") -> Any:
    """The windows of one leg as the DataFrame that alchemlyb's estimators take.

    Args:
        windows: All `UNkMatrix`, or all `DhdlSeries`.
        unit: "kt", "kcal" or "kj".
    """
    pandas, path = pandas_module(), trace_path(windows)
    if any(state.variant for state in path.states):
        raise StateError("two states have the same lambdas, which a DataFrame cannot tell apart")
    first = path.states[0]
    size = len(first.lambdas)
    labels = path.lambda_labels or (
        ["fep-lambda"] if size == 1 else [f"{k}-lambda" for k in range(size)]
    )
    columns: Any = [label.removesuffix("-lambda") for label in labels]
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
