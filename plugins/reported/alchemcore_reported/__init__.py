"""Free energies that another program has estimated: their legs, sums and edges."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from alchemcore import DataKind, Layout, ReportedEstimate, hookimpl

if TYPE_CHECKING:
    from alchemcore.campaign import ReportedLeg
    from alchemcore.io import Parsed, Screening, Survey
    from alchemcore.project import Project
    from alchemcore.results import EstimatorResult

ALCHEMCORE_API = 1


def _has_estimates(files: Sequence["Parsed"]) -> bool:
    return any(isinstance(r, ReportedEstimate) for p in files for r in p.contents.records[:1])


# The imports wait until there are estimates, as every command loads this plugin.
class ReportedLayout(Layout[object]):
    """The legs, sums and edges that files of finished estimates state."""

    name = "reported"

    def recognise(self, survey: "Survey", options: object) -> "Project | None":
        if not _has_estimates(survey.files):
            return None
        from alchemcore_reported._project import stated_project

        return stated_project(survey.files)

    def screen(self, files: Sequence["Parsed"]) -> "Screening | None":
        if not _has_estimates(files):
            return None
        from alchemcore_reported._samples import estimates_or_samples

        return estimates_or_samples(files)


def _finish(leg: "ReportedLeg") -> "EstimatorResult":
    from alchemcore_reported._result import mean_of_estimates

    return mean_of_estimates(leg)


@hookimpl
def alchemcore_layouts() -> list[Layout[object]]:
    return [ReportedLayout()]


@hookimpl
def alchemcore_data_kinds() -> list[DataKind]:
    return [DataKind(ReportedEstimate.kind, "finished estimates", timed=False, finish=_finish)]
