"""Finding, opening and reading files. Parsers use the helpers listed here."""

from alchemcore.io.clock import time_order
from alchemcore.io.finding import natural_key
from alchemcore.io.numbers import parse_number
from alchemcore.io.opening import check_expansion, read_document
from alchemcore.io.tables import Lines, Table, count_columns, read_table

__all__ = [
    "Lines",
    "Table",
    "check_expansion",
    "count_columns",
    "natural_key",
    "parse_number",
    "read_document",
    "read_table",
    "time_order",
]
