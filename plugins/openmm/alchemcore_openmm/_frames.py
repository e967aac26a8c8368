"""From the arrays of a run to the frames of each replica."""

from dataclasses import replace

import numpy as np

from alchemcore import Contents, Finding, Frames, Source, StatePoint, run_incomplete
from alchemcore.data import energy_text
from alchemcore_openmm import _settings
from alchemcore_openmm._netcdf import Run

_GRID_HINT = "run the openmmtools sampler with locality=None"
_NO_DHDL = {"dhdl": "openmmtools records no dH/dlambda; use mbar or bar"}


def contents_of(source: Source, run: Run, sampled_ends: bool) -> Contents:
    n_rows, n_replicas, n_states = run.energies.shape
    temperatures = [_settings.temperature_k(text) for text in run.state_texts]
    stated = [kelvin for kelvin in temperatures if kelvin is not None]
    if stated and max(stated) - min(stated) > 0.01:
        span = f"{min(stated):g} to {max(stated):g} K"
        return Contents(skipped=f"its states differ in temperature ({span}): no alchemical leg")
    if n_states < 2:
        return Contents(skipped="a run with only one state")
    if n_rows < 2:
        reason = "the run stopped before its first iteration"
        return Contents(warnings=[run_incomplete(source.name, reason)], skipped=reason)
    temperature_k = source.temperature(stated[0] if stated else None)
    warnings = [*_shortfall(source, run), *_stored_correction(source, run)]
    iterations = _usable_iterations(source, run, warnings)
    reweighted: tuple[int, ...] = ()
    atoms = _settings.count_atoms(run.state_texts[0])
    if run.unsampled_energies is not None and not sampled_ends:
        has_ends = run.unsampled_energies.shape[2] == 2
        warnings.append(_unsampled_note(source, has_ends))
        if has_ends:
            run, reweighted = _with_ends(run, run.unsampled_energies), (0, n_states + 1)
    labels, vectors = _path(run.state_texts)
    states = tuple(
        StatePoint(vector, temperature_k, index=k, reweighted=k in reweighted)
        for k, vector in enumerate(vectors)
    )
    time_ps = iterations * (_settings.iteration_ps(run.move_text) or 1.0)
    records = []
    for replica in range(n_replicas):
        frames = Frames(
            "u_nk",
            run.energies[iterations, replica],
            time_ps,
            states,
            run.sampled[iterations, replica],
            labels,
            lines=iterations,
            system=("atoms", atoms) if atoms else None,
            chain=f"{source.name}, replica {replica}",
            grid_hint=_GRID_HINT,
            whole_leg=True,
        )
        records += _by_neighbourhood(frames) if run.neighbours_only else [frames]
    return Contents(records, warnings, _NO_DHDL)


def _unsampled_note(source: Source, has_ends: bool) -> Finding:
    if not has_ends:
        message = f"{source.name}: its unsampled states are not two end states, and were left out"
        return Finding("unsampled-states", message, "info", source.name)
    message = (
        f"{source.name}: the first and last states are unsampled; MBAR reports between them, "
        "as openmmtools does"
    )
    remedy = "--openmm-sampled-ends leaves them out"
    return Finding("unsampled-states", message, "info", source.name, remedy)


def _with_ends(run: Run, ends: np.ndarray) -> Run:
    """The run with one unsampled state before its first state, and the other after its last."""
    first_text, last_text = run.unsampled_texts
    # An end state may have its lambdas built into its system; it then shows its neighbour's.
    if _settings.lambdas(first_text).keys() != _settings.lambdas(run.state_texts[0]).keys():
        first_text, last_text = run.state_texts[0], run.state_texts[-1]
    return run._replace(
        energies=np.concatenate([ends[:, :, :1], run.energies, ends[:, :, 1:]], axis=2),
        sampled=run.sampled + 1,
        state_texts=[first_text, *run.state_texts, last_text],
    )


def _path(state_texts: list[str]) -> tuple[tuple[str, ...], np.ndarray]:
    """The names and the values of the lambdas, such that the states keep the file's order."""
    parameters = [_settings.lambdas(text) for text in state_texts]
    names = [name for name in parameters[0] if all(name in state for state in parameters)]
    moving = [name for name in names if len({state[name] for state in parameters}) > 1]
    vectors = np.array([[state[name] for name in moving] for state in parameters])
    position = np.linspace(0, 1, len(parameters))[:, None]
    if not moving:
        return ("state",), position
    labels = tuple(name.removeprefix("lambda_") + "-lambda" for name in moving)
    are_distinct = len(np.unique(vectors, axis=0)) == len(vectors)
    would_be_reordered = len(moving) == 1 and (np.diff(vectors[:, 0]) < 0).any()
    if would_be_reordered or not are_distinct:
        return (*labels, "state"), np.hstack([vectors, position])
    return labels, vectors


def _stored_correction(source: Source, run: Run) -> list[Finding]:
    correction = _settings.standard_state_correction(run.metadata_text)
    if not correction:
        return []
    message = f"{source.name} stores a standard-state correction of " + energy_text(
        correction, ".4f"
    )
    message += ", which is not in this leg's value"
    remedy = "for a binding free energy, add it to this leg as a `constant`, as YANK does"
    return [Finding("standard-state", message, "info", source.name, remedy)]


def _shortfall(source: Source, run: Run) -> list[Finding]:
    last = len(run.energies) - 1
    if last < run.last_iteration:
        cause = f"it ends at iteration {last}, but claims to hold {run.last_iteration}"
        return [run_incomplete(source.name, cause)]
    planned = _settings.planned_iterations(run.options_text)
    if planned is None or last >= planned:
        return []
    cause = f"the run stopped at iteration {last:,} of the {planned:,} planned"
    if _settings.may_stop_early(run.options_text):
        cause += ", perhaps because it reached its target error"
    return [run_incomplete(source.name, cause)]


def _usable_iterations(source: Source, run: Run, warnings: list[Finding]) -> np.ndarray:
    """Iteration 0 is the starting structure, and no sample."""
    n_rows, _, n_states = run.energies.shape
    first = max(run.weights_settled, 1)
    if first >= n_rows:
        raise source.error(f"SAMS was still tuning its weights at the last iteration, {n_rows - 1}")
    if run.still_tuning:
        message = (
            f"{source.name}: SAMS never left its first stage, so all its samples were drawn while "
            "the weights were still changing fast"
        )
        remedy = "run longer, or loosen its flatness threshold"
        warnings.append(Finding("not-production", message, "caution", source.name, remedy))
    elif first > 1:
        message = f"{source.name}: left out the iterations before {first}, the first stage of SAMS"
        warnings.append(Finding("not-production", message, "info", source.name))
    iterations = np.arange(first, n_rows)
    sampled = run.sampled[first:]
    has_state = ((sampled >= 0) & (sampled < n_states)).all(axis=1)
    has_energies = np.nan_to_num(run.energies[first:], posinf=1, neginf=1).any(axis=(1, 2))
    written = has_state & has_energies
    if not written.any():
        raise source.error("no iteration has both its states and its energies")
    if not written.all():
        lost = iterations[~written]
        message = (
            f"{source.name}: dropped {len(lost):,} of the iterations, the first being {lost[0]}: "
            "their states or energies were not written"
        )
        warnings.append(Finding("rows-dropped", message, place=f"{source.name}:{lost[0]}"))
    return np.compress(written, iterations)


def _by_neighbourhood(replica: Frames) -> list[Frames]:
    """Its frames at each state, listing only the states at which energies were computed there."""
    parts = []
    for state in np.unique(replica.sampled):
        visits = replica.take(replica.sampled == state)
        computed = ~np.isnan(visits.values).all(axis=0)
        columns = np.union1d(np.flatnonzero(computed), [state]).tolist()
        parts.append(
            replace(
                visits,
                values=visits.values[:, columns],
                states=tuple(replica.states[k] for k in columns),
                sampled=columns.index(state),
            )
        )
    return parts
