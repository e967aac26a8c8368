"""What a run hands out: its typed result, seen as the dicts and lists of the JSON output."""

import functools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any

from alchemcore import registry
from alchemcore.errors import ConfigError, UnsupportedError
from alchemcore.io.dataframes import pandas_module
from alchemcore.results.codec import Json, JsonObject, from_json, to_json
from alchemcore.results.energies import list_energies, with_energies
from alchemcore.results.estimate import SCHEMA_VERSION
from alchemcore.results.messages import with_messages_in
from alchemcore.results.run import RunResult
from alchemcore.text import counted, some, suggest

if TYPE_CHECKING:
    import pandas
    from matplotlib.axes import Axes

_KEYS = tuple(field.name for field in fields(RunResult))


@dataclass(frozen=True, eq=False, repr=False)
class Results(Mapping[str, Json]):
    """Everything that a run found, as the JSON output has it. It is also a mapping of those keys.

    Attributes:
        results: One record for each leg and estimator, with `delta_f`, `uncertainty` and the rest.
        combined: One record for each combination and estimator.
        network: The ligands, edges and cycles of the network, if there is one.
        legs: For each leg its inputs, the recommended estimator, and why others were left out.
        failures: The legs, estimators and combinations that gave no result, and why.
        warnings: Each warning once, with the leg that it concerns.
        verdict: "ok", "caution" or "unreliable".
        verdict_basis: What that rests on: "one-run", "repeats" or "some-repeats".
        single: Whether this is the output of one estimator's own command.
        output: The keys of `[output]`, such as "verbose", for writers to follow. "given" lists
            those that the user gave.
        extras: What other combiners gave, by name. It is a key only if one did.
    """

    results: list[JsonObject]
    combined: list[JsonObject] = field(default_factory=list)
    network: JsonObject | None = None
    legs: list[JsonObject] = field(default_factory=list)
    failures: list[JsonObject] = field(default_factory=list)
    warnings: list[JsonObject] = field(default_factory=list)
    verdict: str = "ok"
    single: bool = False
    schema_version: int = SCHEMA_VERSION
    output: Mapping[str, Json] = field(default_factory=dict)
    extras: JsonObject | None = None
    verdict_basis: str = "one-run"

    @functools.cached_property
    def typed(self) -> RunResult:
        """The same as frozen objects with named fields, in the same unit."""
        return with_energies(from_json(RunResult, dict(self), "results"), self.results)

    def __getitem__(self, key: str) -> Json:
        if key not in iter(self):
            raise KeyError(key)
        return getattr(self, key)

    def __iter__(self) -> Iterator[str]:
        return (key for key in _KEYS if key != "extras" or self.extras)

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def __repr__(self) -> str:
        plain = f"<Results of {counted(len(self.legs), 'leg')}, verdict: {self.verdict}>"
        return self._shown_by("summary") or plain

    def _repr_html_(self) -> str | None:
        """A notebook falls back on `repr` if this is None."""
        return self._shown_by("summary_html")

    def _shown_by(self, method: str) -> str | None:
        """What this optional method of the writer `text` gives, if a plugin provides it."""
        show = getattr(registry.writers.get("text"), method, None)
        return show(self) if show else None

    def plot(
        self,
        name: str,
        ax: "Axes | None" = None,
        *,
        leg: str | None = None,
        estimator: str | None = None,
        repeat: str | None = None,
    ) -> "Axes":
        """Draw a figure of `registry.figures`, such as "overlap", and return its Axes.

        Args:
            name: The figure.
            ax: Where to draw; by default on a new pyplot figure.
            leg: Needed if there are several, unless the figure shows the network.
            estimator: By default the first that the figure applies to, from the recommended one.
            repeat: Which repeat of the leg to show, if it has several.

        Raises:
            CoreError: There is no such figure, or nothing for it to draw. The message names the
                option that gives what is missing.
        """
        from alchemcore.results import plotting

        figure, run = registry.figures[name], self.typed
        if figure.shows == "network":
            shown = plotting.subject_of(figure, (), run.network)
            if shown is None:
                lack = "more than this network has, such as its `experimental` values"
                if run.network is None:
                    lack = "a [network] table in the config of alchemcore.run"
                raise UnsupportedError(f"the figure {name!r} needs {lack}")
            return plotting.draw(figure, shown, ax)
        if leg is None and len(run.legs) > 1:
            names = some(repr(summary.name) for summary in run.legs)
            raise ConfigError(f"the figure {name!r} shows one leg; pass `leg=` with one of {names}")
        first = self.result(leg, estimator)
        by_estimator = run.by_leg()[first["leg"]]
        results = [by_estimator.pop(first["provenance"]["estimator"])]
        if estimator is None or figure.shows == "comparison":
            results += by_estimator.values()
        if repeat is not None:
            results = plotting.of_repeat(results, repeat)
        shown = plotting.subject_of(figure, results)
        if shown is None:
            raise plotting.why_not_drawn(figure, results)
        return plotting.draw(figure, shown, ax)

    def result(self, leg: str | None = None, estimator: str | None = None) -> JsonObject:
        """One record of `results`: by default, the only leg's recommended one."""
        legs = {record["name"]: record for record in self.legs}
        if leg is None and len(legs) > 1:
            choices = ", ".join(map(repr, legs))
            raise ConfigError(f"there are several legs; pass `leg=` with one of {choices}")
        name = next(iter(legs)) if leg is None and len(legs) == 1 else leg
        if name not in legs:
            raise ConfigError(f"unknown leg {leg!r}; {suggest(leg or '', legs)}")
        records = {r["provenance"]["estimator"]: r for r in self.results if r["leg"] == name}
        wanted = estimator or legs[name]["recommended"]
        if wanted not in records and wanted in registry.estimators:
            wanted = registry.estimators[wanted].name  # it may be an alias
        if wanted not in records:
            raise ConfigError(
                f"leg {name!r} has no result for {wanted!r}; {suggest(wanted or '', records)}"
            )
        return records[wanted]

    def rows(self) -> list[JsonObject]:
        """One flat row for each result, combination, edge and ligand, as the CSV output has."""
        writer: Any = registry.writers["csv"]
        return list(writer.rows(self))

    def to_dataframe(self) -> "pandas.DataFrame":
        """`rows()` as a pandas DataFrame. It needs the `pandas` extra."""
        return pandas_module().DataFrame(self.rows())


def view_of(
    run: RunResult, unit: str, single: bool = False, output: Mapping[str, Json] | None = None
) -> Results:
    """`run` in the output unit, as writers and callers are given it."""
    converted = with_messages_in(run.in_units(unit), unit)
    results = Results(**to_json(converted), single=single, output=output or {})
    for result, record in zip(converted.results, results.results, strict=True):
        list_energies(result, record)
    vars(results)["typed"] = converted  # so that it need not be built again from the dicts
    return results
