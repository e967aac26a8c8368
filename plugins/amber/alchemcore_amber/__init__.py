"""Reads the output of AMBER's sander and pmemd."""

from alchemcore import Parser, hookimpl
from alchemcore_amber._options import AmberOptions
from alchemcore_amber._parser import AmberParser

__all__ = ["AmberOptions", "AmberParser"]
ALCHEMCORE_API = 1


@hookimpl
def alchemcore_parsers() -> list[Parser]:
    return [AmberParser()]
