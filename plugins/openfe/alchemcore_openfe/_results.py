"""The JSON of one transformation. It is read as plain data: nothing that it names is imported."""

import json
import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from alchemcore import Contents, Energy, ReportedEstimate, Source, run_incomplete, thermal_energy
from alchemcore.data import Finding, energy_text
from alchemcore_openfe._cycles import CORRECTION, RELATIVE, sums_with
from alchemcore_openfe._model import PROTEINS, model_of

Json = Any
_UNITS = {"kilocalorie_per_mole": "kcal", "kilojoule_per_mole": "kj"}
_UNITS |= {"kilocalorie / mole": "kcal", "kilojoule / mole": "kj"}
_SETUP = "_setup"
_SAME_KT = 0.02


def read_result(source: Source, text: str) -> Contents:
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        return _left_out(source, f"its JSON is cut or damaged ({error})")
    try:
        return _contents(source, document)
    except (LookupError, TypeError, ValueError, AttributeError, OverflowError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else str(error)
        return _left_out(source, f"it is not laid out as an OpenFE result ({cause})")


def _left_out(source: Source, cause: str) -> Contents:
    warning = run_incomplete(source.name, f"{cause}; it was left out")
    return Contents(warnings=[warning], skipped="an OpenFE result with no estimate")


def _contents(source: Source, document: Json) -> Contents:
    if isinstance(document, list):
        result = _resolved(document)
    elif document.get("estimate", 0) is None:
        return _left_out(source, "the run failed, and has no estimate")
    else:
        result = document.get("protocol_result", document)
    if not result["__qualname__"].endswith("ProtocolResult"):
        return Contents(skipped="an OpenFE file that is no result")
    legs = result["data"]
    if all(isinstance(units, list) for units in legs.values()):  # repeats, with no legs above them
        legs = {"": legs}
    units = {leg: _only_generations(repeats) for leg, repeats in legs.items()}
    sampled = {leg: own for leg, own in units.items() if not leg.endswith(_SETUP)}
    if not any(sampled.values()):
        return _left_out(source, "no run in it has finished")
    method = _method(sampled)
    if method is None:
        protocol = result["__qualname__"].removesuffix("ProtocolResult")
        return Contents(skipped=f"a result of OpenFE's protocol {protocol}, which is not read")
    records = []
    for leg, own in sampled.items():
        setups = list(units.get(leg + _SETUP, {}).values())
        for number, (run, unit) in enumerate(own.items()):
            # Each repeat has its own restraints. If some failed, only their mean can be given.
            own_setups = setups[number : number + 1] if len(setups) == len(own) else setups
            records.append(_estimate(source, method, leg, run, unit, own_setups))
    stored = document.get("estimate") if isinstance(document, dict) else None
    if stored and (doubt := _against_stored(source, records, stored)):
        records = [replace(record, warnings=[doubt]) for record in records]
    return Contents(records)


def _only_generations(repeats: Json) -> dict[str, Json]:
    for units in repeats.values():
        if len(units) != 1:
            raise ValueError(f"a repeat has {len(units)} generations, and only one is read")
    return {run: units[0] for run, units in repeats.items()}


def _method(legs: dict[str, dict[str, Json]]) -> str | None:
    """By the layout, as other packages derive protocols from OpenFE's under names of their own."""
    units = [unit for own in legs.values() for unit in own.values()]
    if not any("unit_estimate" in unit["outputs"] for unit in units):
        return None
    inputs = _inputs(units[0])
    if set(legs) == {""}:
        return RELATIVE if "ligandmapping" in inputs else None
    if "alchemical_components" not in inputs:
        return None
    if set(legs) == {"solvent", "vacuum"}:
        return "AbsoluteSolvation"
    if set(legs) == {"solvent", "complex"}:
        return "SepTop" if inputs["alchemical_components"]["stateB"] else "AbsoluteBinding"
    return None


def _against_stored(
    source: Source, records: list[ReportedEstimate], stored: Json
) -> Finding | None:
    """OpenFE's own total shows whether every part of the file has been understood."""
    first, values = records[0], defaultdict(list)
    for record in records:
        if record.delta_f is None:
            return None
        values[record.leg].append(record.delta_f)
    factors: Mapping[str, float]
    factors = {first.leg: 1.0} if first.method == RELATIVE else next(iter(first.sums.values()))
    if not factors.keys() <= values.keys():
        return None
    ours = sum(factor * float(np.mean(values[leg])) for leg, factor in factors.items())
    theirs = _in_kt(stored, first.temperature_k)
    if not abs(ours - theirs) > _SAME_KT:
        return None
    message = f"{source.name}: its parts add up to " + energy_text(ours, ".2f")
    message += ", but the estimate that it stores is " + energy_text(theirs, ".2f")
    remedy = "it may hold a correction that is not read; use the stored value until that is clear"
    return Finding("estimate-differs", message, "unreliable", source.name, remedy)


def _resolved(pairs: list[Json]) -> Json:
    """The last of a list of [key, object], with each reference replaced by the earlier object."""
    known: dict[str, Json] = {}
    for key, entry in pairs:
        waiting = [entry]
        while waiting:
            parent = waiting.pop()
            for place, child in parent.items() if isinstance(parent, dict) else enumerate(parent):
                if isinstance(child, dict) and ":gufe-key:" in child:
                    parent[place] = known[child[":gufe-key:"]]
                elif isinstance(child, dict | list):
                    waiting.append(child)
        known[key] = entry
    return pairs[-1][1]


def _inputs(unit: Json) -> dict[str, Json]:
    """The unit's inputs, over those of the setup that came before it in newer versions."""
    setup = unit["inputs"].get("setup_results") or unit["inputs"].get("setup") or {}
    return {**setup.get("inputs", {}), **unit["inputs"]}


def _molecules(inputs: Json, method: str) -> list[Json]:
    if method == RELATIVE:
        mapping = inputs["ligandmapping"]
        mapping = mapping[0] if isinstance(mapping, list) else mapping
        return [mapping["componentA"], mapping["componentB"]]
    changed = inputs["alchemical_components"]
    return [changed["stateA"][0], *changed["stateB"][:1]]


def _phase(components: list[Json]) -> str:
    classes = {component["__qualname__"] for component in components}
    if classes.intersection(PROTEINS):
        return "complex"
    return "solvent" if "SolventComponent" in classes else "vacuum"


def _kelvin(quantity: Json) -> float:
    value, unit = quantity.get("magnitude", quantity.get("val")), quantity["unit"]
    if unit != "kelvin":
        raise ValueError(f"the temperature is in {unit}")
    return float(value)


def _in_kt(quantity: Json, temperature_k: float) -> float:
    if quantity is None:
        return math.nan
    if quantity["unit"] not in _UNITS:
        raise ValueError(f"an energy is in {quantity['unit']}")
    return float(quantity["magnitude"]) / thermal_energy(temperature_k, _UNITS[quantity["unit"]])


def _least_overlap(overlap: Json) -> float | None:
    """Across any boundary. Newer files compress the matrix; its scalar then gives a limit."""
    if not overlap or "matrix" not in overlap:
        return None
    matrix = overlap["matrix"]
    size, raw = int(matrix["shape"][0]), matrix["bytes"]["latin-1"].encode("latin-1")
    if size < 2:
        return None
    if matrix["dtype"] == "float64" and len(raw) == 8 * size**2 and raw[:4] != b"(\xb5/\xfd":
        values = np.frombuffer(raw, "<f8").reshape(size, size)
        return min(float(values[:cut, cut:].sum()) for cut in range(1, size))
    # A chain whose neighbours all overlap by x has a scalar of at least 2 x (1 - cos(pi / size)).
    scalar = overlap["scalar"]
    if not isinstance(scalar, float):
        return None
    return max(scalar, 0.0) / (4 * math.sin(math.pi / (2 * size)) ** 2)


def _correction(unit: Json, temperature_k: float) -> float:
    outputs = unit["outputs"].items()
    corrections = [value for key, value in outputs if key.startswith(CORRECTION) and value]
    return sum(_in_kt(value, temperature_k) for value in corrections)


def _estimate(
    source: Source, method: str, leg: str, run: str, unit: Json, setups: list[Json]
) -> ReportedEstimate:
    inputs, outputs = _inputs(unit), unit["outputs"]
    settings = inputs["protocol"]["settings"] if "protocol" in inputs else inputs["settings"]
    temperature_k = source.temperature(_kelvin(settings["thermo_settings"]["temperature"]))
    components = list(inputs["stateA"]["components"].values())
    leg = leg or _phase(components)
    names = tuple(str(m["molprops"].get("ofe-name", "")) for m in _molecules(inputs, method))
    if not all(names):  # the atoms tell a molecule with no name from the others
        names = tuple(map(_stand_in_name, _molecules(inputs, method)))
    correction = _correction(unit, temperature_k)
    if setups and not correction:  # OpenFE 1.7 to 1.10 keep SepTop's with the setup
        correction = float(np.mean([_correction(setup, temperature_k) for setup in setups]))
    delta_f = _in_kt(outputs.get("unit_estimate"), temperature_k) + correction
    error = _in_kt(outputs.get("unit_estimate_error"), temperature_k)
    samples = outputs.get("trajectory") or outputs.get("nc")
    count = outputs.get("production_iterations")
    return ReportedEstimate(
        delta_f if math.isfinite(delta_f) else None,
        error if 0 < error < math.inf else None,
        temperature_k,
        ligands=names,
        leg=leg,
        sums=sums_with(leg, method),
        method=method,
        run=run,
        sample_files=(str(samples["path"]),) if isinstance(samples, dict) else (),
        overlap=_least_overlap(outputs.get("unit_mbar_overlap")),
        effective_samples=count if isinstance(count, int | float) and count >= 0 else None,
        model=model_of(inputs, settings, leg, _molecules(inputs, method), names),
        details={CORRECTION: {"delta_f": Energy(correction)}} if correction else {},
        source=source.name,
    )


def _stand_in_name(molecule: Json) -> str:
    import zlib

    structure = json.dumps([molecule["atoms"], molecule["bonds"]]).encode()
    return str(molecule["molprops"].get("ofe-name") or f"unnamed-{zlib.crc32(structure):08x}")
