"""Reads the `u_nk` and `dHdl` tables of alchemlyb, and SOMD2's energies, from parquet files."""

import os
from collections.abc import Sequence
from types import MappingProxyType

from alchemcore import Contents, Frames, Parser, Source, hookimpl

__all__ = ["ParquetParser"]
ALCHEMCORE_API = 1


class ParquetParser:
    """The u_nk and dHdl tables of alchemlyb, and the energies of SOMD2, in parquet files."""

    name = "parquet"
    gives = ("dhdl", "u_nk")
    opens = True
    endings = MappingProxyType({".parquet": ()})

    def detect(self, head: bytes) -> bool:
        return head.startswith(b"PAR1\x15")  # the mark, and the start of a page or the footer

    def companions(self, path: str) -> list[str]:
        return [os.path.join(os.path.dirname(path), "config.yaml")]  # SOMD2's settings

    def link(self, records: Sequence[Frames]) -> Contents:
        from alchemcore_parquet.frames import without_spare_states

        return without_spare_states(records)

    def read(self, source: Source, options: object) -> Contents:
        from alchemcore_parquet.frames import contents_of
        from alchemcore_parquet.table import read_table

        table = read_table(source)
        if table is None:
            return Contents(skipped="a parquet file that is not indexed by time and lambda")
        return contents_of(source, table)


@hookimpl
def alchemcore_parsers() -> list[Parser]:
    return [ParquetParser()]
