"""Finding, opening and reading files. Parsers and layouts use what is listed here."""

from alchemcore.io.clock import time_order
from alchemcore.io.files import check_expansion, read_document
from alchemcore.io.mixing import system_of
from alchemcore.io.numbers import parse_number
from alchemcore.io.parsed import Parsed, Screening
from alchemcore.io.paths import InputFile, natural_key
from alchemcore.io.profile import RunProfile
from alchemcore.io.reading import main_family
from alchemcore.io.survey import Survey
from alchemcore.io.tables import Lines, Table, count_columns, read_table
from alchemcore.io.visits import Visits
from alchemcore.io.writing import write_atomically

__all__ = [
    "InputFile",
    "Lines",
    "Parsed",
    "RunProfile",
    "Screening",
    "Survey",
    "Table",
    "Visits",
    "check_expansion",
    "count_columns",
    "main_family",
    "natural_key",
    "parse_number",
    "read_document",
    "read_table",
    "system_of",
    "time_order",
    "write_atomically",
]
