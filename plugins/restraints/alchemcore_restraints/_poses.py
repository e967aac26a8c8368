"""A ligand that binds in several poses: equal ones by symmetry, and unlike ones by weight."""

import math
from collections import defaultdict
from collections.abc import Hashable, Mapping
from typing import TYPE_CHECKING

from alchemcore import Combiner, ConfigError, CoreError, Correction

if TYPE_CHECKING:
    from alchemcore.campaign import LegResults, Remarks, Summed, Term, Total
    from alchemcore.config import Combination, Setup

Poses = Mapping[str, Mapping[str, "Combination"]]


class SymmetryCorrection(Correction[int]):
    """`symmetry = n` in a binding free energy: n equal poses, of which one was sampled."""

    name = "symmetry"

    def read(self, table: object, place: str, setup: "Setup") -> int:
        if type(table) is not int or table < 1:
            raise ConfigError(f"{place}: expected a whole number of 1 or more, got {table!r}")
        return table

    def term(self, options: int, legs: "Summed") -> "Term":
        from alchemcore.campaign import Term

        return Term(f"symmetry {options}", -math.log(options))


class PosesCombiner(Combiner[Poses]):
    """Each key of `[poses]` lists the binding free energies of one ligand's distinct poses."""

    name = "poses"

    def read(self, table: object, place: str, setup: "Setup") -> Poses:
        from alchemcore.config import table_at

        ligands = {}
        for ligand, names in table_at(table, place).items():
            if not isinstance(names, list | tuple) or not 0 < len(names) == len({*map(str, names)}):
                raise ConfigError(f"{place}.{ligand}: give the names of its poses' sums, each once")
            ligands[ligand] = {
                name: setup.sum({"terms": {name: 1}}, f"{place}.{ligand}")
                for name in map(str, names)
            }
        return ligands

    def combine(self, legs: "LegResults", options: Poses, remarks: "Remarks") -> None:
        from alchemcore.results import CombinedResult

        for ligand, poses in options.items():
            estimator = legs.estimators([leg for pose in poses.values() for leg in pose.legs])[0]
            try:
                totals = [legs.total(pose, estimator) for pose in poses.values()]
                total, weights = _weighted(totals)
            except CoreError as error:
                remarks.fail(ligand, str(error))
                continue
            result = CombinedResult(
                name=ligand,
                estimator=estimator,
                terms=dict(zip(poses, weights, strict=True)),
                basis=("-kT ln Σ exp(-ΔG/kT) over its poses; each factor is a pose's share",),
            )
            remarks.sums.append(total.as_result(result, kd=True))


def _weighted(totals: list["Total"]) -> tuple["Total", list[float]]:
    """Binding constants add. An error moves the whole by its pose's share, shared legs included."""
    from alchemcore.campaign import Total
    from alchemcore.data import same_temperature
    from alchemcore.errors import StateError

    temperatures = [total.temperature_k for total in totals]
    if not same_temperature(min(temperatures), max(temperatures)):
        raise StateError("its poses are at different temperatures")
    lowest = min(total.value for total in totals)
    value = lowest - math.log(sum(math.exp(lowest - total.value) for total in totals))
    weights = [math.exp(value - total.value) for total in totals]
    errors: dict[Hashable, float] = defaultdict(float)
    for total, weight in zip(totals, weights, strict=True):
        for source, error in (total.errors or {}).items():
            errors[source] += weight * error
    all_known = all(total.errors is not None for total in totals)
    verdict = max((total.verdict for total in totals), key=("ok", "caution", "unreliable").index)
    return Total(value, errors if all_known else None, temperatures[0], verdict), weights
