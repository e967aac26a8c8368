"""Assembling the page."""

import base64
import io
import json
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterator
from importlib.resources import files
from typing import Any, NamedTuple

import jinja2
import matplotlib
from matplotlib.figure import Figure

from alchemcore import Results, UnsupportedError, __version__
from alchemcore.data import format_lambda
from alchemcore.text import printable, with_error
from alchemcore_report import figures
from alchemcore_report._axes import Record

_MOST_RUNS_DRAWN = 8
_ORDER = {"unreliable": 0, "caution": 1, "ok": 2, "info": 3}
_STYLE: Any = {
    "font.size": 9,
    "svg.hashsalt": "alchemcore",
    "text.usetex": False,
    "axes.formatter.useoffset": False,
}
_CAPTIONS = {
    "Overlap": "Cells next to the diagonal should hold 0.03 or more; a break in the band is a gap.",
    "dH/dλ": "The shaded area is the TI result. Sharp bends between points need more windows.",
    "Estimators by interval": "Points that part by more than their bars mark a doubtful interval.",
    "Convergence": "Both series should settle in the grey band well before all data are used.",
    "Time series": "Each line should be level after its cut; a slope means it still drifts.",
    "Variance share": "More sampling pays most where the bars are tallest.",
    "Work distributions": "The two should overlap well; the free energy lies where they cross.",
    "Number of switches": "The estimate should level off inside the grey band.",
    "Switching profile": "The area between the two directions is dissipated work.",
    "Perturbation energy": "Each state's curve should overlap with those of its neighbours.",
    "Calculated against experimental": "Points near the diagonal agree; the worst are named.",
}


class _Picture(NamedTuple):
    title: str
    caption: str
    uri: str


def _picture(title: str, draw: Callable[..., None], *data: Any) -> Iterator[_Picture]:
    """As an image, so that no text in a figure can become part of the page."""
    figure, stream = Figure(figsize=(4.8, 3.6), layout="constrained"), io.BytesIO()
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        try:
            draw(figure.subplots(), *data)
        except UnsupportedError:
            return
        figure.savefig(stream, format="svg", dpi=200, metadata={"Date": None})
    uri = "data:image/svg+xml;base64," + base64.b64encode(stream.getvalue()).decode()
    yield _Picture(title, _CAPTIONS[title.partition(",")[0]], uri)


def _pictures(results: list[Record]) -> Iterator[_Picture]:
    """For one run. The recommended result is first."""
    best = results[0]
    yield from _picture(
        "Overlap", figures.overlap, next((r for r in results if r["overlap"]), best)
    )
    legs = [leg for leg in ("forward", "reverse") if f"{leg}_leg" in best["details"]]
    for leg in legs:
        yield from _picture(f"Overlap, {leg} leg", figures.overlap, best, leg)
    for result in [r for r in results if "dhdl" in r["details"]][:1]:
        yield from _picture("dH/dλ", figures.dhdl, result)
    if not legs:
        yield from _picture("Estimators by interval", figures.edge_comparison, results)
    for title, draw in (
        ("Convergence", figures.convergence),
        ("Time series", figures.time_series),
        ("Variance share", figures.variance_share),
        ("Work distributions", figures.work_distributions),
        ("Number of switches", figures.switch_convergence),
        ("Switching profile", figures.switch_profile),
    ):
        yield from _picture(title, draw, best)
    for leg in legs:
        yield from _picture(
            f"Perturbation energy, {leg} leg", figures.perturbation_energies, best, leg
        )


def _legs(results: Results) -> list[dict[str, Any]]:
    found = defaultdict(list)
    for result in results.results:
        found[result["leg"]].append(result)
    legs = []
    for leg in results.legs:
        own = sorted(
            found[leg["name"]], key=lambda r: r["provenance"]["estimator"] != leg["recommended"]
        )
        legs.append({**leg, "results": own, "best": own[0] if own else None, "runs": []})
    room = _MOST_RUNS_DRAWN
    for leg in sorted(legs, key=lambda leg: _ORDER[leg["verdict"]]):
        for run in zip(
            *(result.get("repeats", [result]) for result in leg["results"]), strict=True
        ):
            if room:
                leg["runs"].append({"best": run[0], "pictures": list(_pictures(list(run)))})
                room -= 1
    return legs


def _shown(value: Any) -> Any:
    return printable(value) if type(value) is str else value


def render(results: Results) -> str:
    environment = jinja2.Environment(
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=_shown,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        value=lambda record, key="delta_f": with_error(record[key], record["uncertainty"]),
        number=lambda value, form=".2f": "n/a" if value is None else format(value, form),
        state=lambda value: "" if value is None else format_lambda(value),
        setting=lambda value: value if isinstance(value, str) else json.dumps(value),
    )
    template = files("alchemcore_report").joinpath("page.html.jinja").read_text(encoding="utf-8")
    legs, network = _legs(results), results.network
    title = "Calculated against experimental"
    return environment.from_string(template).render(
        results=results,
        legs=legs,
        warnings=sorted(results.warnings, key=lambda warning: _ORDER[warning["severity"]]),
        network=network,
        network_pictures=list(_picture(title, figures.calculated_vs_experimental, network))
        if network
        else [],
        undrawn=sum(
            len(leg["best"].get("repeats", [0])) - len(leg["runs"]) for leg in legs if leg["best"]
        ),
        version=__version__,
    )
