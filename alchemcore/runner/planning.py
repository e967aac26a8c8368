"""From paths alone to a config: what `analyze` runs and `init` writes."""

import os
from collections.abc import Sequence
from typing import NamedTuple

from alchemcore.analysis.options import AnalysisOptions
from alchemcore.analysis.path_ranges import RANGE_KEYS
from alchemcore.config.building import build_config
from alchemcore.config.keys import merged
from alchemcore.config.names import OptionGroup, parser_groups
from alchemcore.config.settings import Config, InputOptions, OutputOptions, RunOptions
from alchemcore.config.template import ANALYZE_DEFAULTS
from alchemcore.config.toml import Table, table_at
from alchemcore.io.legs import Grouping, find_legs
from alchemcore.io.parsing import Request
from alchemcore.io.reported import StatedCampaign
from alchemcore.prep.leg import PrepOptions


def reading_options() -> list[OptionGroup]:
    """The options that say how files are read, and which of their states are used."""
    keys = ("parser", "temperature", *RANGE_KEYS)
    return [OptionGroup(InputOptions, only=keys), *parser_groups()]


def analyze_options() -> list[OptionGroup]:
    """The flags of the command `analyze`, which are also the keywords of the function."""
    return [
        OptionGroup(OutputOptions, ("output",)),
        OptionGroup(AnalysisOptions, ("analysis",), ("target_error", "convergence", "traces")),
        OptionGroup(RunOptions),
        OptionGroup(
            PrepOptions,
            ("prep",),
            ("remove_burnin", "common_start", "auto_equilibrate", "lower", "upper"),
        ),
        *reading_options(),
    ]


class Plan(NamedTuple):
    """The config as a table with its paths relative to `base`, and the legs that are in it."""

    table: Table
    grouping: Grouping
    base: str

    def config(self) -> Config:
        return build_config(self.table, self.base)._replace(repeats=self.grouping.repeats)


def _stated_tables(stated: StatedCampaign) -> Table:
    tables: dict[str, object] = {
        "legs": {name: {"select": leg.select} for name, leg in stated.legs.items()}
    }
    if stated.combine:
        tables["combine"] = stated.combine
    if stated.edges:
        tables["network"] = {"edges": stated.edges}
    return tables


def plan(table: Table, inputs: Sequence[str], reverse: Sequence[str], base: str) -> Plan:
    """Find the legs in these paths. `table` holds the user's options, which beat the defaults."""
    paths = {"inputs": list(inputs), "reverse": list(reverse)}
    config = build_config({**table, **paths}, os.getcwd())  # a bad option is refused before reading
    files = config.jobs[0].files
    request = Request.build(files.parser, config.settings.parsers, files.temperature)
    grouping = find_legs(paths["inputs"], paths["reverse"], request, base)
    defaults = merged(ANALYZE_DEFAULTS, {"legs": grouping.legs})
    if grouping.stated:
        defaults = merged(defaults, _stated_tables(grouping.stated))
    if "auto_equilibrate" in table_at(table.get("prep", {}), "prep"):
        # On or off, that option says how the start is to be cut.
        defaults = merged(defaults, {"prep": {"common_start": False}})
    return Plan(merged(defaults, table), grouping, base)
