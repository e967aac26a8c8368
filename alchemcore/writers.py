"""The core's own output format. All others come with plugins."""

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


@hookimpl
def alchemcore_writers() -> list[Writer]:
    return [JsonWriter()]
