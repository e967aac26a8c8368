"""A table of measured free energies or affinities, read as free energies."""

import re
from collections.abc import Collection

from alchemcore.data import Finding
from alchemcore.errors import ConfigError, ParseError
from alchemcore.io import read_document
from alchemcore.text import some
from alchemcore.units import UNIT_LABELS
from alchemcore_network._columns import (
    Column,
    column_headed,
    columns_of,
    entry_in,
    error_columns,
    heading_among,
    value_column,
)
from alchemcore_network._options import ExperimentalOptions
from alchemcore_network._quantities import (
    MOLAR,
    OTHER_AFFINITY,
    QUANTITIES,
    Amount,
    Measurements,
    Scale,
    free_energy,
    free_energy_error,
    is_understood,
    scale_of,
    unit_named,
)
from alchemcore_network._spreadsheet import (
    Row,
    cleaned,
    folded,
    ligand_rows,
    may_be_thousands,
    number_in,
)

MAX_TABLE_BYTES = 16 << 20
_LIMIT = r"[<>≤≥]+=?|=[<>]"


def read_experimental(
    path: str, ligands: Collection[str], options: ExperimentalOptions
) -> Measurements:
    """The measurements of these ligands. Other rows of the table are passed over."""
    name, given = options.experimental or path, _given_scale(options)
    text = read_document(path, name, MAX_TABLE_BYTES).rstrip("\x1a\0")
    block = _cinnabar_block(text)
    spelled = {folded(cleaned(ligand)): ligand for ligand in ligands}
    rows, names = ligand_rows(block or text, name, spelled)
    data = [row for row in rows if folded(row.cell(names)) in spelled and not row.is_comment]
    above = [row for row in rows if row.line < data[0].line]
    heading = heading_among(above)
    described = any(scale_of(cell).unit or scale_of(cell).is_affinity for cell in heading)
    if block and not described and all(row.is_comment for row in above):
        heading = ["ligand", "dG" if given.unit else "dG (kcal/mol)", "error"]
    table = _Table(name, columns_of(heading, data, names), given, options)
    table.refuse_affinity_as_energy(above)
    for row in data:
        if heading and any(row.cells[len(heading) :]):
            raise ParseError(
                f"{name}, line {row.line}: more cells than headings; is a comma unquoted?"
            )
        written = row.cell(names)
        table.read(row, written if written in ligands else spelled[folded(written)])
    return table.measurements(options.experimental_temperature)


def _given_scale(options: ExperimentalOptions) -> Scale:
    quantity, unit = options.experimental_quantity, options.experimental_unit
    known = {choice.lower(): choice for choice in QUANTITIES}
    if quantity is not None and quantity.lower() not in known:
        raise ConfigError(
            f"network.experimental_quantity: {quantity!r} is none of {', '.join(QUANTITIES)}"
        )
    if unit is not None and not unit_named(unit):
        raise ConfigError(
            f"network.experimental_unit: {unit!r} is none of kt, kcal, kj, {', '.join(MOLAR)}; "
            "a quantity such as pIC50 goes under experimental_quantity"
        )
    given = Scale(known.get((quantity or "").lower(), ""), unit_named(unit or ""))
    if not given.agrees_with(Scale()):
        raise ConfigError(f"network.experimental_unit: {quantity} cannot be in {unit}")
    return given


def _cinnabar_block(text: str) -> str:
    """The experimental block of cinnabar's CSV; empty for any other table."""
    lines = text.splitlines(keepends=True)
    comments = {k: line for k, line in enumerate(lines) if line.lstrip('" ').startswith("#")}
    start = next((k for k, line in comments.items() if "Experiment" in line), None)
    if start is None:
        return ""
    ends = [
        k for k, line in comments.items() if k > start and re.search("Calculate|Relative", line)
    ]
    end = min(ends, default=len(lines))
    widths = {
        k: len(re.findall(r"[^,;\s][^,;\t]*", line))
        for k, line in enumerate(lines)
        if k not in comments
    }
    has_ligands = any(width == 3 for k, width in widths.items() if start < k < end)
    has_edges = any(width == 5 for k, width in widths.items() if k > end)
    if has_ligands and (has_edges or "Experimental block" in comments[start]):
        return "\n" * start + "".join(lines[start:end])  # the lines keep their numbers
    return ""


class _Table:
    """Takes the rows one by one, and keeps a note of whatever it leaves out."""

    def __init__(
        self, name: str, columns: list[Column], given: Scale, options: ExperimentalOptions
    ) -> None:
        self.name, self.columns = name, columns
        self.values: dict[str, Amount] = {}
        self.errors: dict[str, Amount] = {}
        self.quantities: set[str] = set()
        self.notes: list[Finding] = []
        if (wanted := options.experimental_column) is not None:
            self.column = column_headed(wanted, columns, name, "experimental_column")
        else:
            self.column = value_column(columns, given, name)
        if not is_understood(self.column.heading, given, was_named=bool(wanted)):
            raise ParseError(
                f"{name}: the heading {self.column.label} is not understood as a free energy of "
                "binding or an affinity; give the values as one, under a heading such as "
                "'dG (kcal/mol)' or 'Ki (nM)'"
            )
        self.units: set[str] = set()
        self.scale = self._column_scale(given)
        self.error_column = self._error_column(options.experimental_error_column)

    def _column_scale(self, given: Scale) -> Scale:
        stated, label = self.column.scale, self.column.label
        if stated.quantity == OTHER_AFFINITY or not stated.agrees_with(Scale()):
            raise ParseError(
                f"{self.name}: cannot convert {label}; give a free energy, a Ki, Kd or IC50 in "
                "M to pM, or a pKi, pKd or pIC50, under a heading that names only that"
            )
        if not stated.agrees_with(Scale(unit=given.unit)):
            raise ConfigError(
                f"network.experimental_unit: is {given.unit}, but {self.name} says {label}"
            )
        if not stated.agrees_with(given):
            raise ConfigError(
                f"network.experimental_quantity: is {given.quantity}, but {self.name} says {label}"
            )
        return stated.filled_from(given)

    def _error_column(self, wanted: str | None) -> Column | None:
        if wanted is not None:
            return column_headed(wanted, self.columns, self.name, "experimental_error_column")
        candidates = error_columns(self.columns, self.column)
        if len(candidates) > 1:
            labels = some(column.label for column in candidates)
            message = f"{self.name}: no errors are read, as they could be in any of {labels}"
            remedy = "name one as network.experimental_error_column"
            self.notes.append(Finding("experimental-missing", message, "info", remedy=remedy))
        return candidates[0] if len(candidates) == 1 else None

    def refuse_affinity_as_energy(self, above: list[Row]) -> None:
        """A title, or a second row of headings, may be all that names the quantity."""
        if self.column.scale.is_energy or not self.scale.is_energy:
            return
        for row in above:
            cells = [row.cell(self.column.position)] if self.column.heading else row.cells
            for cell in cells:
                if scale_of(cell).is_affinity and not any(scale_of(c).is_energy for c in cells):
                    raise ParseError(
                        f"{self.name}, line {row.line}: {cell!r} names an affinity, but the "
                        "values would be read as energies; say in their heading what they are"
                    )

    def read(self, row: Row, ligand: str) -> None:
        place, cell = f"{self.name}, line {row.line}", row.cell(self.column.position)
        entry = entry_in(cell)
        signs = [other for other in row.cells if re.fullmatch(_LIMIT, other)]
        if signs or re.match(_LIMIT, cell):
            written = " ".join([*signs[:1], cell])
            self._leave_out(f"{place}: {ligand} has {written!r}, which is only a limit")
            return
        if (value := number_in(entry.value)) is None:
            self._leave_out(f"{place}: {ligand} has {cell!r}, which is no number")
            return
        scale = self._row_scale(row, entry.unit, place)
        if scale.is_affinity and not scale.is_logarithm:
            _refuse_thousands(entry.value, self.column, place)
        if scale.is_affinity and value <= 0:
            raise ParseError(f"{place}: {ligand} has {cell!r}, but an affinity must be above zero")
        amount = free_energy(value, scale)
        if self.values.setdefault(ligand, amount) != amount:
            raise ParseError(f"{place}: {ligand} is given twice, with different values")
        self.quantities.add(scale.quantity or ("K" if scale.is_affinity else "dG"))
        self.units.add(UNIT_LABELS.get(scale.unit, scale.unit) or "-log M")
        self._read_error(row, ligand, value, scale)

    def _row_scale(self, row: Row, unit: str, place: str) -> Scale:
        """A unit in the cell counts before the heading's. So does a column of units or types."""
        own = Scale(unit=unit)
        for column in self.columns:
            describes = column.says(r"(?<![a-z])(units?|type|quantity)(?![a-z])")
            adjoins = abs(column.position - self.column.position) == 1
            if describes and not column.has_numbers and (adjoins or self.column.scale == Scale()):
                own = own.filled_from(scale_of(row.cell(column.position)))
        scale = own.filled_from(self.scale)
        contradicts = (own.is_affinity and self.scale.is_energy) or not scale.agrees_with(Scale())
        if contradicts or scale.quantity == OTHER_AFFINITY:
            said = " in ".join(filter(None, own))
            raise ParseError(f"{place}: has {said}, which does not go with the heading or the keys")
        if not (scale.unit or scale.is_logarithm):
            choices = "kcal, kj or kt, or for an affinity its unit or experimental_quantity"
            if scale.is_affinity:
                choices = f"that of {scale.quantity}, such as nM"
            raise ConfigError(
                f"network.experimental_unit: give {choices}; {self.name} does not say "
                f"under {self.column.label}"
            )
        return scale

    def _read_error(self, row: Row, ligand: str, value: float, scale: Scale) -> None:
        place = f"{self.name}, line {row.line}"
        text, own = entry_in(row.cell(self.column.position)).error, scale
        column = self.column
        if self.error_column and not text:
            column = self.error_column
            entry = entry_in(row.cell(column.position))
            text, stated = entry.error or entry.value, column.scale
            if text.endswith("%") or column.says("%|percent"):
                text, own = text.rstrip("% "), Scale(unit="%")
            elif entry.unit or stated.unit:
                own = Scale(unit=entry.unit or stated.unit)
            elif stated.is_logarithm or column.says("(?<![a-z])log"):
                own = Scale("pKi")
            elif column.says("(?<![a-z])(cv|rel)") or not stated.agrees_with(scale):
                own = Scale()
        if not text:
            return
        if own.unit in MOLAR and not own.is_logarithm:
            _refuse_thousands(text, column, place)
        error, amount = number_in(text), None
        if error is not None and error >= 0:
            amount = free_energy_error(error, own, value, scale)
        if amount is None:
            self._leave_out(f"{place}: {ligand} has the error {text!r}, which cannot be converted")
        else:
            self.errors[ligand] = amount

    def _leave_out(self, why: str) -> None:
        self.notes.append(Finding("experimental-missing", f"{why}; it is left out", "info"))

    def measurements(self, temperature_k: float | None) -> Measurements:
        notes, quantities = list(self.notes), tuple(sorted(self.quantities))
        if potencies := [quantity for quantity in quantities if quantity.endswith("50")]:
            message = (
                f"{self.name}: each {potencies[0].removeprefix('p')} is taken for a binding "
                "constant; differences between ligands hold only if all come from one assay"
            )
            notes.append(Finding("ic50-as-k", message, "info", self.name))
        if temperature_k and all(amount.unit != "kt" for amount in self.values.values()):
            message = (
                f"network.experimental_temperature changes nothing: {self.name} holds energies"
            )
            notes.append(Finding("option-unused", message, "info"))
        return Measurements(
            self.values,
            self.errors,
            quantities,
            temperature_k,
            tuple(notes),
            tuple(sorted(self.units)),
        )


def _refuse_thousands(text: str, column: Column, place: str) -> None:
    if may_be_thousands(text, [entry.value for entry in column.entries]):
        raise ParseError(
            f"{place}: {text!r} could be {text.replace(',', '.')} or {re.sub('[.,]', '', text)}; "
            "write it with a decimal point, or with no mark between thousands"
        )
