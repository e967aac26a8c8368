"""Reads the FEP and TI output of NAMD."""

from alchemcore import Layout, Parser, hookimpl
from alchemcore_namd._genesis import GenesisParser
from alchemcore_namd._layouts import NamdTiLayout
from alchemcore_namd._parser import NamdOptions, NamdParser
from alchemcore_namd._ti import NamdTiOptions, NamdTiParser

__all__ = ["NamdOptions", "NamdParser", "NamdTiOptions", "NamdTiParser"]
ALCHEMCORE_API = 1


@hookimpl
def alchemcore_parsers() -> list[Parser]:
    return [NamdParser(), NamdTiParser(), GenesisParser()]


@hookimpl
def alchemcore_layouts() -> list[Layout[object]]:
    return [NamdTiLayout()]
