"""How `Results` shows itself: as a few lines at the prompt, and as a table in a notebook."""

import html
from collections.abc import Iterator
from typing import NamedTuple

from alchemcore.results import RunResult
from alchemcore.text import concentration, printable, some, with_error
from alchemcore_text._layout import BASIS

_MOST_LINES = 12
_MOST_LEGS_WITH_ALL_ESTIMATORS = 2
_MOST_FINDINGS = 8
_MAIN_ROLES = ("sum", "mean", "ligand (relative)", "edge", "leg")
_HEADINGS = ("", "name", "estimator", "free energy", "verdict")


class _Row(NamedTuple):
    role: str  # one of _MAIN_ROLES, or "stage"; empty for a further estimator of a leg
    name: str
    estimator: str
    value: str
    verdict: str = ""


def _energy(value: float | None, error: float | None, units: str) -> str:
    return "no result" if value is None else f"{with_error(value, error)} {units}"


def _sum_rows(run: RunResult) -> Iterator[_Row]:
    """Each answer once, by its recommended estimator."""
    for name, (best, *_) in run.answers().items():
        value = _energy(best.delta_f, best.uncertainty, best.units)
        if best.kd:
            value += f", Kd {concentration(best.kd.molar)}"
        yield _Row("mean" if best.repeats else "sum", name, best.estimator, value, best.verdict)


def _ligand_rows(run: RunResult) -> Iterator[_Row]:
    if network := run.network:
        for ligand in network.ligands:
            value = _energy(ligand.delta_f, ligand.uncertainty, network.units)
            yield _Row("ligand (relative)", ligand.name, network.estimator, value)
        for edge in network.edges:
            value = _energy(edge.delta_f, edge.uncertainty, network.units)
            yield _Row("edge", f"{edge.start} -> {edge.end}", network.estimator, value)


def _leg_rows(run: RunResult) -> Iterator[_Row]:
    by_leg = run.by_leg()
    for leg in run.legs:
        best = by_leg[leg.name].get(leg.recommended or "")
        if best is None:
            yield _Row("leg", leg.name, "", "no result", leg.verdict)
            continue
        value = _energy(best.delta_f, best.uncertainty, best.units)
        yield _Row("leg", leg.name, best.estimator, value, leg.verdict)
        for stage in best.stages:
            value = _energy(stage.delta_f, stage.uncertainty, best.units)
            yield _Row("stage", stage.name, best.estimator, value)
        if len(run.legs) > _MOST_LEGS_WITH_ALL_ESTIMATORS:
            continue
        ends = (best.from_lambda, best.to_lambda)
        for other in by_leg[leg.name].values():
            # One that runs backwards, or over another range, would seem to disagree.
            if other is not best and (other.from_lambda, other.to_lambda) == ends:
                value = _energy(other.delta_f, other.uncertainty, other.units)
                yield _Row("", leg.name, other.estimator, value, other.verdict)


def _rows(run: RunResult) -> list[_Row]:
    return [*_sum_rows(run), *_ligand_rows(run), *_leg_rows(run)]


def as_lines(run: RunResult) -> str:
    """The verdict, and each sum, ligand and leg with its value."""
    faults = [w.finding.code for w in run.warnings if w.finding.severity != "info"]
    verdict: str = run.verdict
    if faults:
        verdict += f" ({some(dict.fromkeys(faults))})"
    lines = []
    for row in _rows(run):
        if row.role in _MAIN_ROLES:
            method = f" ({row.estimator})" if row.estimator else ""
            lines.append(printable(f"{row.role} {row.name}: {row.value}{method}"))
    if len(lines) > _MOST_LINES:
        lines[_MOST_LINES:] = [f"and {len(lines) - _MOST_LINES:,} more; see to_dataframe()"]
    return "\n".join([*lines, printable(f"verdict: {verdict}")])


def _element(tag: str, text: str, style: str = "") -> str:
    """A notebook would read the text between two dollar signs as a formula."""
    escaped = html.escape(printable(text)).replace("$", "<span>$</span>")
    return f'<{tag} style="text-align:left;{style}">{escaped}</{tag}>'


def as_html(run: RunResult) -> str:
    """A table of sums, ligands, legs and stages; then the verdict and its reasons."""
    parts = ["<div><table><thead><tr>", *(_element("th", text) for text in _HEADINGS)]
    parts.append("</tr></thead><tbody>")
    for row in _rows(run):
        style = "font-weight:bold" if row.role in _MAIN_ROLES else ""
        parts += ["<tr>", *(_element("td", cell, style) for cell in row), "</tr>"]
    parts += ["</tbody></table>", _element("p", f"Verdict: {run.verdict}")]
    if run.results and run.verdict_basis in BASIS:
        parts.append(_element("p", BASIS[run.verdict_basis]))
    reasons = []
    for warning in run.warnings:
        if warning.finding.severity != "info":
            leg = f"{warning.leg}: " if warning.leg and len(run.legs) > 1 else ""
            reasons.append(f"[{warning.finding.code}] {leg}{warning.finding.text}")
    if len(reasons) > _MOST_FINDINGS:
        reasons[_MOST_FINDINGS:] = [f"and {len(reasons) - _MOST_FINDINGS:,} more in `warnings`"]
    if reasons:
        parts += ["<ul>", *(_element("li", reason) for reason in reasons), "</ul>"]
    return "".join([*parts, "</div>"])
