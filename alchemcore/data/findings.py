"""Warnings, advice, and the verdict that warnings add up to."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any, Literal, NamedTuple, Self

from alchemcore.data.sentences import as_message, energy_text
from alchemcore.errors import PluginError
from alchemcore.text import some

Severity = Literal["info", "caution", "unreliable"]
Verdict = Literal["ok", "caution", "unreliable"]
SEVERITIES: tuple[Severity, ...] = ("info", "caution", "unreliable")
"""From the mildest to the worst."""
CLUTTER = "clutter"
"""The topic of the notes on files that are no data at all, such as a README."""
_EACH_HAS_ITS_OWN_CAUSE = ("option-unused", "plugin-failed", "repeat-left-out")


class _FindingTuple(NamedTuple):
    code: str
    message: str
    severity: Severity = "caution"
    place: str = ""


class Finding(_FindingTuple):
    """A warning about the data or a result. It unpacks as a tuple of its first four fields.

    Attributes:
        code: A short, stable name such as `poor-overlap`.
        message: What is wrong, with the place and the figure. Write its energies with
            `energy_text`, and they are given in the output unit.
        severity: What it does to the verdict: "info" leaves it `ok`, and "caution" and
            "unreliable" become it. Any other word raises `PluginError`.
        place: The file, state or interval concerned, for programs.
        remedy: What the user should do about it.
        topic: A short name that tells apart the different things that one code can say. Findings
            of one code, severity and topic are printed once, with their places.
        effect_kt: How far this may move the result, if that can be told. A caution with an
            effect that is too small to matter becomes a note.

    Examples:
        >>> Finding("few-samples", "lambda 0.5 has 3 samples", remedy="sample longer").text
        'lambda 0.5 has 3 samples; sample longer'
    """

    _remedy = ""
    _topic = ""
    _effect_kt: float | None = None

    def __new__(
        cls,
        code: str,
        message: str,
        severity: Severity = "caution",
        place: str = "",
        remedy: str = "",
        topic: str = "",
        effect_kt: float | None = None,
    ) -> Self:
        if severity not in SEVERITIES:
            raise PluginError(
                f"the finding {code!r} has the severity {severity!r}; use info, caution or "
                "unreliable"
            )
        finding = super().__new__(cls, str(code), as_message(message), severity, str(place))
        finding._remedy = str(remedy)
        finding._topic = str(topic)
        if effect_kt is not None and math.isfinite(effect_kt):
            finding._effect_kt = abs(float(effect_kt))
        return finding

    @property
    def remedy(self) -> str:
        return self._remedy

    @property
    def topic(self) -> str:
        return self._topic

    @property
    def effect_kt(self) -> float | None:
        return self._effect_kt

    @property
    def text(self) -> str:
        """The message and then the remedy, as the user reads them."""
        return f"{self.message}; {self.remedy}" if self.remedy else self.message

    def prefixed(self, words: str) -> Self:
        """The same finding with `words` before its message, which keeps its energies."""
        return self._replace(message=words + self.message)

    def sized(self, effect_kt: float, may_be_excused: bool = True) -> Self:
        """The same finding, which also says how far it may move the result.

        Give `may_be_excused=False` if the figure is too rough to make a note of a caution.
        """
        size = energy_text(effect_kt, ".2g") if math.isfinite(effect_kt) else "any amount"
        message = self.message + "; this may move the result by " + size
        return self._replace(message=message, effect_kt=effect_kt if may_be_excused else None)

    def _replace(self, /, **changes: object) -> Self:
        fields = {**self._asdict(), "remedy": self.remedy, "topic": self.topic}
        return type(self)(**{**fields, "effect_kt": self.effect_kt, **changes})

    def __repr__(self) -> str:
        return f"{super().__repr__()[:-1]}, remedy={self.remedy!r})"


class Advice(NamedTuple):
    """Something that would improve a result.

    Attributes:
        code: A short, stable name such as `insert-window`.
        message: The advice in words, with its energies written by `energy_text`.
        data: The same for programs: lambdas, factors, sample counts. JSON must be able to hold it.
    """

    code: str
    message: str
    data: dict[str, Any]

    def prefixed(self, words: str) -> Self:
        """The same advice with `words` before its message, which keeps its energies."""
        return self._replace(message=words + self.message)


def graded(serious: bool) -> Severity:
    """The severity of a fault: "unreliable" if it is serious, and else "caution"."""
    return "unreliable" if serious else "caution"


def worst(severities: Iterable[str]) -> Verdict:
    """The verdict that these severities, or these verdicts, add up to."""
    seen = set(severities)
    if "unreliable" in seen:
        return "unreliable"
    return "caution" if "caution" in seen else "ok"


def verdict_of(findings: Iterable[Finding]) -> Verdict:
    """The worst severity among `findings`, or `ok`."""
    return worst(finding.severity for finding in findings)


def folded(found: Iterable[tuple[str, Finding]]) -> Iterator[tuple[Finding, str]]:
    """Each finding that is the first of its kind, and its text with the places of the others.

    Each is given with the words that go before it, such as "complex: ".
    """
    kinds = defaultdict(list)
    for prefix, finding in found:
        # With no place, a list of places could not stand for it, so only its exact repeats fold.
        has_own_cause = not finding.place or finding.code in _EACH_HAS_ITS_OWN_CAUSE
        subject = finding.topic or (finding.text if has_own_cause else finding.remedy)
        kinds[finding.code, finding.severity, subject].append((prefix, finding))
    for (prefix, first), *others in kinds.values():
        text = prefix + first.text
        if others:
            places = [(words + other.place).removesuffix(": ") for words, other in others]
            listed = some(dict.fromkeys(filter(None, places)), 3)
            text += f" (and {len(others):,} more like it{', at ' + listed if listed else ''})"
        yield first, text
