"""Reads the .fepout files of NAMD."""

from alchemcore import Parser, hookimpl
from alchemcore_namd._parser import NamdOptions, NamdParser

__all__ = ["NamdOptions", "NamdParser"]
ALCHEMCORE_API = 1


@hookimpl
def alchemcore_parsers() -> list[Parser]:
    return [NamdParser()]
