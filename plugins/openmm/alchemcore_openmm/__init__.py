"""Reads the NetCDF file of openmmtools' MultiStateReporter, as OpenFE, YANK and perses write it."""

import os
from dataclasses import dataclass
from types import MappingProxyType

from alchemcore import Contents, ParseError, Parser, Source, UnsupportedError, hookimpl, option

__all__ = ["OpenmmParser"]
ALCHEMCORE_API = 1

_HDF5 = b"\x89HDF\r\n\x1a\n"
_OWN_WORDS = (b"ReplicaExchange", b"openmmtools", b"number_of_iterations", b"_serialized__")
# A large system can push all of those words out of the head of the file.
_NETCDF_WORDS = (b"_Netcdf4Dimid", b"_NCProperties", b"DIMENSION_SCALE")
_NEEDS_EXTRA = "needs h5py: pip install 'alchemcore[openmm]'"


@dataclass(frozen=True)
class OpenmmOptions:
    """The `[parsers.openmm]` table."""

    sampled_ends: bool = option(
        False, "Leave out the unsampled end states, and report between the sampled ones."
    )


class OpenmmParser:
    """The .nc file of an openmmtools multistate run (OpenFE, YANK, perses)."""

    name = "openmm"
    gives = ("u_nk",)
    opens = True
    endings = MappingProxyType({".nc": (b"CDF",)})  # AMBER's trajectories are NetCDF 3
    Options = OpenmmOptions

    def detect(self, head: bytes) -> bool:
        return head.startswith(_HDF5) and any(word in head for word in _OWN_WORDS + _NETCDF_WORDS)

    def read(self, source: Source, options: OpenmmOptions) -> Contents:
        is_plainly_ours = any(word in source.data for word in _OWN_WORDS)
        try:
            import h5py  # noqa: F401
        except ImportError as error:
            if not is_plainly_ours:
                return Contents(skipped=f"a NetCDF-4 file; to look inside it {_NEEDS_EXTRA}")
            message = f"{source.name}: reading openmmtools' NetCDF {_NEEDS_EXTRA}"
            raise UnsupportedError(message) from error
        from alchemcore_openmm._frames import contents_of
        from alchemcore_openmm._netcdf import NoSamples, read_run

        try:
            run = read_run(source)
        except NoSamples as reason:
            return Contents(skipped=str(reason))
        except ParseError:
            if "checkpoint" in os.path.basename(source.name):
                return Contents(skipped="a damaged checkpoint, by its name")
            raise
        return contents_of(source, run, options.sampled_ends)


@hookimpl
def alchemcore_parsers() -> list[Parser]:
    return [OpenmmParser()]
