"""The JSON output: writing it, and opening it again."""

import json
import os

from alchemcore.errors import ParseError
from alchemcore.io.files import read_document
from alchemcore.results.codec import Json, JsonObject, from_json
from alchemcore.results.estimate import SCHEMA_VERSION, EstimatorResult
from alchemcore.results.run import RunResult
from alchemcore.results.view import Results

ONLY_LEG = "main"
"""The name of a leg that has none of its own."""


def as_json(results: Results) -> str:
    document = dict(results)
    if results.single:
        document = {key: value for key, value in results.results[0].items() if key != "leg"}
    return json.dumps(document, indent=2, allow_nan=False) + "\n"


def read_json(path: str) -> Results:
    """The records are those of the file, unchanged. They are checked against the typed form."""
    document = _parse(path)
    version = document.get("schema_version") if isinstance(document, dict) else None
    if version is None or not ("results" in document or "delta_f" in document):
        raise ParseError(f"{path}: is JSON, but not a result that alchemcore wrote")
    if version != SCHEMA_VERSION:
        raise ParseError(
            f"{path}: has schema_version {version!r}, and this alchemcore reads version "
            f"{SCHEMA_VERSION}"
        )
    if "results" not in document:
        return _single(document, path)
    run = from_json(RunResult, document, f"{path}: the document")
    document["verdict_basis"] = run.verdict_basis  # releases before 0.3.0 did not save it
    return Results(**{key: document[key] for key in (*Results([]), "extras") if key in document})


def _parse(path: str) -> Json:
    size = os.path.getsize(path) if os.path.isfile(path) else 0
    text = read_document(path, path, limit=size).rstrip("\x1a\0")
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        raise ParseError(
            f"{path}, line {error.lineno}: not a whole JSON result: {error.msg}"
        ) from None
    except (ValueError, RecursionError) as error:
        raise ParseError(f"{path}: not a JSON result: {error}") from None


def _single(record: JsonObject, path: str) -> Results:
    """The output of one estimator's own command."""
    result = from_json(EstimatorResult, record, f"{path}: the result")
    leg = {
        "name": ONLY_LEG,
        "inputs": list(result.provenance.inputs),
        "recommended": result.estimator,
        "left_out": {},
        "reused": False,
        "verdict": result.verdict,
    }
    where = {"leg": ONLY_LEG, "repeat": None, "estimator": result.estimator}
    return Results(
        [{"leg": ONLY_LEG, **record}],
        legs=[leg],
        warnings=[{**warning, **where} for warning in record.get("warnings", [])],
        verdict=result.verdict,
        single=True,
    )
