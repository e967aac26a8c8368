"""Results for the terminal."""

import textwrap
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

from alchemcore.data import format_lambda
from alchemcore.runner.results import Record, Results
from alchemcore.text import counted, printable, some, with_error

_WIDTH = 100
_LEGS_IN_FULL = 2
_MOST_ADVICE = 6
_SETTINGS = ("remove_burnin", "auto_equilibrate", "decorrelate", "fast", "conservative", "nskip")


def as_text(results: Results) -> str:
    lines = _single(results.results[0]) if results.single else _run(results)
    return "".join(printable(line).rstrip() + "\n" for line in lines)


def _wrapped(label: str, text: str) -> list[str]:
    indent = " " * len(label)
    options: dict[str, Any] = {"break_long_words": False, "break_on_hyphens": False}
    return textwrap.wrap(
        printable(text), _WIDTH, initial_indent=label, subsequent_indent=indent, **options
    )


def _columns(rows: Sequence[Sequence[str]], indent: str = "  ") -> Iterator[str]:
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        yield indent + "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True))


def _value(record: Record) -> str:
    return with_error(record["delta_f"], record["uncertainty"])


def _shown(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.6f}"
    return "n/a" if value is None else str(value).lower() if isinstance(value, bool) else str(value)


def _verdict(verdict: str, warnings: Sequence[Record]) -> str:
    codes = dict.fromkeys(w["code"] for w in warnings if w["severity"] != "info")
    return verdict + (f" ({', '.join(codes)})" if codes else "")


def _details(result: Record) -> Iterator[tuple[str, str]]:
    """The estimator's own words and side results."""
    for key, value in result["details"].items():
        if isinstance(value, str):
            yield key, value
        elif isinstance(value, dict) and "delta_f" in value:
            overlap = value.get("overlap_scalar")
            more = "" if overlap is None else f", overlap {overlap:.3f}"
            yield (
                key,
                f"{with_error(value['delta_f'], value.get('uncertainty'))} {result['units']}{more}",
            )
        elif isinstance(value, dict) and all(type(count) is int for count in value.values()):
            yield key, ", ".join(f"{name}: {count}" for name, count in value.items())


def _single(result: Record) -> Iterator[str]:
    provenance, units = result["provenance"], result["units"]
    rows = [
        ("delta_f", f"{_shown(result['delta_f'])} {units}"),
        (
            "uncertainty",
            _shown(result["uncertainty"]) + f" {units}" * (result["uncertainty"] is not None),
        ),
        *((key, format_lambda(result[key])) for key in ("from_lambda", "to_lambda")),
        *(
            [("lambda_labels", ", ".join(result["lambda_labels"]))]
            if result["lambda_labels"]
            else []
        ),
        ("estimator", provenance["estimator"]),
        *_details(result),
        ("temperature_k", f"{provenance['temperature_k']:g}"),
    ]
    keys = ["windows", "samples_in", "samples_after_burnin", "samples_kept"]
    keys += ["u_nk_observable"] * bool(provenance["u_nk_observable"])
    keys += _SETTINGS if provenance["samples_kept"] < provenance["samples_in"] else ()
    rows += [(key, _shown(provenance[key])) for key in keys]
    if overlap := result["overlap"]:
        rows.append(("overlap_scalar", _shown(overlap["scalar"])))
        rows.append(("overlap_eigenvalues", ", ".join(f"{x:.4f}" for x in overlap["eigenvalues"])))
    rows.append(("verdict", _verdict(result["verdict"], result["warnings"])))
    for key, text in rows + [("advice", item["message"]) for item in result["advice"]]:
        yield from _wrapped(f"{key}: ", text)


def _run(results: Results) -> Iterator[str]:
    by_leg: dict[str, dict[str, Record]] = defaultdict(dict)
    for result in results.results:
        by_leg[result["leg"]][result["provenance"]["estimator"]] = result
    if results.network:
        yield from _network(results.network)
    yield from _combined(results.combined)
    if len(results.legs) <= _LEGS_IN_FULL:
        for leg in results.legs:
            yield from _leg(leg, by_leg[leg["name"]])
    elif not results.network:
        yield from _leg_table(results.legs, by_leg)
    for failure in results.failures:
        parts = (failure.get(key) for key in ("leg", "combination", "repeat", "estimator"))
        yield from _wrapped("Failed: ", f"{' '.join(filter(None, parts))}: {failure['message']}")
    yield from _wrapped("Verdict: ", _verdict(results.verdict, results.warnings))
    yield from _next_steps(results)


def _leg(leg: Record, found: dict[str, Record]) -> Iterator[str]:
    if not found:
        yield from (f"{leg['name']}: missing", "")
        return
    best = found[leg["recommended"]]
    provenance, units = best["provenance"], best["units"]
    method = provenance["estimator_options"].get("uncertainty")
    how = leg["recommended"] + (f", {method} error" if method not in (None, "none") else "")
    yield f"{leg['name']}: {_value(best)} {units} ({how})"
    kept, total = provenance["samples_kept"], provenance["samples_in"]
    yield from _wrapped(
        "  ",
        f"lambda {format_lambda(best['from_lambda'])} to {format_lambda(best['to_lambda'])}, "
        f"{provenance['temperature_k']:g} K, {counted(len(provenance['inputs']), 'file')} "
        f"({', '.join(provenance['parsers'])}) from {some(leg['inputs'], 2)}, "
        f"{kept:,} of {total:,} samples kept",
    )
    if "repeats" in best:
        errors = [
            best[key]
            for key in ("within_run_uncertainty", "between_repeat_uncertainty", "repeat_spread")
        ]
        within, between, spread = ("n/a" if error is None else f"{error:.2g}" for error in errors)
        yield from _wrapped("  repeats: ", some(map(_value, best["repeats"]), 10))
        yield f"  error of the mean: {within} within runs, {between} between them (spread {spread})"
    for key, text in _details(best):
        yield from _wrapped(f"  {key}: ", text)
    if best["overlap"]:
        yield f"  overlap: scalar {best['overlap']['scalar']:.3f}" + _weakest(best["edges"])
    if len(found) > 1:
        yield from _columns([(name, _value(one), _remark(one)) for name, one in found.items()])
    reasons = defaultdict(list)
    for name, reason in leg["left_out"].items():
        reasons[reason].append(name)
    if reasons:
        yield from _wrapped(
            "  left out: ", "; ".join(f"{', '.join(n)} ({why})" for why, n in reasons.items())
        )
    yield ""


def _weakest(edges: list[Record]) -> str:
    overlaps = [edge["overlap"] for edge in edges if edge["overlap"] is not None]
    return f", at least {min(overlaps):.3f} between neighbours" if overlaps else ""


def _remark(result: Record) -> str:
    remarks = ["last state to first"] * result["reversed"]
    remarks += [_verdict(result["verdict"], result["warnings"])] * (result["verdict"] != "ok")
    return "; ".join(remarks)


def _leg_table(legs: list[Record], by_leg: dict[str, dict[str, Record]]) -> Iterator[str]:
    results = [result for found in by_leg.values() for result in found.values()]
    best = [leg["recommended"] for leg in legs if leg["recommended"]]
    names = list(dict.fromkeys([*best, *(r["provenance"]["estimator"] for r in results)]))
    rows = [[f"leg ({results[0]['units']})" if results else "leg", *names, "files", "verdict"]]
    for leg in legs:
        found = by_leg[leg["name"]]
        files = len(found[leg["recommended"]]["provenance"]["inputs"]) if found else "-"
        cells = [_value(found[name]) if name in found else "-" for name in names]
        rows.append([leg["name"], *cells, str(files), leg["verdict"] if found else "missing"])
    yield from _columns(rows, "")
    for leg in legs:
        one = by_leg[leg["name"]].get(leg["recommended"], {})
        if one.get("repeat_spread") is not None:
            within = one["within_run_uncertainty"]
            yield (
                f"{leg['name']}: {len(one['repeats'])} repeats, spread {one['repeat_spread']:.2g}; "
                f"error {'n/a' if within is None else f'{within:.2g}'} within runs"
            )
    if backwards := {r["provenance"]["estimator"] for r in results if r["reversed"]}:
        yield f"{some(sorted(backwards))} runs from the last state to the first."
    reasons = {name: why for leg in reversed(legs) for name, why in leg["left_out"].items()}
    if reasons:
        yield from _wrapped(
            "Left out: ", "; ".join(f"{name} ({why})" for name, why in reasons.items())
        )
    yield ""


def _combined(combined: list[Record]) -> Iterator[str]:
    groups = defaultdict(list)
    for record in combined:
        groups[record["name"]].append(record)
    for name, (best, *others) in groups.items():
        units = f" {best['units']}" * (best["delta_f"] is not None)
        yield f"{name}: {_value(best)}{units} ({best['estimator']})"
        terms = [
            f"{f:+g}".removesuffix("1" * (abs(f) == 1)) + f" {leg}"
            for leg, f in best["terms"].items()
        ]
        yield from _wrapped("  = ", " ".join(terms).removeprefix("+ "))
        for constant in best["constants"]:
            yield f"  {constant['label']}: {constant['value']:+.4f} {best['units']} (included)"
        if others:
            yield from _wrapped(
                "  ", "; ".join(f"{one['estimator']} {_value(one)}" for one in others)
            )
        yield ""


def _network(network: Record) -> Iterator[str]:
    def number(value: float | None) -> str:
        return "-" if value is None else f"{value:.2f}"

    yield f"Ligands ({network['units']}, {network['estimator']}; each part has a mean of zero)"
    measured = any(ligand["experimental"] is not None for ligand in network["ligands"])
    rows = [["ligand", "part", "delta_f", "aligned", "experimental"]]
    for ligand in network["ligands"]:
        part = "-" if ligand["component"] is None else str(ligand["component"] + 1)
        compared = [number(ligand[key]) for key in ("aligned", "experimental")]
        rows.append([ligand["name"], part, _value(ligand), *compared])
    yield from _columns([row[: 5 if measured else 3] for row in rows])
    for key, label in (("rmse", "RMSE"), ("mue", "MUE"), ("kendall_tau", "Kendall's tau")):
        if found := (network["statistics"] or {}).get(key):
            value, low, high = map(number, found.values())
            yield f"  {label} {value} (95%: {low} to {high})"
    yield from ("", "Edges")
    rows = [["edge", "delta_f", "fitted", ""]]
    for edge in network["edges"]:
        name = f"{edge['from']} -> {edge['to']}"
        rows.append([name, _value(edge), number(edge["fitted"]), "outlier" * edge["outlier"]])
    yield from _columns(rows)
    cycles = sorted(network["cycles"], key=lambda c: -abs(c["closure"]) / (c["uncertainty"] or 1))
    if cycles:
        yield from ("", f"Cycle closure (the worst of {len(cycles)})")
        yield from _columns(
            [
                [" -> ".join(c["ligands"]), with_error(c["closure"], c["uncertainty"])]
                for c in cycles[:5]
            ]
        )
    yield ""


def _next_steps(results: Results) -> Iterator[str]:
    """The remedy of each kind of fault, and then the advice."""
    several = len(results.legs) > 1
    faults: dict[str, list[Record]] = defaultdict(list)
    for warning in results.warnings:
        if warning["severity"] != "info" and not warning["code"].endswith(("-failed", "-missing")):
            faults[warning["code"]].append(warning)
    steps = []
    for code, found in faults.items():
        places = some(
            dict.fromkeys(w["leg"] if several and w["leg"] else w["place"] for w in found), 3
        )
        steps.append(
            f"{code}{f' at {places}' * bool(places)}: {found[0]['message'].rpartition('; ')[2]}"
        )
    advice = [
        (item["code"] == "drop-windows", f"{result['leg']}: " * several + item["message"])
        for result in results.results
        for item in result["advice"]
    ]
    advice.sort(key=lambda item: item[0])
    steps += [message for _, message in advice[:_MOST_ADVICE]]
    if len(advice) > _MOST_ADVICE:
        steps.append(f"{len(advice) - _MOST_ADVICE} more pieces of advice are in the JSON output.")
    if steps:
        yield "Next:"
    for step in steps:
        yield from _wrapped("  - ", step)
