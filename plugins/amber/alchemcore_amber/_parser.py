"""The parser of AMBER's output. Its reader is imported only when such a file is met."""

import re

from alchemcore import Contents, Source
from alchemcore_amber._options import AmberOptions

_SIGNATURE = re.compile(rb"Amber\s+\d+\s+(?:PMEMD|SANDER)|2\.\s+CONTROL\s+DATA\s+FOR")


class AmberParser:
    """sander and pmemd output: DV/DL, MBAR blocks, EPtot and dynlmb switches."""

    name = "amber"
    Options = AmberOptions
    gives = ("dhdl", "u_nk", "switches")

    def schedule_text(self, lambdas: list[list[float]], labels: list[str], steps: list[int]) -> str:
        from alchemcore_amber._schedule import mdin_lines

        return mdin_lines(lambdas, steps)

    def detect(self, head: bytes) -> bool:
        return (b"Amber" in head or b"CONTROL" in head) and bool(_SIGNATURE.search(head))

    def read(self, source: Source, options: AmberOptions) -> Contents:
        from alchemcore_amber._reading import read_output

        return read_output(source, options)
