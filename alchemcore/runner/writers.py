"""The built-in output formats. They are loaded with every plugin, so they import on use."""

from typing import Any

from alchemcore.hookspecs import Writer, hookimpl


class TextWriter:
    """For reading in a terminal."""

    name = "text"

    def write(self, results: Any) -> str:
        from alchemcore.runner.text import as_text

        return as_text(results)


class JsonWriter:
    """Strict JSON with everything that a run found."""

    name = "json"

    def write(self, results: Any) -> str:
        import json

        document = dict(results)
        if results.single:
            document = {key: value for key, value in results.results[0].items() if key != "leg"}
        return json.dumps(document, indent=2, allow_nan=False) + "\n"


class CsvWriter:
    """One row for each result, with its provenance."""

    name = "csv"

    def write(self, results: Any) -> str:
        from alchemcore.runner.table import as_csv

        return as_csv(results)


@hookimpl
def alchemcore_writers() -> list[Writer]:
    return [TextWriter(), JsonWriter(), CsvWriter()]
