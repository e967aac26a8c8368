"""The options of the AMBER parser."""

from dataclasses import dataclass

from alchemcore import option


@dataclass(frozen=True)
class AmberOptions:
    """The `[parsers.amber]` table."""

    every_step: bool = option(
        False,
        "Keep every value of the dvdl summary, not only those at the ntpr stride.",
        data="dhdl",
    )
    absent_dvdl_is_zero: bool = option(
        False,
        "Take DV/DL as zero at every step that prints none, even if the file shows no cause.",
        data="dhdl",
    )
