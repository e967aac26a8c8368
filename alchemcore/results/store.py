"""Finished jobs on disk: one JSON file each, named by a key of everything that decides it."""

import json
import os
import re
from dataclasses import replace
from typing import NamedTuple

from alchemcore.errors import CoreError, ParseError
from alchemcore.io.files import opened
from alchemcore.io.writing import write_atomically
from alchemcore.results.codec import ENERGY_MARK, Json, JsonObject, from_json, to_json
from alchemcore.results.run import JobResult, Outcome
from alchemcore.units import Energy

FORMAT_VERSION = 1


class StoredJob(NamedTuple):
    """An entry of the store. `written` is in seconds since 1970."""

    outcome: Outcome
    written: float
    all_repeats: tuple[str, ...] = ()  # that its leg was to have


def digest(value: Json) -> str:
    """The SHA-256 of `value` as JSON. Objects count as their attributes."""
    import hashlib

    return hashlib.sha256(json.dumps(value, sort_keys=True, default=vars).encode()).hexdigest()


def is_entry(name: str) -> bool:
    return bool(re.fullmatch(r"[0-9a-f]{64}\.json", name))


def save(
    folder: str, key: str, outcome: Outcome, written: float, all_repeats: tuple[str, ...] = ()
) -> None:
    summary = to_json(outcome.result, lambda value: {ENERGY_MARK: float(value)})
    unasked = summary.pop("unasked")
    for record in summary["results"]:
        record["counts"] = record["provenance"]["estimator"] not in unasked
    name = outcome.leg if outcome.repeat is None else f"{outcome.leg} [{outcome.repeat}]"
    entry = {
        "format": FORMAT_VERSION,
        "leg": name,
        "repeat": outcome.repeat,
        "all_repeats": all_repeats,
        "inputs": outcome.inputs,
        "written": written,
        "checksum": digest([key, summary]),
        "summary": summary,
    }
    write_atomically(os.path.join(folder, f"{key}.json"), json.dumps(entry))


def find(folder: str, key: str) -> JobResult | None:
    """None if there is no entry, or it is damaged."""
    try:
        return read_entry(os.path.join(folder, f"{key}.json")).outcome.result
    except CoreError:
        return None


def read_entry(path: str) -> StoredJob:
    """Raises `CoreError` if the file is damaged, or of a later format."""
    with opened(path, path) as stream:
        text = stream.read()
    key = os.path.basename(path).removesuffix(".json")
    try:
        entry = json.loads(text)
        if entry["format"] != FORMAT_VERSION:
            raise ParseError(
                f"{path}: is a stored leg of format {entry['format']!r}, and this alchemcore "
                f"reads format {FORMAT_VERSION}"
            )
        if entry["checksum"] != digest([key, entry["summary"]]):
            raise ParseError(f"{path}: its checksum is wrong: it was changed, or renamed")
        return _stored_job(json.loads(text, object_hook=_unmarked), path)
    except (ValueError, LookupError, TypeError, RecursionError) as error:
        raise ParseError(f"{path}: is not a whole stored leg: {error}") from error


def _unmarked(record: JsonObject) -> Json:
    return Energy(record[ENERGY_MARK]) if ENERGY_MARK in record else record


def _stored_job(entry: JsonObject, path: str) -> StoredJob:
    result = from_json(JobResult, entry["summary"], f"{path}: summary")
    counted = [record["counts"] for record in entry["summary"]["results"]]
    unasked = [r.estimator for r, counts in zip(result.results, counted, strict=True) if not counts]
    result = replace(result, unasked=tuple(unasked))
    leg, repeat = str(entry["leg"]), entry.get("repeat")
    if "repeat" not in entry and (named := re.fullmatch(r".+ \[([^][]+)\]", leg)):
        repeat = named[1]  # release 0.1.0 gave it only as part of the name
    if repeat is not None:
        leg = leg.removesuffix(f" [{repeat}]")
    inputs = tuple(map(str, entry.get("inputs") or result.results[0].provenance.inputs))
    written = float(entry.get("written") or os.path.getmtime(path))
    all_repeats = tuple(map(str, entry.get("all_repeats") or ()))
    return StoredJob(Outcome(leg, repeat, inputs, result, reused=True), written, all_repeats)
