"""What this engine's files say of a project. The work is imported only if there are such files."""

from typing import TYPE_CHECKING

from alchemcore import Layout

if TYPE_CHECKING:
    from alchemcore.io import Survey
    from alchemcore.project import Project


class SomdLayout(Layout[object]):
    """What each leg does, by its config and perturbation file, or by a3fe's stages."""

    name = "somd"
    rank = 600

    def recognise(self, survey: "Survey", options: object) -> "Project | None":
        if not any(parsed.parser == "somd" for parsed in survey.all_files):
            return None
        from alchemcore_somd._changes import find_changes

        return find_changes(survey)
