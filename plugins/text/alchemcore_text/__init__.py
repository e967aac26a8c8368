"""Results as text: for a terminal, for Python's prompt, and for a notebook."""

from typing import TYPE_CHECKING

from alchemcore import Writer, hookimpl

if TYPE_CHECKING:
    from alchemcore import Results
    from alchemcore.results import RunResult

__all__ = ["TextWriter"]
ALCHEMCORE_API = 1


class TextWriter:
    """For reading in a terminal."""

    name = "text"

    # Every command loads this module, so each method imports what it needs.

    def write(self, results: "Results") -> str:
        from alchemcore_text._screen import as_text

        return as_text(results)

    def warnings(self, run: "RunResult", verbose: bool) -> list[str]:
        """The lines that a command prints to stderr, whatever its output format."""
        from alchemcore_text._warnings import warning_lines

        return list(warning_lines(run, verbose))

    def summary(self, results: "Results") -> str:
        """A few lines, which are the `repr` of `results`."""
        from alchemcore_text._summary import as_lines

        return as_lines(results.typed)

    def summary_html(self, results: "Results") -> str:
        """The table that a notebook shows for `results`."""
        from alchemcore_text._summary import as_html

        return as_html(results.typed)


@hookimpl
def alchemcore_writers() -> list[Writer]:
    return [TextWriter()]
