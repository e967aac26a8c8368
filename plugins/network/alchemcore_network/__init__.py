"""A network of ligands from the edges between them, and its comparison with measurements."""

from typing import TYPE_CHECKING

from alchemcore import Combiner, hookimpl
from alchemcore_network._options import NetworkOptions

if TYPE_CHECKING:
    from alchemcore import Results
    from alchemcore.campaign import LegResults, Remarks
    from alchemcore.config import Setup
    from alchemcore.results import NetworkResult
    from alchemcore_network._table import Network

ALCHEMCORE_API = 1


class NetworkCombiner(Combiner["Network"]):
    """Each ligand's free energy, fitted to all edges."""

    name = "network"
    Options = NetworkOptions

    # The imports wait until there is a network, as every command loads this plugin.
    def read(self, table: object, place: str, setup: "Setup") -> "Network":
        from alchemcore_network._table import read_network

        return read_network(table, setup)

    def combine(
        self, legs: "LegResults", options: "Network", remarks: "Remarks"
    ) -> "NetworkResult | None":
        from alchemcore_network._solve import solve_network

        return solve_network(options, legs, remarks)


class CinnabarWriter:
    """A network's edges and measurements, as cinnabar reads them."""

    name = "cinnabar"
    needs_network = True

    def write(self, results: "Results") -> str:
        from alchemcore_network._cinnabar import as_cinnabar

        return as_cinnabar(results)


@hookimpl
def alchemcore_writers() -> list[CinnabarWriter]:
    return [CinnabarWriter()]


@hookimpl
def alchemcore_combiners() -> list[NetworkCombiner]:
    return [NetworkCombiner()]
