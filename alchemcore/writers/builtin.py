"""The built-in output formats. They are loaded with every plugin, so they import on use."""

from typing import TYPE_CHECKING

from alchemcore.hookspecs import Writer, hookimpl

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
        from alchemcore.writers.table import as_csv

        return as_csv(results)


class CinnabarWriter:
    """A network's edges and measurements, as cinnabar reads them."""

    name = "cinnabar"
    needs_network = True

    def write(self, results: "Results") -> str:
        from alchemcore.writers.cinnabar import as_cinnabar

        return as_cinnabar(results)


@hookimpl
def alchemcore_writers() -> list[Writer]:
    return [JsonWriter(), CsvWriter(), CinnabarWriter()]
