"""Warnings, advice, and the verdict that warnings add up to."""

from collections.abc import Iterable
from typing import Any, Literal, NamedTuple

Severity = Literal["info", "caution", "unreliable"]
Verdict = Literal["ok", "caution", "unreliable"]


class Finding(NamedTuple):
    """A warning about the data or a result.

    Attributes:
        code: A short, stable name such as `poor-overlap`.
        message: The place, the figure and what to do.
        severity: What it does to the verdict; `info` leaves it `ok`.
        place: The file, state or interval concerned, for programs.
    """

    code: str
    message: str
    severity: Severity = "caution"
    place: str = ""


class Advice(NamedTuple):
    """Something that would improve a result.

    Attributes:
        code: A short, stable name such as `insert-window`.
        message: The advice in words.
        data: The same for programs: lambdas, factors, sample counts.
    """

    code: str
    message: str
    data: dict[str, Any]


def verdict_of(findings: Iterable[Finding]) -> Verdict:
    """The worst severity among `findings`, or `ok`."""
    severities = {finding.severity for finding in findings}
    if "unreliable" in severities:
        return "unreliable"
    return "caution" if "caution" in severities else "ok"
