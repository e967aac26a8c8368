"""A self-contained HTML report, and the figures that any estimator can have."""

from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from alchemcore import ConfigError, Figure, Writer, hookimpl
from alchemcore_report._network_figures import (
    CalculatedVsExperimental,
    EdgesVsExperimental,
    NetworkGraph,
)
from alchemcore_report._run_figures import (
    Convergence,
    EdgeComparison,
    NeighbourOverlap,
    Overlap,
    TimeSeries,
    VarianceShare,
)

if TYPE_CHECKING:
    from alchemcore import Results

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

    def warm_up(self) -> None:
        """Load the page's template and its libraries, so that a later `write` starts at once."""
        from alchemcore_report._page import page_template

        page_template()

    def write(self, results: "Results") -> str:
        self.check()
        from alchemcore_report._page import render

        return render(results.typed, results.output.get("figures", ()))


@hookimpl
def alchemcore_writers() -> list[Writer]:
    return [HtmlWriter()]


@hookimpl
def alchemcore_figures() -> list[Figure[Any]]:
    return [
        Overlap(),
        NeighbourOverlap(),
        EdgeComparison(),
        Convergence(),
        TimeSeries(),
        VarianceShare(),
        NetworkGraph(),
        CalculatedVsExperimental(),
        EdgesVsExperimental(),
    ]
