"""Reads the Free_Energy_BOX_*.dat files of GOMC."""

import re
from itertools import pairwise
from typing import Any

from alchemcore import (
    Contents,
    Finding,
    Frames,
    Parser,
    Source,
    StatePoint,
    hookimpl,
    rows_dropped,
    run_incomplete,
    thermal_energy,
)
from alchemcore.io import parse_number, read_table

__all__ = ["GomcParser"]
ALCHEMCORE_API = 1

_STATE = (
    rb"#\s*T\s*=\s*([^\s(]{1,30})\s*\(K\),\s*Lambda\s+State\s+(\d{1,6}):"
    rb"([^=\n]{1,200})=\s*\(([^)\n]{1,200})\)"
)
_LEGEND = rb"#\s*Steps[^\n]*"


class GomcParser:
    """The free-energy files of GOMC. A Monte Carlo run has no clock: `time_ps` counts steps."""

    name = "gomc"
    gives = ("dhdl", "u_nk")

    def detect(self, head: bytes) -> bool:
        return b"Lambda" in head and bool(re.search(_STATE, head))

    def read(self, source: Source, options: Any) -> Contents:
        headers = list(re.finditer(_STATE, source.data))
        if not headers:
            raise source.error("no line gives the temperature and the lambda state", 1)
        records: list[Frames] = []
        warnings: list[Finding] = []
        bounds = pairwise([*(header.start() for header in headers), len(source.data)])
        line = 1 + source.data.count(b"\n", 0, headers[0].start())
        for header, (start, stop) in zip(headers, bounds, strict=True):
            text = source.data[start:stop]
            records += _section(source, header, text, line, warnings)
            line += text.count(b"\n")
        if not records:
            reason = "a header and no rows"
            return Contents(
                warnings=warnings or [run_incomplete(source.name, reason)], skipped=reason
            )
        return Contents(records, warnings)


def _vector(source: Source, text: bytes, size: int, line: int) -> list[float]:
    parts = text.split(b",")
    if len(parts) == 2 * size:  # decimal commas
        parts = [b".".join(parts[k : k + 2]) for k in range(0, len(parts), 2)]
    values = [value for part in parts if (value := parse_number(part)) is not None]
    if len(values) != size or len(parts) != size:
        raise source.error(f"{text.decode('latin-1')!r} is not {size} lambdas", line)
    return values


def _section(
    source: Source, header: re.Match[bytes], text: bytes, line: int, warnings: list[Finding]
) -> list[Frames]:
    legend = re.search(_LEGEND, text)
    if legend is None:
        if text.strip().count(b"\n"):
            raise source.error("the line that names the columns is missing", line + 1)
        return []
    temperature_k = source.temperature(parse_number(header[1]))
    names = re.findall(rb"lambda\s+(\w+)", header[3])
    columns = re.sub(rb",\s+", b",", legend[0][1:]).split()
    foreign = {
        k: m[1] for k, c in enumerate(columns) if (m := re.fullmatch(rb"DelE\(L->\((.*)\)\)", c))
    }
    source.check_states(len(foreign))
    states = [
        StatePoint(_vector(source, lambdas, len(names), line + 1), temperature_k, index=k)
        for k, lambdas in enumerate(foreign.values())
    ]
    own = StatePoint(
        _vector(source, header[4], len(names), line), temperature_k, index=int(header[2])
    )
    matches = [k for k, state in enumerate(states) if state.matches(own)]
    if states and not matches:
        raise source.error(f"the sampled state {own} has no DelE column", line + 1)
    table = read_table(text, len(columns), line)
    warnings += rows_dropped(source.name, table.bad_lines, f"not the {len(columns)} numbers named")
    if not len(table.values):
        return []
    values = table.values / thermal_energy(temperature_k, "kj")
    shared: dict[str, Any] = {
        "time_ps": table.values[:, 0],
        "states": tuple(states or [own]),
        "sampled": own.index if own.index in matches else min(matches, default=0),
        "lambda_labels": tuple(f"{name.decode()}-lambda" for name in names),
        "lines": table.lines,
    }
    gradients = [
        k for n in names for k, c in enumerate(columns) if c.startswith(b"dU/dL(" + n + b"=")
    ]
    energy = next((values[:, k] for k, c in enumerate(columns) if c.startswith(b"Total_En")), None)
    records = (
        [Frames("dhdl", values[:, gradients], **shared)] if len(gradients) == len(names) else []
    )
    if len(states) > 1:  # Monte Carlo has no kinetic energy, so the total is the potential
        records.append(Frames("u_nk", values[:, list(foreign)], potential=energy, **shared))
    if not records:
        raise source.error("there are no dU/dL or DelE columns", line + 1)
    return records


@hookimpl
def alchemcore_parsers() -> list[Parser]:
    return [GomcParser()]
