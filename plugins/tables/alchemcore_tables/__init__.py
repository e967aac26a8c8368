"""Results as a table: flat rows for Python and pandas, and CSV for a spreadsheet."""

import csv
import io
import json
from typing import TYPE_CHECKING, Any

from alchemcore import Writer, hookimpl
from alchemcore.text import printable

if TYPE_CHECKING:
    from alchemcore import Results

ALCHEMCORE_API = 1


class CsvWriter:
    """One row for each result, with its provenance."""

    name = "csv"

    def rows(self, results: "Results") -> list[dict[str, Any]]:
        """What `Results.rows` gives."""
        from alchemcore_tables._rows import flat_rows

        return flat_rows(results.typed, results.single)

    def write(self, results: "Results") -> str:
        rows = self.rows(results)
        columns = list(dict.fromkeys(key for row in rows for key in row))
        stream = io.StringIO()
        writer = csv.writer(stream, lineterminator="\n")
        writer.writerow(columns)
        writer.writerows([_cell(row.get(key)) for key in columns] for row in rows)
        return stream.getvalue()


def _cell(value: object) -> str:
    if value is None:
        return ""
    if not isinstance(value, str):
        return json.dumps(value)
    if value.lstrip().startswith(("=", "+", "-", "@")):  # a spreadsheet would run it as a formula
        return "'" + printable(value)
    return printable(value)


@hookimpl
def alchemcore_writers() -> list[Writer]:
    return [CsvWriter()]
