"""The core's own output formats, JSON and CSV."""

import csv
import io
import json
from typing import TYPE_CHECKING

from alchemcore.hookspecs import Writer, hookimpl
from alchemcore.text import printable

if TYPE_CHECKING:
    from alchemcore.results.view import Results


class JsonWriter:
    """Strict JSON with everything that a run found."""

    name = "json"

    def write(self, results: "Results") -> str:
        from alchemcore.results.document import as_json

        return as_json(results)


class CsvWriter:
    """One row for each result, with its provenance."""

    name = "csv"

    def write(self, results: "Results") -> str:
        rows = results.rows()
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
    return [JsonWriter(), CsvWriter()]
