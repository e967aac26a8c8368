"""Files of work values that were integrated elsewhere."""

import re
from dataclasses import dataclass
from typing import Literal, NamedTuple

from alchemcore import (
    ConfigError,
    Contents,
    Finding,
    Source,
    StatePoint,
    SwitchingTrajectory,
    option,
    rows_dropped,
    thermal_energy,
)
from alchemcore.io import parse_number

_SEPARATORS = (re.compile(rb"[\s;]+"), re.compile(rb"[\s;,]+"))
_ENDS_IN_A_NUMBER = re.compile(rb'\d\.?[" \t;]*$', re.MULTILINE)
_MINUS_SIGN = "\u2212".encode()


@dataclass(frozen=True)
class WorkOptions:
    """The `[parsers.work]` table."""

    unit: Literal["kt", "kcal", "kj"] | None = option(None, "The unit of a work file; required.")
    reverse_sign: Literal["own", "forward"] = option(
        "own",
        "Reverse works are those of the 1-to-0 switch, or negated to 0-to-1 as pmx has them.",
        needs={"reverse": True},
    )


class _Entry(NamedTuple):
    """One line. Its name is text, a switch's number, or empty."""

    name: bytes
    work: float


def _entry(line: bytes) -> _Entry | None:
    """A comma may be a decimal one, so it is tried as a separator only in the second place."""
    for separator in _SEPARATORS[: 2 if b"," in line else 1]:
        *names, last = [field.strip(b'"') for field in separator.split(line.strip(b" \t;"))]
        value = parse_number(last.replace(_MINUS_SIGN, b"-"))
        if value is None:
            continue
        is_numbered = len(names) == 1 and names[0].isdigit()
        if is_numbered or all(parse_number(name) is None for name in names):
            return _Entry(b" ".join(names), value)
    return None


def _lines(data: bytes) -> list[tuple[int, bytes]]:
    numbered = enumerate(map(bytes.strip, data.split(b"\n")), 1)
    return [(number, line) for number, line in numbered if line and not line.startswith(b"#")]


class WorkParser:
    """Work values, one on each line, alone or after a name."""

    name = "work"
    Options = WorkOptions
    gives = ("switches",)
    fallback = True

    def detect(self, head: bytes) -> bool:
        if not _ENDS_IN_A_NUMBER.search(head, endpos=8000):  # as most files in a folder do not
            return False
        if re.search(rb"(?m)^@", head):  # a plot for xmgrace, such as barint.xvg
            return False
        entries = [_entry(line[:500]) for _, line in _lines(head[:8000])[:40]]
        read = [entry for entry in entries if entry and b"=" not in entry.name]
        return bool(read) and len(read) >= 2 * len(entries) / 3

    def read(self, source: Source, options: WorkOptions) -> Contents:
        if options.unit is None:
            raise ConfigError(
                f"{source.name}: a work file does not state its unit; give --work-unit kj, kcal or "
                "kt, or `unit` under [parsers.work]"
            )
        temperature_k = source.temperature(None)
        start, end = StatePoint(0, temperature_k), StatePoint(1, temperature_k)
        if source.reverse:
            start, end = end, start
        scale = 1 / thermal_energy(temperature_k, options.unit)
        if source.reverse and options.reverse_sign == "forward":
            scale = -scale
        switches, bad, repeated, seen = [], [], [], set()
        for index, (number, line) in enumerate(_lines(source.data)):
            entry = _entry(line)
            if entry is None or not abs(entry.work) < 1e100:
                heading = index == 0 and entry is None and not re.search(rb"\d[.,]\d", line)
                if not heading:
                    bad.append(number)
            elif entry.name and entry in seen:
                repeated.append(number)
            else:
                seen.add(entry)
                work, label = entry.work * scale, entry.name.decode("utf-8", "replace")
                switches.append(
                    SwitchingTrajectory(start, end, work, source=source.name, label=label)
                )
        if not switches:
            raise source.error("holds no work value", bad[0] if bad else None)
        warnings = rows_dropped(source.name, bad, "not a finite number, or a name and one")
        if repeated:
            message = (
                f"{source.name}: {len(repeated)} line(s) from line {repeated[0]} on repeat "
                "earlier ones, and count once"
            )
            warnings.append(Finding("duplicate-input", message, "info", source.name, topic="lines"))
        return Contents(switches, warnings)
