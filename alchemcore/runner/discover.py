"""From paths alone to a project: what `analyze` runs and `init` writes."""

import os
from collections.abc import Sequence
from dataclasses import replace

from alchemcore._toml import Table, merged
from alchemcore.analysis.options import AnalysisOptions, CheckOptions
from alchemcore.analysis.path_ranges import RANGE_KEYS
from alchemcore.config.flag_names import OptionGroup, layout_groups, parser_groups
from alchemcore.config.keys import table_at
from alchemcore.config.schema import build_config
from alchemcore.config.settings import ANALYZE_DEFAULTS, InputOptions, OutputOptions, RunOptions
from alchemcore.io.layouts import recognise
from alchemcore.io.request import Request
from alchemcore.io.survey import survey_of
from alchemcore.prep.leg import PrepOptions
from alchemcore.project import Project


def reading_options() -> list[OptionGroup]:
    """The options that say how files are read, and which of their states are used."""
    keys = ("parser", "temperature", *RANGE_KEYS)
    return [OptionGroup(InputOptions, only=keys), *layout_groups(), *parser_groups()]


def analyze_options() -> list[OptionGroup]:
    """The flags of the command `analyze`, which are also the keywords of the function."""
    return [
        OptionGroup(OutputOptions, ("output",)),
        OptionGroup(AnalysisOptions, ("analysis",), ("target_error", "convergence", "traces")),
        OptionGroup(CheckOptions, ("checks",), ("tolerance_kcal",)),
        OptionGroup(RunOptions),
        OptionGroup(
            PrepOptions,
            ("prep",),
            ("remove_burnin", "common_start", "auto_equilibrate", "lower", "upper"),
        ),
        *reading_options(),
    ]


def discover(table: Table, inputs: Sequence[str], reverse: Sequence[str]) -> Project:
    """The project in these paths. `table` holds the user's options, which beat the defaults."""
    # The layouts' own options have done their work once the project is found.
    own = {key: value for key, value in table.items() if key != "layouts"}
    for_layouts = {}
    for name, values in table_at(table.get("layouts", {}), "layouts").items():
        for_layouts[name] = table_at(values, name)

    # A bad option is refused before any file is read.
    config = build_config({**own, "inputs": list(inputs), "reverse": list(reverse)}, os.getcwd())
    files = config.jobs[0].files
    request = Request.build(files.parser, config.settings.parsers, files.temperature)
    project = recognise(survey_of(inputs, reverse, request), for_layouts)

    defaults = merged(ANALYZE_DEFAULTS, project.settings)
    if "auto_equilibrate" in table_at(own.get("prep", {}), "prep"):
        # On or off, that option says how the start is to be cut.
        defaults = merged(defaults, {"prep": {"common_start": False}})
    return replace(project, settings=merged(defaults, own))
