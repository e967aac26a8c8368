"""Reads the dhdl.xvg and .edr files of GROMACS."""

from alchemcore import Layout, Parser, hookimpl
from alchemcore_gromacs._edr_parser import EdrParser
from alchemcore_gromacs._layouts import GromacsLayout, PmxLayout
from alchemcore_gromacs._options import GromacsOptions
from alchemcore_gromacs._parser import GromacsParser

__all__ = ["GromacsOptions", "GromacsParser"]
ALCHEMCORE_API = 1


@hookimpl
def alchemcore_parsers() -> list[Parser]:
    return [GromacsParser(), EdrParser()]


@hookimpl
def alchemcore_layouts() -> list[Layout[object]]:
    return [PmxLayout(), GromacsLayout()]
