"""A free energy that another program estimated, and its place in a campaign."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import ClassVar

from alchemcore.data.findings import Finding
from alchemcore.errors import NonFiniteError, ShapeError, StateError

REPORTED = "reported"
"""The kind of these records, and what their results have in the place of an estimator's name."""


@dataclass(frozen=True, eq=False)
class ReportedEstimate:
    """One repeat of one leg, from a file that holds estimates and no samples.

    No estimator runs on these. Records with the same `ligands`, `leg` and `method` are averaged as
    repeats, and `analyze` builds the sums and the network that they state.

    Attributes:
        delta_f: In kT; None for a run that failed.
        uncertainty: One standard error in kT, above zero; None if the file gives none.
        temperature_k: The temperature of that kT.
        ligands: The ligand, or the two ends of an edge as (from, to).
        leg: Such as "complex". Empty if the value is the whole result for its `ligands`.
        sums: Each sum that the leg can be part of, with the factors of all its legs, such as
            {"binding": {"complex": 1, "solvent": -1}}. Those whose legs are all found are built.
        method: Legs of different methods are neither averaged nor summed.
        run: The run's own identifier, if it has one. A run counts once.
        rank: Of the records for the same `ligands` only the lowest rank is used, so that a summary
            does not count beside the results that it was made from.
        sample_files: Where the run wrote its samples. They do not count beside this record.
        overlap: The least overlap between neighbouring states, or an upper limit of it.
        effective_samples: The number of independent samples at each state.
        conditions: A short text under each name. Repeats that differ in one get a caution.
        details: JSON-ready extras for the output. `Energy` values are converted to its unit.
        warnings: What the user must know about this estimate.
        source: The file's name.
        model: What all runs and legs that are joined must have in common, as a short text under
            each name, such as {"the force field": "openff-2.2.0"}. See `data.differences`.
    """

    kind: ClassVar[str] = REPORTED

    delta_f: float | None
    uncertainty: float | None
    temperature_k: float
    ligands: tuple[str, ...]
    leg: str = ""
    sums: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    method: str = ""
    run: str = ""
    rank: int = 0
    sample_files: tuple[str, ...] = ()
    overlap: float | None = None
    effective_samples: float | None = None
    conditions: Mapping[str, str] = field(default_factory=dict)
    details: Mapping[str, object] = field(default_factory=dict)
    warnings: Sequence[Finding] = ()
    source: str = ""
    model: Mapping[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if len(self.ligands) not in (1, 2) or not all(self.ligands):
            raise ShapeError(f"an estimate names one ligand or two, not {self.ligands!r}")
        if self.delta_f is not None and not abs(self.delta_f) < 1e100:
            raise NonFiniteError(f"the estimate for {self.name} is {self.delta_f}")
        if self.uncertainty is not None and not 1e-100 < self.uncertainty < 1e100:
            raise NonFiniteError(f"the error of {self.name} is {self.uncertainty}")
        if not 0 < self.temperature_k < math.inf:
            raise StateError(f"the temperature of {self.name} is {self.temperature_k:g} K")

    @property
    def name(self) -> str:
        """The name of its leg, such as "A~B/complex"."""
        return "/".join(filter(None, ("~".join(self.ligands), self.leg)))

    @property
    def full_name(self) -> str:
        """The same with the method, for where `name` is not enough."""
        return f"{self.name} ({self.method})" if self.method else self.name
