"""Which columns of a table of measurements hold the values and their errors."""

import re
from typing import NamedTuple

from alchemcore.errors import ConfigError, ParseError
from alchemcore.text import some, suggest
from alchemcore_network._quantities import ERROR_WORDS, OTHER_AFFINITY, Scale, scale_of, unit_named
from alchemcore_network._spreadsheet import Row, cleaned, folded, number_in

_VALUE_WORDS = r"(?<![a-z])(exp|value|measured)"
_DIFFERENCE = r"(?<![a-z])(ddg|δδg)(?![a-z])"
_INTERVAL = r"(?<![a-z])(ci|conf\w*|fold|lower|upper)(?![a-z])|\d ?%|\d ?(sigma|\u03c3|sd)"


class Entry(NamedTuple):
    """The parts of a cell such as "12 ± 3 nM". Only `value` need be there."""

    value: str
    error: str
    unit: str


def entry_in(cell: str) -> Entry:
    unit = ""
    if (match := re.fullmatch(r"(.*\d) ?([^\W\d].*)", cell)) and (unit := unit_named(match[2])):
        cell = match[1]
    value, _, error = cell.replace("+/-", "±").partition("±")
    return Entry(value.strip(), error.strip(), unit)


class Column(NamedTuple):
    position: int
    heading: str
    entries: list[Entry]

    @property
    def label(self) -> str:
        return repr(self.heading) if self.heading else f"column {self.position + 1}"

    @property
    def scale(self) -> Scale:
        return scale_of(self.heading)

    @property
    def has_numbers(self) -> bool:
        return any(number_in(entry.value.lstrip("<>=≤≥~ ")) is not None for entry in self.entries)

    @property
    def has_errors(self) -> bool:
        """Whether it holds nothing but errors."""
        if any(entry.value and entry.error for entry in self.entries):
            return False
        return self.says(ERROR_WORDS) or re.search(r"(?<![A-Za-z])dD+G", self.heading) is not None

    def says(self, words: str) -> bool:
        return re.search(words, folded(self.heading)) is not None


def heading_among(above: list[Row]) -> list[str]:
    """The fullest row of words. A comment or a lone cell counts if it names a quantity or unit."""
    worded = [row for row in above if all(number_in(cell) is None for cell in row.cells)]
    headings = [row.cells for row in worded if not row.is_comment and _filled(row.cells) > 1]
    if not headings:
        headings = [
            row.cells for row in worded if any(scale_of(cell) != Scale() for cell in row.cells[1:])
        ]
    return max(headings, key=_filled, default=[])


def _filled(cells: list[str]) -> int:
    return sum(map(bool, cells))


def columns_of(heading: list[str], data: list[Row], names: int) -> list[Column]:
    """All but the column of the `names`."""
    titles = Row(0, heading)
    width = max(len(row.cells) for row in (titles, *data))
    return [
        Column(k, titles.cell(k), [entry_in(row.cell(k)) for row in data])
        for k in range(width)
        if k != names
    ]


def column_headed(wanted: str, columns: list[Column], name: str, key: str) -> Column:
    for column in columns:
        if folded(column.heading) == folded(cleaned(wanted)):
            return column
    hint = suggest(wanted, [column.heading for column in columns])
    raise ConfigError(f"network.{key}: {name} has no {wanted!r}; {hint}")


def value_column(columns: list[Column], given: Scale, name: str) -> Column:
    """Free energies come before affinities, unless the keys that were `given` ask for those."""
    numeric = [column for column in columns if column.has_numbers]
    possible = [c for c in numeric if not (c.has_errors or c.says(_DIFFERENCE))]
    affinities = [c for c in possible if c.scale.is_affinity and c.scale.quantity != OTHER_AFFINITY]
    energies = [c for c in possible if c.scale.is_energy and not c.scale.is_affinity]
    worded = [c for c in possible if c.scale == Scale() and c.says(_VALUE_WORDS)]
    if given.is_affinity:
        choices = [[c for c in affinities if c.scale.agrees_with(given)], affinities, worded]
    elif given.is_energy or energies:
        choices = [energies + worded, affinities]
    else:
        choices = [affinities, worded]
    choices += [[c for c in possible if not c.scale.is_affinity], possible]
    candidates = next((choice for choice in choices if choice), [])
    if len(candidates) != 1:
        raise ParseError(
            f"{name}: cannot tell which column holds the measurements (numbers are in "
            f"{some(column.label for column in numeric) or 'none'}); give it a heading, and name "
            "that as network.experimental_column"
        )
    return candidates[0]


def error_columns(columns: list[Column], values: Column) -> list[Column]:
    """Those that hold the standard errors of `values`.

    Among several measurements, an error belongs to the one that it names, or else that it follows.
    """
    numeric = [c for c in columns if c.has_numbers and c.position != values.position]
    others = [c for c in numeric if not c.has_errors]
    rivals = [c for c in others if c.scale != Scale() or c.position > values.position]

    def belongs(errors: Column) -> bool:
        named = errors.scale.quantity
        if named and named == values.scale.quantity:
            if all(other.scale.quantity != named for other in others):
                return True
        elif named and any(other.scale.quantity == named for other in others):
            return False
        if errors.position < values.position:
            return not rivals
        return not any(values.position < other.position < errors.position for other in others)

    return [c for c in numeric if c.has_errors and not c.says(_INTERVAL) and belongs(c)]
