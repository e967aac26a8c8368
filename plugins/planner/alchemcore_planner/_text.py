"""A plan in words and tables, for the terminal and for a notebook."""

import textwrap
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from alchemcore.data import format_lambda
from alchemcore.text import counted, printable, some

Record = Mapping[str, Any]
_MOST_LEGS = 12
_MOST_SCHEDULES = 2
_MOST_FAULTS = 8


class Table(NamedTuple):
    heading: list[str]
    rows: list[list[str]]


def table_lines(table: Table) -> Iterator[str]:
    rows = [[printable(cell) for cell in row] for row in (table.heading, *table.rows)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        yield ("  " + "  ".join(map(str.ljust, row, widths))).rstrip()


def blocks(plan: Record, verbose: bool) -> Iterator[str | Table]:
    if plan["first"]:
        yield "First, mend these:"
        yield from map(_item, plan["first"] if verbose else plan["first"][:_MOST_FAULTS])
        if not verbose and plan["first"][_MOST_FAULTS:]:
            yield _item(f"and {len(plan['first']) - _MOST_FAULTS} more; --verbose shows all")
        yield ""
    if plan["campaign"]:
        yield from _campaign(plan["campaign"], plan["units"], verbose)
    if verbose or len(plan["plans"]) <= _MOST_SCHEDULES:
        for own in plan["plans"]:
            yield from _leg(own, plan)
    else:
        ranked = sorted(plan["plans"], key=lambda own: -own["gain"])
        better = [f"{own['leg']} ({own['gain']:.1f} times)" for own in ranked if own["gain"] > 1.5]
        if better:
            yield _wrapped(f"A new schedule would also lower the variance of {some(better, 4)}.")
        yield "--verbose gives each leg's windows."


def _wrapped(text: str) -> str:
    return textwrap.fill(printable(text), 100, break_on_hyphens=False, break_long_words=False)


def _item(text: str) -> str:
    return "  - " + _wrapped(text).replace("\n", "\n    ")


def _time(time_ps: float | None) -> str:
    if time_ps is None:
        return "-"
    return f"{time_ps:.4g} ps" if time_ps < 1000 else f"{time_ps / 1000:.4g} ns"


def _buys(plan: Record, units: str) -> str:
    factor = plan["cost_factor"]
    cost = "at the same cost" if abs(factor - 1) < 0.02 else f"at {factor:.2g} times the cost"
    return f"±{plan['present_uncertainty']:.2g} becomes ±{plan['uncertainty']:.2g} {units} {cost}"


def _leg(plan: Record, whole: Record) -> Iterator[str | Table]:
    name, is_same_cost = plan["leg"], abs(plan["cost_factor"] - 1) < 0.02
    if plan["kind"] != "schedule" and is_same_cost:
        yield from (_wrapped(f"{name}: nothing more is needed."), "")
        return
    if plan.get("about_as_good"):
        verdict = "about as good as" if plan["gain"] > 0.8 else "better than"
        yield _wrapped(f"{name}: the present schedule is {verdict} the one below.")
    if not (plan.get("about_as_good") and is_same_cost and plan["gain"] > 0.8):
        yield _wrapped(f"{name}: {_buys(plan, whole['units'])}.")
    yield from map(_item, plan["notes"])
    if plan["kind"] == "switches":
        more = plan["more_switches"]
        yield f"  Run {more['forward']} more forward and {more['reverse']} more reverse switches."
    elif plan["kind"] == "repeats":
        yield f"  Add {counted(plan['more_repeats'], 'repeat')} to its {plan['repeats']}."
    else:
        yield _windows(plan)
        each = f", in each of {plan['repeats']} repeats" if plan["repeats"] > 1 else ""
        steps = "further steps" if plan["kind"] == "extension" else "steps"
        yield from ("", f"To paste, with {steps} of {whole['timestep_fs']:g} fs{each}:")
        yield plan["paste"]
    yield ""


def _windows(plan: Record) -> Table:
    labels = [label.removesuffix("-lambda") for label in plan["lambda_labels"]]
    table = Table([f"lambda ({', '.join(labels)})" if labels[1:] else "lambda", "time"], [])
    if plan["kind"] == "extension":
        table.heading[1:] = ["time in all", "add"]
    if "acceptance" in plan:
        table.heading.append("swaps accepted with the next")
    for k, window in enumerate(plan["windows"]):
        lambdas = window["lambda"]
        row = [
            format_lambda(tuple(lambdas) if lambdas[1:] else lambdas[0]),
            _time(window["time_ps"]),
        ]
        if plan["kind"] == "extension":
            row.append(_time(window["extra_ps"] or None))
        if "acceptance" in plan:
            row.append("".join(f"{share:.0%}" for share in plan["acceptance"][k : k + 1]))
        table.rows.append(row)
    return table


def _campaign(campaign: Record, units: str, verbose: bool) -> Iterator[str | Table]:
    yield _wrapped(f"The typical error of the {campaign['answers']}: {_buys(campaign, units)}.")
    yield _wrapped(f"Costs are {campaign['cost_basis']}.")
    legs = [leg for leg in campaign["legs"] if leg["factor"] > 1.001 or not campaign["extend"]]
    shown = legs if verbose else legs[:_MOST_LEGS]
    rows = []
    for leg in shown:
        action = f"run {leg['factor']:.2g} times as long"
        if abs(leg["factor"] - 1) < 0.05:
            action = "as it is"
        if more := leg["repeats"] - leg["present_repeats"]:
            action = f"add {counted(more, 'repeat')}"
            if not campaign["extend"]:
                action = f"run {leg['repeats']} repeats"
        times = [_time(leg["present_time_ps"]), _time(leg["time_ps"])]
        rows.append([leg["leg"], f"{leg['cost']:.2g}", *times, action])
    if rows:
        yield Table(["leg", "cost", "spent", "planned", ""], rows)
    if len(shown) < len(legs):
        yield f"  and {len(legs) - len(shown):,} that get less; --verbose shows all"
    if campaign["new_edges"]:
        yield from ("", "New edges; their noise is a guess, and their chemistry is unchecked:")
    for edge in campaign["new_edges"]:
        saved = edge["variance_saved"]
        gain = f" ({saved:.0%} less variance)" if saved and saved >= 0.005 else ""
        yield _item(f"{edge['from']} -> {edge['to']} {edge['why']}{gain}")
    yield ""
