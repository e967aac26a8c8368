"""A self-contained HTML report. Its figures are in `alchemcore_report.figures`."""

from importlib.util import find_spec
from typing import Any

from alchemcore import ConfigError, Writer, hookimpl

__all__ = ["HtmlWriter"]
ALCHEMCORE_API = 1


class HtmlWriter:
    """One page with the verdict, the result and its figures, which works offline."""

    name = "html"
    figures = True

    def check(self) -> None:
        if not (find_spec("matplotlib") and find_spec("jinja2")):
            raise ConfigError(
                "a report needs matplotlib and jinja2, which are the `report` extra; in "
                "alchemcore's folder, run pip install '.[report]'"
            )

    def write(self, results: Any) -> str:
        self.check()
        from alchemcore_report._page import render

        return render(results)


@hookimpl
def alchemcore_writers() -> list[Writer]:
    return [HtmlWriter()]
