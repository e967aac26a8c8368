"""Every rule that rests on the name of a folder or a file."""

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from alchemcore import hookimpl
from alchemcore.hookspecs import Layout
from alchemcore_folders._init import InitCommand
from alchemcore_folders._options import CycleOptions

if TYPE_CHECKING:
    from alchemcore.io import Parsed, Screening, Survey
    from alchemcore.project import Project

ALCHEMCORE_API = 1


class FoldersLayout(Layout[object]):
    """Legs and repeats in folders of any shape, and production runs among heating."""

    name = "folders"
    rank = 500  # after the layouts of particular tools, as it takes every file that is left

    def recognise(self, survey: "Survey", options: object) -> "Project | None":
        from alchemcore_folders._legs import find_legs

        return find_legs(survey)

    def screen(self, files: Sequence["Parsed"]) -> "Screening":
        from alchemcore_folders._screening import screen_leg

        return screen_leg(files)

    def phase_of(self, path: str) -> str:
        from alchemcore_folders._places import phase_mark

        return phase_mark(path.replace(os.sep, "/").split("/")).phase


class CyclesLayout(Layout[CycleOptions]):
    """Edges, and binding and solvation free energies, from the legs that have been found."""

    name = "cycles"
    rank = 900  # after the engines' layouts, which say what each leg does
    Options = CycleOptions

    def recognise(self, survey: "Survey", options: CycleOptions) -> "Project | None":
        from alchemcore_folders._cycles import find_sums

        return find_sums(survey, options)


@hookimpl
def alchemcore_layouts() -> list[Layout[Any]]:
    return [FoldersLayout(), CyclesLayout()]


@hookimpl
def alchemcore_commands() -> list[InitCommand]:
    return [InitCommand()]
