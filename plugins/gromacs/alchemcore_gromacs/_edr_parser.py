"""The parser of .edr files. Its reader is imported only when such a file is met."""

from types import MappingProxyType

from alchemcore import Contents, Source

_MAGIC = (-55555).to_bytes(4, "big", signed=True)


class EdrParser:
    """GROMACS .edr files with free-energy blocks: windows and expanded ensemble."""

    name = "edr"
    gives = ("dhdl", "u_nk")
    opens = True
    endings = MappingProxyType({".edr": (_MAGIC,)})  # most sound ones hold no free energies

    def schedule_text(self, lambdas: list[list[float]], labels: list[str], steps: list[int]) -> str:
        from alchemcore_gromacs._schedule import mdp_lines

        return mdp_lines(lambdas, labels, steps)

    def detect(self, head: bytes) -> bool:
        if not head.startswith(_MAGIC):
            return False
        from alchemcore_gromacs._edr import holds_samples

        return holds_samples(head)

    def companions(self, path: str) -> list[str]:
        from alchemcore_gromacs._companions import candidates

        return candidates(path)

    def read(self, source: Source, options: object) -> Contents:
        from alchemcore_gromacs._edr import read_energy_file

        return read_energy_file(source)
