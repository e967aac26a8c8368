"""pmx's layout, in which only the folder's name says that a switch runs backwards."""

import os
import re
from collections import defaultdict

from alchemcore import SwitchingTrajectory
from alchemcore.io import Parsed, Survey
from alchemcore.project import Leg, Project

_STATE = re.compile(rf"(.*){re.escape(os.sep)}state([ABC])({re.escape(os.sep)}.*|)")
_WHY = "pmx-states: stateA switches from 0 to 1, and stateB or stateC back"


def pair_states(survey: Survey) -> Project | None:
    """Only where the files do not say so themselves. The general rules find any other pair."""
    runs: dict[str, dict[bool, list[Parsed]]] = defaultdict(dict)
    for parsed in survey.files:
        place = _STATE.fullmatch(os.path.dirname(parsed.file.path))
        if place and parsed.parser == "gromacs" and parsed.needs_link:
            runs[place[1] + place[3]].setdefault(place[2] != "A", []).append(parsed)
    runs = {run: sides for run, sides in runs.items() if len(sides) == 2}
    runs = {run: sides for run, sides in runs.items() if _seem_to_start_alike(sides, survey)}
    if not runs:
        return None
    root = os.path.commonpath(list(runs))
    legs = {}
    for run, sides in runs.items():
        ahead, back = (os.path.dirname(sides[side][0].file.path) for side in (False, True))
        name = os.path.relpath(run, root) if len(runs) > 1 else os.path.basename(run)
        legs[name] = Leg((ahead,), (back,), why=(_WHY,))
    return Project(legs)


def _seem_to_start_alike(sides: dict[bool, list[Parsed]], survey: Survey) -> bool:
    starts = []
    for files in sides.values():
        records = survey.linked(files[:1]).records
        starts += [r.initial_state for r in records if isinstance(r, SwitchingTrajectory)][:1]
    return len(starts) == 2 and starts[0] == starts[1]
