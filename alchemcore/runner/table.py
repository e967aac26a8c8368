"""Results as flat rows, and as CSV."""

import csv
import io
import json
from typing import Any

from alchemcore.runner.results import Record, Results
from alchemcore.text import printable

_RESULT_KEYS = ("delta_f", "uncertainty", "from_lambda", "to_lambda", "units")
_NETWORK_KEYS = ("delta_f", "uncertainty", "outlier", "component", "aligned", "experimental")
_REPEAT_KEYS = ("within_run_uncertainty", "between_repeat_uncertainty", "repeat_spread")


def _result_row(result: Record) -> Record:
    overlap = result["overlap"] or {}
    return {
        **{key: result[key] for key in _RESULT_KEYS},
        "overlap_scalar": overlap.get("scalar"),
        "overlap_eigenvalues": overlap.get("eigenvalues"),
        **result["provenance"],
        "verdict": result["verdict"],
        "warnings": " ".join(dict.fromkeys(warning["code"] for warning in result["warnings"])),
        **{key: result[key] for key in _REPEAT_KEYS if key in result},
    }


def rows(results: Results) -> list[Record]:
    if results.single:
        return [_result_row(result) for result in results.results]
    found = [
        {"kind": "leg", "leg": result["leg"], **_result_row(result)} for result in results.results
    ]
    for failure in results.failures:
        if failure["leg"] is not None:
            named = {key: failure[key] for key in ("leg", "estimator")}
            found.append({"kind": "failure", **named, "warnings": failure["message"]})
    for one in results.combined:
        keys = ("estimator", "delta_f", "uncertainty", "units", "verdict")
        found.append({"kind": "combination", "leg": one["name"], **{key: one[key] for key in keys}})
    network = results.network or {}
    for kind in ("edge", "ligand"):
        for one in network.get(f"{kind}s", ()):
            row = {"kind": kind, "leg": one.get("name") or f"{one['from']}~{one['to']}"}
            row.update({key: network[key] for key in ("estimator", "units")})
            found.append(row | {key: one[key] for key in _NETWORK_KEYS if key in one})
    return found


def _cell(value: Any) -> str:
    if value is None:
        return ""
    if not isinstance(value, str):
        return json.dumps(value)
    # A spreadsheet would run text that starts like a formula.
    return "'" * value.lstrip().startswith(("=", "+", "-", "@")) + printable(value)


def as_csv(results: Results) -> str:
    found = rows(results)
    columns = list(dict.fromkeys(key for row in found for key in row))
    stream = io.StringIO()
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows([_cell(row.get(key)) for key in columns] for row in found)
    return stream.getvalue()
