"""What this engine's files say of a project. The work is imported only if there are such files."""

from typing import TYPE_CHECKING

from alchemcore import Layout

if TYPE_CHECKING:
    from alchemcore.io import Survey
    from alchemcore.project import Project


class AmberLayout(Layout[object]):
    """What each leg does, by the masks in its output, or by batter's marks."""

    name = "amber"
    rank = 600

    def recognise(self, survey: "Survey", options: object) -> "Project | None":
        if not any(parsed.parser == "amber" for parsed in survey.all_files):
            return None
        from alchemcore_amber._changes import find_changes

        return find_changes(survey)
