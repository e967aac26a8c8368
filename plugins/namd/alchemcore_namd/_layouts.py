"""What NAMD's TI files say of a project, such as one that TIES has made."""

from typing import TYPE_CHECKING

from alchemcore import Frames, Layout

if TYPE_CHECKING:
    from alchemcore.io import Survey
    from alchemcore.project import Project


class NamdTiLayout(Layout[object]):
    """A leg in which atoms appear and others disappear is a mutation."""

    name = "namd-ti"
    rank = 600

    def recognise(self, survey: "Survey", options: object) -> "Project | None":
        if not any(parsed.parser == "namd-ti" for parsed in survey.all_files):
            return None
        from alchemcore.project import Change, Project

        changes = {}
        for leg, files in survey.files_by_leg.items():
            records = [r for p in files if p.parser == "namd-ti" for r in p.contents.records]
            partitions = set()
            for run in (record for record in records if isinstance(record, Frames)):
                for label, values in zip(run.lambda_labels or (), run.values.T, strict=True):
                    if values.any():
                        partitions.add(label.removesuffix("-lambda")[-1])
            if len(partitions) == 2:
                changes[leg] = Change(files[0].file.path, "mutation")
        return Project(changes=changes)
