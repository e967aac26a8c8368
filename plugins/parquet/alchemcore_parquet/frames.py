"""What an alchemlyb table means: its kind, its states and its unit."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from alchemcore import Contents, Frames, Source, StatePoint, thermal_energy
from alchemcore_parquet.table import Table

_UNITS = {"kT": "kt", "kcal/mol": "kcal", "kJ/mol": "kj"}
_HALF_LAST_DIGIT = 0.51e-5  # SOMD2 may round a lambda to five decimals
_GRID_HINT = "run SOMD2 without `num_energy_neighbours`"


@dataclass(frozen=True, eq=False)
class _Somd2Window(Frames):
    """`spare` are the states that are listed for a finite difference, perhaps for that alone."""

    spare: tuple[StatePoint, ...] = ()


def without_spare_states(records: Sequence[Frames]) -> Contents:
    """Newer files do not list the windows, so only the other files show which states are some."""
    sampled = [frames.states[int(frames.sampled)].lambdas[0] for frames in records]
    kept = []
    for frames in records:
        if isinstance(frames, _Somd2Window):
            columns = [
                k
                for k, state in enumerate(frames.states)
                if state not in frames.spare
                or any(abs(state.lambdas[0] - value) < _HALF_LAST_DIGIT for value in sampled)
            ]
            if len(columns) < 2:
                continue
            frames = replace(
                frames,
                values=frames.values[:, columns],
                states=tuple(frames.states[k] for k in columns),
                sampled=columns.index(int(frames.sampled)),
            )
        kept.append(frames)
    return Contents(kept)


def _without_rest2_slopes(source: Source, records: list[Frames]) -> Contents:
    """REST2's scale changes along lambda, and SOMD2 holds it fixed for the finite difference."""
    for name, text in source.companions.items():
        setting = re.search(rb"(?m)^rest2_scale:(.*(?:\n\s*- .*)*)", text)
        scales = re.findall(rb"\d+\.?\d*", setting[1]) if setting else []
        if any(float(scale) != 1 for scale in scales):
            why = f"under REST2, which {name} sets, the finite difference is not all of dH/dlambda"
            windows = [frames for frames in records if frames.kind == "u_nk"]
            return Contents(windows, lacks={"dhdl": f"{why}; use mbar or bar"})
    return Contents(records)


def contents_of(source: Source, table: Table) -> Contents:
    """One record for each state that the table samples."""
    temperature_k = source.temperature(table.temperature_k)
    unit = table.unit or "kT"  # as alchemlyb takes a file that names none
    if unit not in _UNITS:
        raise source.error(f"its energy_unit is {unit!r}, not one of {', '.join(_UNITS)}")
    values = table.values / thermal_energy(temperature_k, _UNITS[unit])
    states = _column_states(source, table, temperature_k)
    labels = _labels(table.lambda_names)
    if states and table.gradient_lambdas is not None:
        return _without_rest2_slopes(source, _somd2_records(source, table, values, states))
    if not states:
        values = values[:, _gradient_columns(source, table)]
    records = []
    for lambdas, rows in _windows(source, table):
        own = StatePoint(lambdas, temperature_k)
        time_ps = table.time_ps[rows]
        if states:
            records += _energies(source, values[rows], time_ps, states, own, labels)
        else:
            records.append(Frames("dhdl", values[rows], time_ps, (own,), lambda_labels=labels))
    return Contents(records, elsewhere=("dhdl" if states else "u_nk",))


def _somd2_records(
    source: Source, table: Table, values: NDArray[np.float64], states: list[StatePoint]
) -> list[Frames]:
    """SOMD2 puts the energies for a finite difference among those of the windows."""

    def columns_at(lambdas: list[float]) -> list[int]:
        return [
            k
            for k, state in enumerate(states)
            if any(abs(state.lambdas[0] - value) < _HALF_LAST_DIGIT for value in lambdas)
        ]

    beside = columns_at(table.gradient_lambdas or [])
    only_for_gradient = set(beside) - set(columns_at(table.window_lambdas))
    spare = tuple(states[k] for k in only_for_gradient)
    labels = _labels(table.lambda_names)
    records: list[Frames] = []
    for lambdas, rows in _windows(source, table):
        own_columns = columns_at(lambdas)
        if not own_columns:
            raise source.error(f"it has samples of lambda {lambdas[0]:g}, but no such column")
        own, time_ps = states[own_columns[0]], table.time_ps[rows]
        for window in _energies(source, values[rows], time_ps, states, own, labels):
            records.append(_Somd2Window(**{**vars(window), "grid_hint": _GRID_HINT}, spare=spare))
        stencil = sorted({*beside, own_columns[0]}, key=lambda k: states[k].lambdas)
        low, high = stencil[0], stencil[-1]
        if step := states[high].lambdas[0] - states[low].lambdas[0]:
            slope = (values[rows, high] - values[rows, low]) / step
            records.append(Frames("dhdl", slope, time_ps, (own,), lambda_labels=labels))
    return records


def _labels(lambda_names: list[str]) -> tuple[str, ...]:
    """alchemlyb calls AMBER's one lambda `lambdas`, and that of the others `fep-lambda`."""
    return tuple("fep-lambda" if name == "lambdas" else name for name in lambda_names)


def _lambdas_named(name: str) -> list[float] | None:
    """The numbers in a name like `0.25` or `('0.0', '1.0')`; None if it is a word."""
    parts = re.sub(r"np\.(float\d+|str_)|[()'\"\s]", "", name).rstrip(",").split(",")
    try:
        return [float(part) for part in parts]
    except ValueError:
        return None


def _column_states(source: Source, table: Table, temperature_k: float) -> list[StatePoint]:
    """The states that name the columns of a `u_nk`; empty for a `dHdl`."""
    vectors = [_lambdas_named(name) for name in table.column_names]
    if not any(vectors):
        return []
    states = []
    for name, vector in zip(table.column_names, vectors, strict=True):
        if vector is None or len(vector) != len(table.lambda_names):
            raise source.error(
                f"the column {name!r} is no state of {', '.join(table.lambda_names)}"
            )
        states.append(StatePoint(vector, temperature_k))
    return states


def _gradient_columns(source: Source, table: Table) -> list[int]:
    """The column of each lambda component, which is named after it unless there is only one."""
    names = [name.lower() for name in table.column_names]
    wanted = [name.lower().removesuffix("-lambda") for name in table.lambda_names]
    if sorted(names) == sorted(wanted):
        return [names.index(name) for name in wanted]
    if len(wanted) == 1 and names in (["dhdl"], ["fep"]):
        return [0]
    raise source.error(
        f"its columns ({', '.join(table.column_names)}) are neither the states of a u_nk nor "
        f"the dHdl of {', '.join(table.lambda_names)}"
    )


def _windows(source: Source, table: Table) -> Iterator[tuple[list[float], NDArray[np.intp]]]:
    """Each sampled lambda vector with its rows, in the order of their first rows."""
    if not np.isfinite(table.lambdas).all():
        raise source.error("some rows have no lambda in the index")
    vectors, firsts, which = np.unique(
        table.lambdas, return_index=True, return_inverse=True, axis=0
    )
    source.check_states(len(vectors))
    which = which.ravel()
    rows = np.split(np.argsort(which, kind="stable"), np.cumsum(np.bincount(which))[:-1])
    for k in np.argsort(firsts):
        yield vectors[k].tolist(), rows[k]


def _energies(
    source: Source,
    u_nk: NDArray[np.float64],
    time_ps: NDArray[np.float64],
    states: list[StatePoint],
    own: StatePoint,
    labels: tuple[str, ...],
) -> list[Frames]:
    """A window's energies, without the states that it never evaluated."""
    evaluated = np.flatnonzero(~np.isnan(u_nk).all(axis=0))
    if not len(evaluated):  # alchemlyb ends a table from NAMD with an empty row
        return []
    listed = tuple(states[k] for k in evaluated)
    matches = [k for k, state in enumerate(listed) if state.matches(own)]
    if not matches:
        raise source.error(f"it has samples of lambda {own}, but no energies at that state")
    column = listed.index(own) if own in listed else matches[0]
    return [Frames("u_nk", u_nk[:, evaluated], time_ps, listed, column, labels)]
