"""Reads the output of AMBER's sander and pmemd."""

from alchemcore import Layout, Parser, hookimpl
from alchemcore_amber._extracts import ExtractParser
from alchemcore_amber._layouts import AmberLayout
from alchemcore_amber._options import AmberOptions
from alchemcore_amber._parser import AmberParser

__all__ = ["AmberOptions", "AmberParser"]
ALCHEMCORE_API = 1


@hookimpl
def alchemcore_parsers() -> list[Parser]:
    return [AmberParser(), ExtractParser()]


@hookimpl
def alchemcore_layouts() -> list[Layout[object]]:
    return [AmberLayout()]
