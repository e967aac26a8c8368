"""Results for the terminal."""

import json
from collections import defaultdict
from collections.abc import Iterator

from alchemcore import Results
from alchemcore.results import CombinedResult, RunResult
from alchemcore.text import counted, printable, some
from alchemcore_text._intervals import interval_lines
from alchemcore_text._layout import BASIS, verdict_with_codes, wrapped
from alchemcore_text._legs import leg_lines, leg_table, worth_showing
from alchemcore_text._network import network_lines
from alchemcore_text._single import single_lines
from alchemcore_text._sums import combined_lines

_LEGS_IN_FULL = 2
_MOST_STEPS = 2
_MOST_FAILURES = 3
_FAILURES = ("leg-failed", "estimator-failed", "plugin-failed", "result-missing")


def as_text(results: Results) -> str:
    run, verbose = results.typed, bool(results.output.get("verbose"))
    with_kcal = results.output.get("units") == "kt" and "units" not in results.output.get(
        "given", ()
    )
    if results.single:
        lines = single_lines(run.results[0], verbose)
    else:
        lines = _run_lines(run, verbose, with_kcal)
    if results.output.get("intervals"):
        lines = iter([*lines, *_interval_tables(run, verbose)])
    return "".join(printable(line).rstrip() + "\n" for line in lines)


def _interval_tables(run: RunResult, verbose: bool) -> Iterator[str]:
    by_leg = run.by_leg()
    for leg in run.legs:
        results = by_leg[leg.name]
        yield from interval_lines(results if verbose else worth_showing(leg, results))


def _run_lines(run: RunResult, verbose: bool, with_kcal: bool) -> Iterator[str]:
    if run.network:
        yield from network_lines(run.network, with_kcal, verbose)
    by_leg = run.by_leg()
    hidden = {result.estimator for result in run.results}
    for leg in run.legs:
        hidden -= set(by_leg[leg.name] if verbose else worth_showing(leg, by_leg[leg.name]))
    answers = run.answers()
    sums: dict[str, list[CombinedResult]] = {name: [] for name in answers}  # they come first
    for total in run.combined:
        if total.estimator not in hidden and (verbose or total.name in answers):
            sums.setdefault(total.name, []).append(total)
    sums = {name: own or answers[name] for name, own in sums.items()}
    yield from combined_lines(sums, run, with_kcal, in_full=verbose)
    is_answered = run.network or any(not best.repeats for best, *_ in answers.values())
    if is_answered and not verbose:
        yield from _other_legs(run)
    elif len(run.legs) <= _LEGS_IN_FULL:
        for leg in run.legs:
            yield from leg_lines(leg, by_leg[leg.name], verbose, with_kcal)
    else:
        yield from leg_table(run, verbose)
    for name, extra in (run.extras or {}).items():
        yield from wrapped(f"{name}: ", json.dumps(extra, ensure_ascii=False))
    failures = run.failures if verbose else run.failures[:_MOST_FAILURES]
    for failure in failures:
        names = (failure.leg, failure.combination, failure.repeat, failure.estimator)
        yield from wrapped("Failed: ", f"{' '.join(filter(None, names))}: {failure.message}")
    if len(failures) < len(run.failures):
        yield f"Failed: {len(run.failures) - len(failures):,} more; --verbose lists them."
    if len(run.legs) > _LEGS_IN_FULL or is_answered:
        yield from _factors(run)
    yield from wrapped("Verdict: ", verdict_with_codes(w.finding for w in run.warnings))
    if run.results and run.verdict_basis in BASIS:
        yield f"  {BASIS[run.verdict_basis]}"
    steps = _remedies(run) + _advice(run, verbose, best_only=bool(is_answered) and not verbose)
    shown = steps if verbose else steps[:_MOST_STEPS]
    if len(shown) < len(steps):
        yield f"Next ({len(shown)} of {len(steps)}; --verbose shows all):"
    elif steps:
        yield "Next:"
    for step in shown:
        yield from wrapped("  - ", step)


def _other_legs(run: RunResult) -> Iterator[str]:
    """Below the answers, only the legs that are flagged, or that are in no answer."""
    names = _short_names([leg.name for leg in run.legs])
    if flagged := [names[leg.name] for leg in run.legs if leg.verdict != "ok"]:
        yield from wrapped(f"Flagged, of {counted(len(run.legs), 'leg')}: ", some(flagged, 8))
    waiting = list(run.answers())
    for edge in run.network.edges if run.network else ():
        waiting += edge.terms
    parts = {total.name: [*total.terms, *total.left_out] for total in run.combined}
    used = set()
    while waiting:
        used.add(name := waiting.pop())
        waiting += [part for part in parts.get(name, ()) if part not in used]
    if unused := [names[leg.name] for leg in run.legs if leg.name not in used]:
        yield from wrapped("In no total: ", f"{some(unused, 4)}; --verbose shows every leg")


def _factors(run: RunResult) -> Iterator[str]:
    """By how much the scatter of repeats has widened the error bars of each kind of leg."""
    factors = defaultdict(list)
    for result in run.recommended().values():
        if result.scatter:
            factors[result.scatter.like or "legs"].append(result.scatter.factor)
    texts = []
    for like, own in factors.items():
        texts.append(
            f"{like} " + " to ".join(dict.fromkeys(f"{f:.1f}" for f in (min(own), max(own))))
        )
    if any(max(own) >= 1.05 for own in factors.values()):
        yield from wrapped("Repeats widen the error bars by: ", some(texts, 4))


def _short_names(names: list[str]) -> dict[str, str]:
    """Without the folders that every name has."""
    shared = set.intersection(*(set(name.split("/")) for name in names)) if names[1:] else set()
    return {name: "/".join(p for p in name.split("/") if p not in shared) or name for name in names}


def _remedies(run: RunResult) -> list[str]:
    """One line for each kind of fault, the worst first. Failures have their own lines."""
    faults, short = defaultdict(list), _short_names([leg.name for leg in run.legs])
    for warning in sorted(run.warnings, key=lambda w: w.finding.severity != "unreliable"):
        code = warning.finding.code
        if warning.finding.severity != "info" and code not in _FAILURES:
            faults[code].append(warning)
    steps = []
    for code, warnings in faults.items():
        several_legs = len(run.legs) > 1
        places = [short[w.leg] if several_legs and w.leg else w.finding.place for w in warnings]
        where = some(dict.fromkeys(places), 3)
        first = warnings[0].finding
        action = first.remedy or first.message
        steps.append(f"{code} at {where}: {action}" if where else f"{code}: {action}")
    return steps


def _advice(run: RunResult, verbose: bool, best_only: bool) -> list[str]:
    """With `best_only`, none for the estimators that are not in the answer."""
    best = {leg.name: leg.recommended for leg in run.legs}
    alike = defaultdict(list)  # the legs that get each piece of advice
    for result in run.results:
        if not best_only or result.estimator == best.get(result.leg or ""):
            for advice in result.advice:
                order = (advice.code != "run-repeats", bool(advice.data.get("optional")))
                alike[order, advice.message].append(result.leg or "")
    needed: list[str] = []
    optional: list[str] = []
    for ((_, is_optional), message), legs in sorted(alike.items(), key=lambda item: item[0][0]):
        text = f"{some(dict.fromkeys(legs), 2)}: {message}" if len(run.legs) > 1 else message
        (optional if is_optional else needed).append(text)
    return needed + optional if verbose else needed
