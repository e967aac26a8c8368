"""AToM-OpenMM's folders complexes/RECEPTOR-A-B, each of which is the edge from A to B."""

import os
from typing import TYPE_CHECKING

from alchemcore import Finding, Layout

if TYPE_CHECKING:
    from alchemcore.io import Survey
    from alchemcore.project import Project


class AtomLayout(Layout[object]):
    """The edges of an AToM-OpenMM project, by the names of its jobs."""

    name = "atom"
    rank = 600

    def recognise(self, survey: "Survey", options: object) -> "Project | None":
        from alchemcore.project import Change, Project

        changes, notes = {}, []
        for leg, files in survey.files_by_leg.items():
            job = os.path.dirname(os.path.dirname(files[0].file.path))
            if files[0].parser != "atom" or os.path.basename(os.path.dirname(job)) != "complexes":
                continue
            settings = os.path.join(job, f"{os.path.basename(job)}_asyncre.cntl")
            text, ligands = survey.text_of(settings), os.path.basename(job).partition("-")[2]
            # The settings of an absolute run name one ligand. So does its folder, but for hyphens.
            if "LIGAND2_ATOMS" in text or (not text and "-" in ligands):
                changes[leg] = Change(settings if text else job, "swap", ligands=ligands)
            else:
                message = f"{leg}: a transfer of one ligand may give only the excess free energy"
                remedy = "if so, add -kT ln(V_site / V°) as a `constant` or a `distance` release"
                notes.append(Finding("no-total", message, "info", leg, remedy))
        return Project(changes=changes, notes=tuple(notes))
