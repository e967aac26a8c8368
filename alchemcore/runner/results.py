"""What a run returns."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from alchemcore.errors import ConfigError
from alchemcore.text import suggest

SCHEMA_VERSION = 1
Record = dict[str, Any]
_KEYS = (
    "schema_version",
    "results",
    "combined",
    "network",
    "legs",
    "failures",
    "warnings",
    "verdict",
)


@dataclass(frozen=True, eq=False, repr=False)
class Results(Mapping[str, Any]):
    """Everything that a run found, as the JSON output has it. It is also a mapping of those keys.

    Attributes:
        results: One record for each leg and estimator, with `delta_f`, `uncertainty` and the rest.
        combined: One record for each combination and estimator.
        network: The ligands, edges and cycles of the network, if there is one.
        legs: For each leg its inputs, the recommended estimator, and why others were left out.
        failures: The legs, estimators and combinations that gave no result, and why.
        warnings: Each warning once, with the leg that it concerns.
        verdict: "ok", "caution" or "unreliable".
        single: Whether this is the output of one estimator's own command.
    """

    results: list[Record]
    combined: list[Record] = field(default_factory=list)
    network: Record | None = None
    legs: list[Record] = field(default_factory=list)
    failures: list[Record] = field(default_factory=list)
    warnings: list[Record] = field(default_factory=list)
    verdict: str = "ok"
    single: bool = False
    schema_version: int = SCHEMA_VERSION

    def __getitem__(self, key: str) -> Any:
        if key not in _KEYS:
            raise KeyError(key)
        return getattr(self, key)

    def __iter__(self) -> Iterator[str]:
        return iter(_KEYS)

    def __len__(self) -> int:
        return len(_KEYS)

    def __repr__(self) -> str:
        return f"<Results: {len(self.legs)} leg(s), {len(self.results)} result(s), {self.verdict}>"

    def result(self, leg: str | None = None, estimator: str | None = None) -> Record:
        """One record of `results`: by default, the only leg's recommended one."""
        legs = {one["name"]: one for one in self.legs}
        name = next(iter(legs)) if leg is None and len(legs) == 1 else leg
        if name not in legs:
            raise ConfigError(f"unknown leg {leg!r}; {suggest(leg or '', legs)}")
        found = {r["provenance"]["estimator"]: r for r in self.results if r["leg"] == name}
        wanted = estimator or legs[name]["recommended"]
        if wanted not in found:
            raise ConfigError(
                f"leg {name!r} has no result for {wanted!r}; {suggest(wanted or '', found)}"
            )
        return found[wanted]

    def rows(self) -> list[Record]:
        """One flat row for each result, combination, edge and ligand, as the CSV output has."""
        from alchemcore.runner.table import rows

        return rows(self)

    def to_dataframe(self) -> Any:
        """`rows()` as a pandas DataFrame. It needs the `pandas` extra."""
        from alchemcore.io.dataframes import pandas_module

        return pandas_module().DataFrame(self.rows())
