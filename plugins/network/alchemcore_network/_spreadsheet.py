"""The rows, cells and numbers of a table of ligands, as spreadsheets save it."""

import csv
import io
import math
import re
import unicodedata
from collections.abc import Collection, Sequence
from typing import NamedTuple

from alchemcore.errors import ParseError
from alchemcore.io import parse_number
from alchemcore.text import some

_GROUPED = r"[1-9]\d{0,2}[.,]\d{3}"  # a decimal mark, or one between thousands


class Row(NamedTuple):
    line: int
    cells: list[str]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def is_comment(self) -> bool:
        return self.cells[0].startswith("#")


def folded(text: str) -> str:
    """The form in which names are compared."""
    return "".join(c for c in text if unicodedata.category(c) != "Cf").casefold()


def cleaned(text: str) -> str:
    """Without the padding, and without the marks that keep a spreadsheet from changing it."""
    text = unicodedata.normalize("NFKC", text).replace("\u200b", "").replace("\ufeff", "").strip()
    return re.sub(r"""^="(.*)"$|^'(.*?)'?$""", r"\1\2", text)


def number_in(text: str) -> float | None:
    grouped = re.fullmatch(r"[1-9]\d{0,2}(?P<mark>[., '])\d{3}((?P=mark)\d{3})*([.,]\d+)?", text)
    if grouped and not re.fullmatch(_GROUPED, text):
        whole, _, last = text.rpartition(grouped["mark"])
        if len(re.split("[.,]", last)[0]) == 3:
            text = whole.replace(grouped["mark"], "") + last
    text = re.sub("^[\u2212\u2013\u2010\u2011-] ?", "-", text)
    value = parse_number(re.sub(r"^\((.*)\)$", r"-\1", re.sub(r"^(.*\d)-$", r"-\1", text)))
    return value if value is not None and math.isfinite(value) else None


def may_be_thousands(text: str, column: Sequence[str]) -> bool:
    """Whether "1,200" or "1.200" could be 1200, given the other numbers of its column."""
    if not re.fullmatch(_GROUPED, text):
        return False
    clear = "".join(other for other in column if not re.fullmatch(_GROUPED, other))
    if "," in text:
        return "," not in clear or "." in clear
    return "," in clear


def ligand_rows(text: str, name: str, ligands: Collection[str]) -> tuple[list[Row], int]:
    """The rows under the separator that shows the most ligands, and the ligands' column.

    `ligands` are folded names. Comments are among the rows, as a heading may be one.
    """
    best_rows: list[Row] = []
    most = best_column = 0
    for separator in ";\t,| ":
        reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
        try:
            rows = [Row(reader.line_num, [cleaned(cell) for cell in cells]) for cells in reader]
        except csv.Error as error:
            raise ParseError(f"{name}, line {reader.line_num}: {error}") from error
        rows = [row for row in rows if any(row.cells)]
        hits = [
            column
            for row in rows
            if len(row.cells) > 1 and not row.is_comment
            for column, cell in enumerate(row.cells)
            if folded(cell) in ligands
        ]
        if hits:
            column = max(sorted(set(hits)), key=hits.count)
            if hits.count(column) > most:
                most, best_rows, best_column = hits.count(column), rows, column
    if not most:
        raise ParseError(f"{name}: no row names a ligand of the network ({some(sorted(ligands))})")
    return best_rows, best_column
