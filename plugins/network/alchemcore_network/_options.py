"""The keys of `[network]`."""

from dataclasses import dataclass

from alchemcore import option

_WITH_TABLE = {"experimental": True}


@dataclass(frozen=True)
class ExperimentalOptions:
    """The keys of `[network]` that describe the measurements."""

    experimental: str | None = option(None, "A CSV file of measurements by ligand.")
    experimental_quantity: str | None = option(
        None, "What was measured, if the heading does not say.", needs=_WITH_TABLE
    )
    experimental_unit: str | None = option(
        None, "Its unit, if the heading does not say.", needs=_WITH_TABLE
    )
    experimental_column: str | None = option(
        None, "The heading of their column.", needs=_WITH_TABLE
    )
    experimental_error_column: str | None = option(
        None, "The heading of the column of their errors.", needs=_WITH_TABLE
    )
    experimental_temperature: float | None = option(
        None, "In K, for converting affinities; by default the legs'.", above=0, needs=_WITH_TABLE
    )


@dataclass(frozen=True)
class NetworkOptions(ExperimentalOptions):
    """The keys of `[network]` besides `terms`, `edges`, `absolute` and `pairs`."""

    pattern: str | None = option(None, "The path of each run, with {from} and {to} in it.")
    reverse: str | None = option(
        None, "The same for switches that run backwards.", needs={"pattern": True}
    )
    estimator: str | None = option(None, "Whose results to use; by default the recommended.")
    reference: str | None = option(None, "The ligand that the others are measured from.")
    anchors: tuple[str, ...] = option(
        (), "Ligands whose measured values enter the fit, with their errors.", needs=_WITH_TABLE
    )
