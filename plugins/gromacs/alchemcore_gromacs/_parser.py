"""The parser of dhdl.xvg files. Its reader is imported only when such a file is met."""

import re
from collections.abc import Sequence

from alchemcore import Contents, Finding, Source
from alchemcore.data import Record
from alchemcore_gromacs._options import GromacsOptions

_SIGNATURE = re.compile(
    rb'@[ \t]*(?:title|s\d+[ \t]+legend|legend[ \t]+string[ \t]+\d+)[ \t]+"(?:N\()?'
    rb"(?:dH/d|\\xD\\f\{\}H|\\8D\\4H|Delta ?H|" + "ΔH)".encode()
)
# mdrun prints a time with four decimals, perhaps a state, and numbers of eight significant digits.
_EIGHT_DIGITS = rb"-?(?:0\.0{7}|0\.0*[1-9]\d{7}|(?=[\d.]{9}(?![\d.]))[1-9]\d*\.\d*(?:e[-+]\d+)?)"
_BARE_ROWS = re.compile(rb"(?:\d+\.\d{4}(?: +\d+)?(?: " + _EIGHT_DIGITS + rb")+\n){3}")
_HISTOGRAMS = re.compile(rb'@[ \t]*title[ \t]+"N\(')
_NO_SAMPLES = "histograms, as `gmx bar -oh` writes; for samples mdrun needs `dh-hist-size = 0`"
_NO_HEADER = "GROMACS dH/dlambda rows with no header to name the columns, as `-xvg none` writes"


class GromacsParser:
    """dhdl.xvg, from mdrun or `gmx energy -odh`: windows, expanded ensemble and switches."""

    name = "gromacs"
    Options = GromacsOptions
    gives = ("dhdl", "u_nk", "switches")

    def schedule_text(self, lambdas: list[list[float]], labels: list[str], steps: list[int]) -> str:
        from alchemcore_gromacs._schedule import mdp_lines

        return mdp_lines(lambdas, labels, steps)

    def detect(self, head: bytes) -> bool:
        return bool(_SIGNATURE.search(head) or _BARE_ROWS.match(head))

    def companions(self, path: str) -> list[str]:
        from alchemcore_gromacs._companions import candidates

        return candidates(path)

    def read(self, source: Source, options: GromacsOptions) -> Contents:
        from alchemcore_gromacs._xvg import read_xvg

        if _BARE_ROWS.match(source.data):
            remedy = "run the same .tpr with `mdrun -nsteps 0`, and put its header above the rows"
            message = f"{source.name}: {_NO_HEADER}"
            lost = Finding("file-skipped", message, "caution", source.name, remedy=remedy)
            return Contents(warnings=[lost], skipped="not usable without a header")
        if _HISTOGRAMS.search(source.data, 0, 8192):
            return Contents(skipped=_NO_SAMPLES)
        return read_xvg(source, options)

    def link(self, records: Sequence[Record]) -> Contents:
        from alchemcore_gromacs._switches import link_switches

        return link_switches(records)
