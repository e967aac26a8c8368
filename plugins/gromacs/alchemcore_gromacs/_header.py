"""The headers of an xvg file: what each column holds, and the state and temperature."""

import functools
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from alchemcore import Source
from alchemcore.io import parse_number

_DATA_LINE = re.compile(rb"^[ \t]*[^\s#@&]", re.M)
_ENTRY = re.compile(r'^\s*@\s*(?:s(\d{1,6})\s+legend|(subtitle|title|xaxis))[^"\n]*"(.*)"', re.M)
_XMGR_LEGEND = re.compile(r"@\s*legend\s+string\s+(\d{1,6})")
_VERSION = re.compile(r"^#.*GROMACS.*(?:,|VERSION|version) +(\d{1,4})[-. ]", re.M)
_NUMBER = r"[-+]?\d+(?:[.,]\d*)?(?:[eEdD][-+]?\d+)?"
_TEMPERATURE = re.compile(rf"\bT\s*=\s*({_NUMBER})")
_TEMPERING = re.compile(rf"T\s*=\s*{_NUMBER}\s*\(K\)")
_LAST_VALUE = re.compile(rf"(?:^|[\s=])({_NUMBER})\)?\s*$")
_SYMBOLS = {
    r"\xl\f{}": "lambda",
    r"\8l\4": "lambda",
    "λ": "lambda",
    r"\xD\f{}": "Delta",
    r"\8D\4": "Delta",
    "Δ": "Delta",
}
_TIME_UNITS_PS = {"fs": 1e-3, "ns": 1e3, "us": 1e6}


class Gradient(NamedTuple):
    """A dH/dlambda column, with the component's name and lambda where its legend gives them."""

    column: int
    name: str | None = None
    lambda_value: float | None = None


class Foreign(NamedTuple):
    """A column of energy differences to the state at `lambdas`."""

    column: int
    lambdas: tuple[float, ...]


class EnergyColumn(NamedTuple):
    """The column of the total or the potential energy."""

    column: int
    name: str


@dataclass
class Header:
    """Columns are numbered as in the file: 0 is the time."""

    line: int
    title: str = ""
    version: int | None = None  # of GROMACS, as 5 or 2022
    subtitle: str | None = None
    time_unit_ps: float = 1.0
    columns: int = 0  # 0 if there are no legends
    state_column: int | None = None
    potential_column: int | None = None
    energy: EnergyColumn | None = None
    pv_column: int | None = None
    pv_unwritten: bool = False  # it has a legend, but the rows lack it
    gradients: list[Gradient] = field(default_factory=list)
    foreign: list[Foreign] = field(default_factory=list)

    @property
    def temperature_k(self) -> float | None:
        match = _TEMPERATURE.search(self.subtitle or "")
        return parse_number(match[1].rstrip(",")) if match else None

    @property
    def stated_lambdas(self) -> tuple[float, ...] | None:
        """The state in the subtitle. A run whose lambda moves has none."""
        _, symbol, rest = (self.subtitle or "").partition("lambda")
        return _vector(rest) if symbol and "=" in rest else None

    @property
    def legend_lambdas(self) -> tuple[float, ...] | None:
        """The state that the run started in, from the dH/dlambda legends."""
        values = [gradient.lambda_value for gradient in self.gradients]
        return None if not values or None in values else tuple(v or 0.0 for v in values)

    @property
    def state_index(self) -> int | None:
        match = re.search(r"state\s+(\d{1,6})", self.subtitle or "")
        return int(match[1]) if match else None

    @property
    def has_lambda_arrays(self) -> bool:
        return bool(self.foreign) or "Delta" in self.title

    @property
    def labels(self) -> tuple[str, ...] | None:
        names = [gradient.name for gradient in self.gradients if gradient.name]
        return tuple(names or re.findall(r"\w+-lambda", self.subtitle or "")) or None


@functools.lru_cache(maxsize=4096)
def _vector(text: str) -> tuple[float, ...] | None:
    """The number, or the parenthesised numbers, that `text` ends with."""
    if match := re.search(r"\(([^()]*)\)\s*$", text):
        parts = re.split(r",\s+" if re.search(r",\s", match[1]) else ",", match[1])
    elif match := _LAST_VALUE.search(text):
        parts = [match[1]]
    else:
        return None
    values = [parse_number(part) for part in parts]
    return None if None in values else tuple(value or 0.0 for value in values)


def _parse(text: str, line: int, source: Source) -> Header:
    for symbol, word in _SYMBOLS.items():
        text = text.replace(symbol, word)
    header, legends = Header(line), {}
    if version := _VERSION.search(text):
        header.version = int(version[1])
    for number, keyword, content in _ENTRY.findall(_XMGR_LEGEND.sub(r"@ s\1 legend", text)):
        content = " ".join(content[:1000].split())
        if number:
            legends[int(number) + 1] = content
        elif keyword == "xaxis":
            header.time_unit_ps = _TIME_UNITS_PS.get(content[-3:-1], 1.0)
        elif keyword == "title":
            header.title = content
        else:
            header.subtitle = content
    source.check_states(sum(legend.startswith("Delta") for legend in legends.values()))
    if legends and len(legends) != max(legends):
        absent = min(set(range(1, len(legends) + 2)) - set(legends)) - 1
        raise source.error(f"the legend of column s{absent} is missing", line)
    header.columns = len(legends) + 1 if legends else 0
    for column, legend in sorted(legends.items()):
        if foreign := _foreign(column, legend):
            header.foreign.append(foreign)
        else:
            _classify(header, column, legend, source)
    return header


@functools.lru_cache(maxsize=4096)  # the files of a leg list the same states
def _foreign(column: int, legend: str) -> Foreign | None:
    if not legend.startswith("Delta") or _TEMPERING.search(legend):
        return None
    lambdas = _vector(legend)
    return None if lambdas is None else Foreign(column, lambdas)


def _classify(header: Header, column: int, legend: str, source: Source) -> None:
    """A column that is no usable energy difference."""
    if legend.startswith("dH/d"):
        name, value = re.search(r"\w+-lambda", legend), _LAST_VALUE.search(legend)
        lambda_value = parse_number(value[1]) if value else None
        header.gradients.append(Gradient(column, name[0] if name else None, lambda_value))
    elif legend.startswith("Delta"):
        if _TEMPERING.search(legend):
            raise source.error(
                "this is simulated tempering, whose states differ in temperature; only states "
                "at one temperature can be analysed, so run with `simulated-tempering = no`",
                header.line,
            )
        raise source.error(f"no lambda in the legend {legend!r}", header.line)
    elif legend.startswith("Thermodynamic state"):
        header.state_column = column
    elif legend.startswith("pV"):
        header.pv_column = column
    elif "Energy" in legend:
        header.energy = EnergyColumn(column, legend.partition(" (")[0])
        if legend.startswith("Potential"):
            header.potential_column = column


def _next_header(data: bytes, start: int) -> int:
    while (at := data.find(b"@", start)) >= 0:
        line = data.rfind(b"\n", 0, at) + 1
        if not data[line:at].strip():
            return line
        start = data.find(b"\n", at) + 1
    return len(data)


def sections(source: Source) -> Iterator[tuple[Header, bytes, int]]:
    """Each header with the rows below it and their first line. Concatenated files have several."""
    data, start, line = source.data, 0, 1
    header = None
    while start < len(data):
        first_row = _DATA_LINE.search(data, start)
        body = first_row.start() if first_row else len(data)
        stop = _next_header(data, body)
        parsed = _parse(data[start:body].decode("utf-8", "replace"), line, source)
        if header is None or parsed.columns or parsed.subtitle is not None:
            header = parsed
        yield header, data[body:stop], line + data.count(b"\n", start, body)
        if stop < len(data):
            line += data.count(b"\n", start, stop)
        start = stop
