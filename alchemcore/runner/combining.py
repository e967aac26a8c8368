"""Signed sums of legs, and the network built from them."""

import math
from collections import defaultdict
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from alchemcore.analysis import network as graph
from alchemcore.data import Finding, Floats, same_temperature
from alchemcore.errors import StateError
from alchemcore.io.finding import natural_key
from alchemcore.runner.collecting import in_units, verdict
from alchemcore.runner.payload import energy
from alchemcore.runner.results import Record
from alchemcore.runner.settings import Combination, Config, Edge, Network
from alchemcore.text import counted, some, with_error
from alchemcore.units import UNIT_LABELS, thermal_energy

_MIXED = "recommended"
_FEWEST_MEASURED = 3


class _Sum(NamedTuple):
    """A value in kT, and its error as a multiple of each independent result's."""

    value: float
    errors: dict[Any, float] | None
    temperature_k: float
    constants: list[tuple[str, float]]

    @property
    def uncertainty(self) -> float | None:
        return None if self.errors is None else math.hypot(*self.errors.values())


class Campaign:
    """The results of all legs, in kT, and what is made of them."""

    def __init__(self, config: Config, results: list[Record], legs: list[Record]) -> None:
        self.config, self.unit = config, config.output.units
        self.results: dict[str, dict[str, Record]] = defaultdict(dict)
        for result in results:
            self.results[result["leg"]][result["provenance"]["estimator"]] = result
        self.legs = {leg["name"]: leg for leg in legs}
        self.failures: list[Record] = []
        self.warnings: list[Record] = []

    def warn(self, finding: Finding) -> None:
        self.warnings.append({**finding._asdict(), "leg": None})

    def fail(self, name: str, message: str) -> None:
        self.failures.append({"leg": None, "combination": name, "message": message})
        self.warn(Finding("result-missing", f"{name}: {message}", "unreliable", name))

    def result(self, leg: str, estimator: str) -> Record | None:
        best = self.legs.get(leg, {}).get("recommended", "")
        return self.results[leg].get(best if estimator == _MIXED else estimator)

    def estimators(self, legs: Iterable[str]) -> list[str]:
        """Those that every leg has, the recommended first; else each leg's own best."""
        present = [leg for leg in legs if self.results[leg]]
        if not present:
            return list(self.config.settings.estimators) or [_MIXED]
        asked = list(self.config.settings.estimators)
        best = [self.legs[leg]["recommended"] for leg in present]
        names = list(dict.fromkeys([*best, *self.results[present[0]]]))
        common = [name for name in names if all(name in self.results[leg] for leg in present)]
        return common + [name for name in asked if name not in common] if common else [_MIXED]

    def sum(self, combination: Combination, estimator: str) -> _Sum:
        """Raises `StateError` if a leg has no result, or the legs differ in temperature."""
        if missing := self.missing(combination, estimator):
            raise StateError(f"needs {some(missing)}, which gave no result")
        found = {leg: self.result(leg, estimator) or {} for leg in combination.legs}
        heat = {leg: result["provenance"]["temperature_k"] for leg, result in found.items()}
        if not same_temperature(min(heat.values()), max(heat.values())):
            listed = some(f"{leg} at {t:g} K" for leg, t in heat.items())
            raise StateError(f"legs at different temperatures cannot be summed: {listed}")
        temperature_k = min(heat.values())
        constants = [
            (label, value / thermal_energy(temperature_k, unit))
            for label, value, unit in combination.constants
        ]
        total = sum(value for _, value in constants)
        errors: dict[Any, float] = defaultdict(float)
        for leg, result in found.items():
            factor = combination.legs[leg] * (-1 if result["reversed"] else 1)
            total += factor * result["delta_f"]
            # Two names for the same data are one result.
            errors[result["delta_f"], result["uncertainty"]] += factor * (
                result["uncertainty"] or 0
            )
        known = all(result["uncertainty"] is not None for result in found.values())
        return _Sum(total, errors if known else None, temperature_k, constants)

    def missing(self, combination: Combination, estimator: str) -> list[str]:
        return [leg for leg in combination.legs if self.result(leg, estimator) is None]

    def combined(self) -> list[Record]:
        records = []
        for name, combination in self.config.combinations.items():
            reasons = []
            for estimator in self.estimators(combination.legs):
                record: Record = {
                    "name": name,
                    "estimator": estimator,
                    **{"delta_f": None, "uncertainty": None, "units": UNIT_LABELS[self.unit]},
                    "terms": dict(combination.terms),
                    "constants": [],
                    "missing": self.missing(combination, estimator),
                    "verdict": "unreliable",
                }
                try:
                    record = self.filled(record, combination, self.sum(combination, estimator))
                except StateError as error:
                    reasons.append(str(error))
                records.append(record)
            if reasons and all(r["delta_f"] is None for r in records if r["name"] == name):
                self.fail(name, reasons[0])
        return records

    def filled(self, record: Record, combination: Combination, total: _Sum) -> Record:
        parts = [self.result(leg, record["estimator"]) or {} for leg in combination.legs]
        values = {
            "delta_f": energy(total.value),
            "uncertainty": energy(total.uncertainty),
            "constants": [{"label": label, "value": energy(v)} for label, v in total.constants],
            "verdict": verdict(warning for part in parts for warning in part["warnings"]),
        }
        return in_units({**record, **values}, total.temperature_k, self.unit)

    def network(self) -> Record | None:
        network = self.config.network
        if network is None:
            return None
        if network.passed_over:
            message = f"the network does not use these folders: {some(network.passed_over, 12)}"
            self.warn(Finding("file-skipped", message, "info", network.passed_over[0]))
        legs = [leg for edge in network.edges for leg in edge.combination.legs]
        estimator = network.estimator or self.estimators(legs)[0]
        rows, sums = [], {}
        for index, edge in enumerate(network.edges):
            row: Record = {"from": edge.start, "to": edge.end, "outlier": False}
            row.update(dict.fromkeys(("delta_f", "uncertainty", "fitted", "residual_sigmas")))
            rows.append({**row, "missing": self.missing(edge.combination, estimator)})
            if total := self.edge_sum(edge, estimator):
                sums[index] = total
                rows[-1].update(delta_f=energy(total.value), uncertainty=energy(total.uncertainty))
        heat = sorted(total.temperature_k for total in sums.values())
        if not heat or not same_temperature(heat[0], heat[-1]):
            span = (
                f"its edges are at {heat[0]:g} K to {heat[-1]:g} K"
                if heat
                else "no edge has a result"
            )
            self.fail("network", span)
            return None
        record = {"estimator": estimator, "units": "", "temperature_k": heat[0], "edges": rows}
        record.update(self.solve(network, rows, sums, heat[0]))
        return in_units(record, heat[0], self.unit)

    def edge_sum(self, edge: Edge, estimator: str) -> _Sum | None:
        try:
            total = self.sum(edge.combination, estimator)
            if not total.uncertainty:
                raise StateError("has no error bar, so it cannot be weighted in the network")
        except StateError as error:
            self.fail(f"{edge.start}~{edge.end}", str(error))
            return None
        return total

    def solve(
        self, network: Network, rows: list[Record], sums: dict[int, _Sum], heat: float
    ) -> Record:
        used = [rows[index] for index in sums]
        names = sorted({row[key] for row in used for key in ("from", "to")}, key=_by_name)
        number = {name: k for k, name in enumerate(names)}
        ends = np.array([[number[row["from"]], number[row["to"]]] for row in used])
        values = np.array([total.value for total in sums.values()])
        problem = (len(names), ends, values, _covariance(list(sums.values())))
        fit = graph.fit_network(*problem)
        for row, fitted, score in zip(used, fit.fitted, fit.scores, strict=True):
            row.update(fitted=energy(fitted), residual_sigmas=float(score))
        for group in graph.find_outliers(*problem, self.config.settings.checks.false_alarm_rate):
            self.flag([used[k] for k in group])
        if fit.components.max():
            firsts = [names[k] for k in np.unique(fit.components, return_index=True)[1]]
            message = (
                f"the network falls into {counted(len(firsts), 'part')} (around {some(firsts)}); "
                "ligands of different parts cannot be compared; add an edge between them"
            )
            self.warn(Finding("network-disconnected", message))
        scale = thermal_energy(heat, network.measured_unit)
        measured = np.array([network.measured.get(name, np.nan) / scale for name in names])
        placed, statistics = self.compare(network, fit, measured, names)
        errors = np.sqrt(np.maximum(np.diag(fit.covariance), 0))
        columns = {
            "delta_f": fit.values,
            "uncertainty": errors,
            "aligned": placed,
            "experimental": measured,
        }
        ligands: list[Record] = [
            {"name": name, "component": int(fit.components[k])}
            | {key: energy(column[k]) for key, column in columns.items()}
            for k, name in enumerate(names)
        ]
        lost = {row[key] for row in rows for key in ("from", "to")} - set(names)
        ligands += [{**dict.fromkeys(ligands[0]), "name": name} for name in sorted(lost)]
        cycles = [
            {
                "ligands": [names[k] for k in nodes],
                "closure": energy(total),
                "uncertainty": energy(error),
            }
            for nodes, total, error in graph.find_cycles(*problem)
        ]
        return {"ligands": ligands, "cycles": cycles, "statistics": statistics}

    def flag(self, rows: list[Record]) -> None:
        for row in rows:
            row["outlier"] = True
        names, first = some(f"{row['from']}~{row['to']}" for row in rows), rows[0]
        what = f"one of the edges {names}, which the cycles cannot tell apart,"
        if len(rows) == 1:
            what = f"the edge {names} ({with_error(first['delta_f'], first['uncertainty'])} kT)"
        message = (
            f"{what} contradicts the rest of the network; it is still in the fit, and biases the "
            "ligands near it; rerun it, or leave it out"
        )
        self.warn(Finding("edge-outlier", message, place=names))

    def compare(
        self, network: Network, fit: graph.NetworkFit, measured: Floats, names: list[str]
    ) -> tuple[Floats, Record | None]:
        """The values moved onto the measured mean of each component, and the statistics."""
        known, placed = np.isfinite(measured), np.full(len(measured), np.nan)
        for note in network.unread:
            self.warn(Finding("experimental-missing", f"{note}; it is left out", "info"))
        if (network.measured or network.unread) and not known.all():
            message = f"no experimental value for {some(np.array(names)[~known], 12)}"
            self.warn(Finding("experimental-missing", message, "info"))
        for component in np.unique(fit.components[known]):
            inside = fit.components == component
            placed[inside] = fit.values[inside] + (measured - fit.values)[inside & known].mean()
            known[inside] &= (inside & known).sum() > 1  # one value only fixes the offset
        if known.sum() < _FEWEST_MEASURED:
            return placed, None
        found = graph.compare_with_experiment(
            fit.values[known], measured[known], fit.components[known]
        )
        statistics: Record = {"ligands": int(known.sum())}
        for name, numbers in found.items():
            marked = numbers if name == "kendall_tau" else map(energy, numbers)
            statistics[name] = dict(zip(("value", "low", "high"), marked, strict=True))
        return placed, statistics


def _by_name(name: str) -> Any:
    return natural_key(name), name


def _covariance(sums: list[_Sum]) -> Floats:
    columns: dict[Any, int] = {}
    for total in sums:
        for key in total.errors or ():
            columns.setdefault(key, len(columns))
    loadings = np.zeros((len(sums), len(columns)))
    for row, total in zip(loadings, sums, strict=True):
        for key, error in (total.errors or {}).items():
            row[columns[key]] = error
    return loadings @ loadings.T
