"""The replica files of AToM-OpenMM: one row for each sample, and no header."""

from collections.abc import Sequence

import numpy as np

from alchemcore import Contents, Finding, Source, rows_dropped
from alchemcore.data import Bools, Floats, Ints, energy_text, same_temperature
from alchemcore.io import count_columns, parse_number, read_table
from alchemcore_atm_uwham._samples import AtmReplica
from alchemcore_atm_uwham._states import AtmDirection, AtmState

_PARAMETERS = {
    11: ("lambda1", "lambda2", "alpha", "u0", "w0"),
    13: ("lambda1", "lambda2", "lambda3", "alpha", "u0", "u1", "w0"),
}
_SAME_SYSTEM, _BIAS_KCAL = 0.02, 200  # how far the potentials of one run may lie apart
_TEMPERATURE, _DIRECTION, _POTENTIAL, _PERTURBATION, _EXTRA_BIAS = 1, 2, -3, -2, -1


def _sound(rows: Floats) -> Bools:
    ids = rows[:, 0]
    numbered = (ids == np.floor(ids)) & (ids >= 0) & (ids < 1e6)
    plausible = (rows[:, _TEMPERATURE] > 0) & (np.abs(rows[:, _DIRECTION]) == 1)
    sound: Bools = numbered & plausible & (np.abs(rows) < 1e100).all(axis=1)
    return sound


class AtomParser:
    """The replica files r*/JOB.out of AToM-OpenMM."""

    name = "atom"
    gives = ("atm",)

    def detect(self, head: bytes) -> bool:
        lines = [line.split() for line in head[:4000].split(b"\n") if line.strip()[:1] not in b"#"]
        rows = []
        for line in lines[:10]:
            if len(line) in _PARAMETERS and line[0][:1].isdigit():  # the number of its state
                rows.append([parse_number(field) for field in line[:11]])
        return bool(rows) and 2 * _sound(np.array(rows, float)).sum() >= len(lines[:10])

    def read(self, source: Source, options: object) -> Contents:
        columns = count_columns(source.data)
        if not columns:
            return Contents(skipped="no whole row")
        if columns not in _PARAMETERS:
            raise source.error(f"{columns} columns, where a replica file has 11 or 13")
        table = read_table(source.data, columns)
        sound = _sound(table.values)
        rows, lines = table.values[sound], table.lines[sound]
        bad = np.union1d(table.bad_lines, table.lines[~sound])
        if not len(rows):
            raise source.error("no row is readable", int(bad[0]))
        warnings = rows_dropped(source.name, bad, f"not the {columns} numbers of a sample")
        if biased := int(np.count_nonzero(rows[:, _EXTRA_BIAS])):
            message = (
                f"{source.name}: {biased} rows have an extra bias (metadynamics) of up to "
                + energy_text(np.abs(rows[:, _EXTRA_BIAS]).max(), ".3g", units="kcal/mol")
                + ", which is not in the estimate; the result is that of the biased ensemble"
            )
            warnings.append(Finding("extra-bias", message, place=source.name))
        replica = AtmReplica(
            _states(source, rows, lines),
            rows[:, 0].astype(np.intp),
            rows[:, _POTENTIAL],
            rows[:, _PERTURBATION],
            np.arange(len(rows), dtype=float),
            source.name,
        )
        return Contents([replica], warnings)

    def link(self, records: Sequence[AtmReplica]) -> Contents:
        """Rows that were given before, two or more in a row, count once."""
        ordered = sorted(records, key=lambda replica: -replica.n_samples)
        rows = np.concatenate([_samples(replica) for replica in ordered])
        pairs = np.hstack((rows[:-1], rows[1:]))
        again = (rows[:-1] != rows[1:]).any(axis=1)
        again[np.unique(pairs.view(f"V{pairs.itemsize * 6}"), return_index=True)[1]] = False
        repeated = np.append(again, False) | np.append(False, again)
        masks = np.split(repeated, np.cumsum([replica.n_samples for replica in ordered])[:-1])
        copied = {id(replica): mask for replica, mask in zip(ordered, masks, strict=True)}
        kept, warnings = [], _check_one_system(records)
        for replica in records:
            mask = copied[id(replica)]
            if mask.any():
                message = f"{replica.source}: {mask.sum()} rows repeat others, and count once"
                warnings.append(
                    Finding("duplicate-input", message, "info", replica.source, topic="rows")
                )
            if not mask.all():
                kept.append(replica.take(np.flatnonzero(~mask)))
        return Contents(kept, warnings)


def _samples(replica: AtmReplica) -> Floats:
    energies = replica.potential_energy_kcal_per_mol, replica.perturbation_energy_kcal_per_mol
    return np.column_stack((replica.state_ids, *energies))


def _check_one_system(replicas: Sequence[AtmReplica]) -> list[Finding]:
    energies = [replica.potential_energy_kcal_per_mol for replica in replicas]
    levels = np.array([np.median(values) for values in energies])
    noise = float(np.median([values.std() for values in energies]))
    if np.ptp(levels) <= _SAME_SYSTEM * np.abs(levels).max() + 10 * noise + _BIAS_KCAL:
        return []
    low, high = (replicas[int(k)].source for k in (levels.argmin(), levels.argmax()))
    message = (
        "these replicas seem to come from different runs: the potential energy is "
        + energy_text(levels.min(), ".0f", units="kcal/mol")
        + f" in {low} and "
        + energy_text(levels.max(), ".0f", units="kcal/mol", with_unit=False)
        + f" in {high}"
    )
    remedy = "give each run its own call or [legs] table"
    return [Finding("mixed-legs", message, "unreliable", remedy=remedy, topic="potential-energy")]


def _states(source: Source, rows: Floats, lines: Ints) -> dict[int, AtmState]:
    _, firsts, state_of_row = np.unique(rows[:, 0], return_index=True, return_inverse=True)
    first_alike = firsts[state_of_row]  # for each row, the first row of its state
    source.check_states(len(firsts))
    settings = rows[:, :_POTENTIAL]
    if len(changed := np.flatnonzero((settings != settings[first_alike]).any(axis=1))):
        row = changed[0]
        cause = (
            f"state {rows[row, 0]:g} has other parameters than at line {lines[first_alike[row]]}"
        )
        raise source.error(cause, int(lines[row]))
    temperature_k = source.temperature(float(rows[0, _TEMPERATURE]))
    states = {}
    for row in firsts:
        number, kelvin, sign, *values = settings[row].tolist()
        if not same_temperature(kelvin, temperature_k):
            cause = f"{kelvin:g} K after {temperature_k:g} K; a run must have one temperature"
            raise source.error(cause, int(lines[row]))
        direction = AtmDirection.FORWARD if sign > 0 else AtmDirection.REVERSE
        parameters = dict(zip(_PARAMETERS[rows.shape[1]], values, strict=True))
        states[int(number)] = AtmState(int(number), direction, temperature_k=kelvin, **parameters)
    return states
