"""A run as flat rows, for a table."""

from dataclasses import asdict
from typing import Any

from alchemcore.results import (
    CombinedResult,
    EstimatorResult,
    NetworkResult,
    Provenance,
    RunResult,
    plain,
)

JsonObject = dict[str, Any]


def flat_rows(run: RunResult, single: bool) -> list[JsonObject]:
    """With `single`, the rows do not say what kind they are, or of which leg."""
    if single:
        rows = [_result_row(result) | _stage_columns(result) for result in run.results]
    else:
        rows = [{"kind": "leg", "leg": r.leg, **_result_row(r)} for r in run.results]
        # The means come first, and leave the columns in the order of the legs' rows.
        blank = dict.fromkeys(rows[0]) if rows else {}
        means = [blank | _combination_row(total) for total in run.combined if total.repeats]
        sums = [_combination_row(total) for total in run.combined if not total.repeats]
        rows = means + rows + _failure_rows(run) + sums
        if run.network:
            rows += _network_rows(run.network)
        rows += [row for result in run.results for row in _stage_rows(result)]
    return [plain(row, float) for row in rows]


def _result_row(result: EstimatorResult) -> JsonObject:
    row: JsonObject = {
        "delta_f": result.delta_f,
        "uncertainty": result.uncertainty,
        "from_lambda": result.from_lambda,
        "to_lambda": result.to_lambda,
        "units": result.units,
        "overlap_scalar": result.overlap and result.overlap.scalar,
        "overlap_eigenvalues": result.overlap and result.overlap.eigenvalues,
        **_provenance_columns(result.provenance),
        "verdict": result.verdict,
        "warnings": " ".join(dict.fromkeys(warning.code for warning in result.warnings)),
    }
    if result.repeats is not None:
        row["within_run_uncertainty"] = result.within_run_uncertainty
        row["between_repeat_uncertainty"] = result.between_repeat_uncertainty
        row["repeat_spread"] = result.repeat_spread
    return row


def _provenance_columns(provenance: Provenance) -> JsonObject:
    """As in the JSON, the keys of `[prep]` stand among the others."""
    columns: JsonObject = {}
    for key, value in asdict(provenance).items():
        columns.update(value if key == "prep" else {key: value})
    return columns


def _stage_columns(result: EstimatorResult) -> JsonObject:
    """A table without the column `kind` has one row for a result, so its stages go beside it."""
    columns: JsonObject = {}
    for stage in result.stages:
        columns[f"delta_f_{stage.name}"] = stage.delta_f
        columns[f"uncertainty_{stage.name}"] = stage.uncertainty
    return columns


def _stage_rows(result: EstimatorResult) -> list[JsonObject]:
    return [
        {
            "kind": "stage",
            "leg": result.leg,
            "stage": stage.name,
            "estimator": result.estimator,
            "delta_f": stage.delta_f,
            "uncertainty": stage.uncertainty,
            "from_lambda": stage.from_lambda,
            "to_lambda": stage.to_lambda,
            "units": result.units,
        }
        for stage in result.stages
    ]


def _failure_rows(run: RunResult) -> list[JsonObject]:
    return [
        {
            "kind": "failure",
            "leg": failure.leg,
            "estimator": failure.estimator,
            "warnings": failure.message,
        }
        for failure in run.failures
        if failure.leg is not None
    ]


def _combination_row(total: CombinedResult) -> JsonObject:
    row: JsonObject = {
        "kind": "combination",
        "leg": total.name,
        "estimator": total.estimator,
        "delta_f": total.delta_f,
        "uncertainty": total.uncertainty,
        "units": total.units,
        "verdict": total.verdict,
    }
    if total.repeats:
        row["within_run_uncertainty"] = total.within_run_uncertainty
        row["between_repeat_uncertainty"] = total.between_repeat_uncertainty
        row["repeat_spread"] = total.repeat_spread
        row["repeats"] = total.repeats
    if total.boresch:
        row["boresch_integral"] = sum(part.factor * part.integral for part in total.boresch)
        row["boresch_closed_form"] = sum(part.factor * part.closed_form for part in total.boresch)
    if total.kd:
        row["kd_molar"] = total.kd.molar
        row["kd_low_molar"] = total.kd.low_molar
        row["kd_high_molar"] = total.kd.high_molar
    return row


def _network_rows(network: NetworkResult) -> list[JsonObject]:
    shared = {"estimator": network.estimator, "units": network.units}
    rows: list[JsonObject] = [
        {
            "kind": "edge",
            "leg": edge.name,
            **shared,
            "delta_f": edge.delta_f,
            "uncertainty": edge.uncertainty,
            "outlier": edge.outlier,
            "experimental": edge.experimental,
            "experimental_uncertainty": edge.experimental_uncertainty,
            "repeat_spread": edge.repeat_spread,
        }
        for edge in network.edges
    ]
    rows += [
        {
            "kind": "ligand",
            "leg": ligand.name,
            **shared,
            "delta_f": ligand.delta_f,
            "uncertainty": ligand.uncertainty,
            "component": ligand.component,
            "aligned": ligand.aligned,
            "experimental": ligand.experimental,
            "experimental_uncertainty": ligand.experimental_uncertainty,
            "widened_by": ligand.widened_by,
        }
        for ligand in network.ligands
    ]
    return rows
