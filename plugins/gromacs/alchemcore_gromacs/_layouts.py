"""What this engine's files say of a project. The work is imported only if there are such files."""

from typing import TYPE_CHECKING

from alchemcore import Layout

if TYPE_CHECKING:
    from alchemcore.io import Survey
    from alchemcore.project import Project


class PmxLayout(Layout[object]):
    """pmx's switches from stateA, with those that run back from stateB or stateC."""

    name = "pmx"
    rank = 400

    def recognise(self, survey: "Survey", options: object) -> "Project | None":
        if not any(parsed.parser in ("gromacs",) for parsed in survey.all_files):
            return None
        from alchemcore_gromacs._pmx import pair_states

        return pair_states(survey)


class GromacsLayout(Layout[object]):
    """What each leg does, by its mdp and topology, or by its workflow tool's marks."""

    name = "gromacs"
    rank = 600

    def recognise(self, survey: "Survey", options: object) -> "Project | None":
        if not any(parsed.parser in ("gromacs", "edr") for parsed in survey.all_files):
            return None
        from alchemcore_gromacs._changes import find_changes

        return find_changes(survey)
