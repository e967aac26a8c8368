"""Equilibrium frames from the rows below one header."""

import functools

import numpy as np

from alchemcore import Contents, Frames, Source, StatePoint, rows_dropped, thermal_energy
from alchemcore.data import Floats, Ints, same_temperature
from alchemcore.io import Table
from alchemcore_gromacs._companions import command_of
from alchemcore_gromacs._header import Header
from alchemcore_gromacs._masses import find_kinetic_term, remove_kinetic_term
from alchemcore_gromacs._settings import Settings

_OWN_ENERGY_KT = 0.1  # the difference to the own state is zero, but for rounding
_POTENTIAL_HINT = "set `dhdl-print-energy = potential` in the mdp file"
_GRID_HINT = "set `calc-lambda-neighbors = -1` in the mdp file"
Vector = tuple[float, ...]


class NotAWindow(Exception):
    """The rows were not sampled at one fixed, known state."""


@functools.lru_cache(maxsize=16)
def _states(
    grid: tuple[Vector, ...], temperature_k: float, first: int | None
) -> tuple[StatePoint, ...]:
    return tuple(
        StatePoint(lambdas, temperature_k, index=None if first is None else first + k)
        for k, lambdas in enumerate(grid)
    )


def _typical_size(values: Floats) -> float:
    sizes = np.sort(np.abs(values[:: len(values) // 256 + 1]))
    sizes = sizes[np.isfinite(sizes)]
    return float(sizes[len(sizes) * 3 // 4]) if len(sizes) else 0.0


def _own_column(header: Header, own: Vector, energies: Floats, may_move: bool) -> int | None:
    """Which of the foreign states is the sampled one, if it is listed."""
    wanted = StatePoint(own, 1)
    grid = [foreign.lambdas for foreign in header.foreign]
    matches = [k for k, lambdas in enumerate(grid) if lambdas == own]
    matches = matches or [k for k, other in enumerate(grid) if StatePoint(other, 1).matches(wanted)]
    if not matches:
        return None
    # Of states that print alike, it is the one whose energy difference is zero.
    size = {k: _typical_size(energies[:, k]) for k in matches}
    best = min(matches, key=lambda k: (round(size[k], 3), k != header.state_index))
    if size[best] > _OWN_ENERGY_KT and (may_move or header.stated_lambdas is None):
        raise NotAWindow("its lambda changes along the run, and no column gives the state")
    return best


def read_window(
    source: Source,
    header: Header,
    table: Table,
    temperature_k: float,
    settings: Settings | None,
    may_move: bool = False,
) -> Contents:
    """With `may_move`, a stated lambda is believed only if the energies bear it out."""
    kt = thermal_energy(temperature_k, "kj")
    values, lines, warnings = table.values, table.lines, []
    grid = [foreign.lambdas for foreign in header.foreign]
    energies = _columns(values, [foreign.column for foreign in header.foreign]) / kt
    own = header.stated_lambdas or header.legend_lambdas
    if len({len(vector) for vector in [*grid, *filter(None, [own])]}) > 1:
        raise source.error("the lambda vectors in the header differ in length", header.line)
    sampled: int | Ints
    first: int | None = 0
    if header.state_column is not None:
        state_numbers = values[:, header.state_column]
        known = np.isin(state_numbers, np.arange(len(grid)))
        if known.sum() < 0.9 * len(known):
            raise source.error(
                f"the state column names states beyond the {len(grid)} whose energies are listed; "
                "expanded ensemble needs calc-lambda-neighbors = -1",
                int(lines[~known][0]),
            )
        warnings = rows_dropped(source.name, lines[~known], "the state is not one of those listed")
        values, lines, energies = values[known], lines[known], energies[known]
        sampled = state_numbers[known].astype(np.intp)
    elif own is None:
        raise NotAWindow("neither its subtitle nor its legends give a fixed lambda")
    else:
        position = _own_column(header, own, energies, may_move or source.reverse)
        if position is None:
            position = _insertion_point(grid, own)
            grid.insert(position, own)
            energies = np.insert(energies, position, 0.0, axis=1)
        sampled = position
        if header.state_index is not None:
            first = header.state_index - sampled
        elif len(grid) == 1:
            first = None
    frames = functools.partial(
        Frames,
        time_ps=values[:, 0] * header.time_unit_ps,
        states=_states(tuple(grid), temperature_k, first),
        sampled=sampled,
        lambda_labels=header.labels if len(header.labels or ()) == len(grid[0]) else None,
        lines=lines,
        system=_system(header, values),
        grid_hint=_GRID_HINT,
        conditions=_conditions(source, header, settings),
        preparation=settings.preparation if settings else "",
        model=settings.model if settings else {},
    )
    records, lacks = [], {}
    if len(header.gradients) == len(grid[0]):
        gradients = values[:, [gradient.column for gradient in header.gradients]] / kt
        warnings += remove_kinetic_term(source.name, header, gradients)
        if isinstance(sampled, int):
            steps = np.array(grid) - grid[sampled]
            warnings += find_kinetic_term(source.name, header, gradients, energies, steps)
        records.append(frames("dhdl", gradients))
    else:
        lacks["dhdl"] = "no dH/dlambda column for each lambda; set `dhdl-derivatives = yes`"
    if len(grid) > 1:
        if header.potential_column is None:
            records.append(frames("u_nk", energies, potential_hint=_potential_hint(header)))
        else:
            potential = values[:, header.potential_column] / kt
            records.append(frames("u_nk", energies, potential=potential))
    else:
        lacks["u_nk"] = "no energies at other lambdas; set `calc-lambda-neighbors = -1`"
    return Contents(records, warnings, lacks)


def made_this_window(settings: Settings, header: Header) -> bool:
    """An .mdp of the right name may since have been edited for another run."""
    if settings.delta_lambda or header.state_index not in (None, settings.init_lambda_state):
        return False
    if settings.ref_t is None or header.temperature_k is None:
        return True
    return same_temperature(settings.ref_t, header.temperature_k)


def _conditions(source: Source, header: Header, settings: Settings | None) -> dict[str, str]:
    command = command_of(source.data)
    rerun = header.pv_unwritten or (command is not None and "-rerun" in command.words)
    recorded = [header.energy.name.lower()] if header.energy else []
    if header.gradients:
        recorded.append("dH/dlambda")
    if header.foreign:
        recorded.append("energy differences")
    conditions = {"energies": ", ".join(recorded)}
    if header.pv_column is not None or header.pv_unwritten:
        conditions["ensemble"] = "NPT"
    if rerun:  # its settings need not be those that the frames were sampled with
        return conditions
    numbered = header.state_index is not None or header.state_column is not None
    if numbered and header.foreign:  # only then would a barostat add a pV column
        conditions.setdefault("ensemble", "NVT")
    if settings:
        conditions.setdefault("ensemble", settings.ensemble)
        conditions["thermostat"] = settings.thermostat
    return conditions


def _columns(values: Floats, columns: list[int]) -> Floats:
    unbroken = columns and columns[-1] - columns[0] + 1 == len(columns)
    return values[:, columns[0] : columns[-1] + 1] if unbroken else values[:, columns]


def _insertion_point(grid: list[Vector], own: Vector) -> int:
    """The place in the engine's list where the own state makes the shortest path."""

    def length(position: int) -> float:
        path = np.array([*grid[:position], own, *grid[position:]])
        total = float(np.abs(np.diff(path, axis=0)).sum())
        if path[0].sum() > path[-1].sum():
            total += 1e-9  # of two equal paths, the ascending one wins
        return total

    return min(range(len(grid) + 1), key=length)


def _potential_hint(header: Header) -> str:
    if header.energy:
        return f'its "{header.energy.name}" column includes kinetic energy: {_POTENTIAL_HINT}'
    return _POTENTIAL_HINT


def _system(header: Header, values: Floats) -> tuple[str, float] | None:
    if header.pv_column is not None:
        return "pV, which follows the box volume,", _typical_size(values[:, header.pv_column])
    if header.energy and (size := _typical_size(values[:, header.energy.column])) > 1000:
        return f"the size of the {header.energy.name}", size
    return None
