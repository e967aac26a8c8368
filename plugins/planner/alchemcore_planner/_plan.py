"""A finished plan, and the ways to show it."""

import html
import json
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from alchemcore import ConfigError, Energy, Results, registry
from alchemcore.io import write_atomically
from alchemcore.text import printable, some
from alchemcore.units import UNIT_LABELS
from alchemcore_planner._legs import Legs
from alchemcore_planner._options import PlanOptions
from alchemcore_planner._text import Table, blocks, table_lines

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Plan(Mapping[str, Any]):
    """A mapping with the keys of the JSON output: `first`, `plans` and `campaign`."""

    def __init__(
        self, record: Mapping[str, Any], options: PlanOptions, results: Results, kt: float
    ) -> None:
        """`kt` is the thermal energy in the output's unit."""
        head = {"plan_version": 1, "units": UNIT_LABELS[options.output_units]}
        self._record = {**head, "timestep_fs": options.timestep_fs, **_converted(record, kt)}
        self._options, self._results = options, results

    def __getitem__(self, key: str) -> Any:
        return self._record[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._record)

    def __len__(self) -> int:
        return len(self._record)

    def to_json(self) -> str:
        return json.dumps(self._record, indent=2, allow_nan=False)

    def __repr__(self) -> str:
        lines: list[str] = []
        for block in blocks(self, self._options.verbose):
            lines += table_lines(block) if isinstance(block, Table) else block.split("\n")
        return "\n".join(map(printable, lines)).strip()

    def _repr_html_(self) -> str:
        parts = []
        for block in filter(None, blocks(self, self._options.verbose)):
            if isinstance(block, Table):
                rows = ["".join(_element("th", cell) for cell in block.heading)]
                rows += ["".join(_element("td", cell) for cell in row) for row in block.rows]
                parts.append("<table>" + "".join(f"<tr>{row}</tr>" for row in rows) + "</table>")
            else:
                parts.append(_element("pre", block))
        return f"<div>{''.join(parts)}</div>"

    def plot(self, ax: "Axes | None" = None, leg: str | None = None) -> "Axes":
        """Draw the path's length against lambda, with the old and the new windows."""
        names = [plan["leg"] for plan in self["plans"] if plan["windows"]]
        if leg is None and len(names) == 1:
            leg = names[0]
        if leg is None or leg not in names:
            raise ConfigError(f"pass `leg=` with one of the legs that have windows: {some(names)}")
        run = Legs(self._results.typed).all[leg].runs[0]
        return self._with_plans().plot("plan", ax, leg=run.leg or leg, repeat=run.repeat)

    def write_report(self, path: str) -> None:
        """The run's HTML report, with the plan at its head."""
        write_atomically(path, registry.writers["html"].write(self._with_plans()))

    def _with_plans(self) -> Results:
        """The results, with each leg's planned windows where the figure looks for them."""
        legs = Legs(self._results.typed).all
        windows: dict[str, list[Any]] = {}
        for plan in self["plans"]:
            windows |= {run.leg or plan["leg"]: plan["windows"] for run in legs[plan["leg"]].runs}

        def planned(record: Mapping[str, Any], leg: str) -> dict[str, Any]:
            own = {**record, "details": {**record["details"], "plan": windows.get(leg, [])}}
            if record.get("repeats"):
                own["repeats"] = [planned(run, leg) for run in record["repeats"]]
            return own

        records = [planned(record, record.get("leg", "")) for record in self._results.results]
        section = {"plan": {"title": "Plan", "text": repr(self)}}
        extras = {**(self._results.extras or {}), **section}
        return replace(self._results, results=records, extras=extras)


def _converted(value: Any, kt: float) -> Any:
    if isinstance(value, Mapping):
        return {key: _converted(inner, kt) for key, inner in value.items()}
    if isinstance(value, list):
        return [_converted(inner, kt) for inner in value]
    return float(value) * kt if isinstance(value, Energy) else value


def _element(tag: str, text: str) -> str:
    """A notebook would read the text between two dollar signs as a formula."""
    escaped = html.escape("\n".join(map(printable, text.split("\n"))))
    return f"<{tag}>{escaped.replace('$', '<span>$</span>')}</{tag}>"
