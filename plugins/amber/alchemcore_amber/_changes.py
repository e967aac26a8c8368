"""What each leg does, by its masks. Region 1 exists at lambda 0, and region 2 at lambda 1."""

import os
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from alchemcore import Frames
from alchemcore.io import Parsed, Survey
from alchemcore.project import Change, Project

_BATTER = ("batter.run.log", "sim.resolved.yaml")
_BATTER_LEG = re.compile(r".*/simulations/(?P<system>.+)/fe/(?P<letter>[xz])/[xz]\d+")


def find_changes(survey: Survey) -> Project:
    markers = [p.file.path for p in survey.all_files if p.file.path.endswith(_BATTER)]
    changes = {}
    for leg, files in survey.files_by_leg.items():
        if files[0].parser != "amber":
            continue
        path = files[-1].file.path
        changes[leg] = _change(path, survey.text_of(path), files)
        batter = _BATTER_LEG.fullmatch(os.path.dirname(path).replace(os.sep, "/"))
        if markers and batter:
            # One leg is the whole cycle: z moves a ligand out of its site, and x swaps two.
            change = replace(changes[leg], source=markers[0])
            changes[leg] = replace(change, kind="transfer" if batter["letter"] == "z" else "swap")
    return Project(changes=changes)


def _matches(text: str, label: str, region: int) -> int:
    """The number of atoms in a mask, as pmemd reports it. An empty mask has no such line."""
    line = re.search(rf"{label} Mask {region} .*; matches +(\d+) atoms", text)
    return int(line[1]) if line else 0


def _typed(text: str, key: str) -> str:
    mask = re.search(rf"(?i)\b{key}\s*=\s*(['\"])(.*?)\1", text)
    return mask[2].replace(" ", "") if mask else ""


def _change(path: str, text: str, files: Sequence[Parsed]) -> Change:
    regions = [_matches(text, "TI", region) for region in (1, 2)]
    soft = [_matches(text, "SC", region) for region in (1, 2)]
    charges = re.findall(r"Sum of charges for TI region +[12] = *(-?[\d.]+)", text)
    change = Change(path, net_charge=float(charges[1]) - float(charges[0]) if charges[1:] else 0)
    if disang := re.search(r"(?m)^ *DISANG *= *(\S+)", text):
        beside = os.path.normpath(os.path.join(os.path.dirname(path), disang[1]))
        change = replace(change, restraint=(1, 1), restraint_files=(beside,))
    uncharged, masks = _typed(text, "crgmask"), [_typed(text, f"timask{k}") for k in (1, 2)]

    if regions == soft and any(regions) and not all(regions):  # a molecule at one end only
        start, end = (float(count > 0) for count in regions)
        if uncharged and uncharged not in masks:
            return change
        charged = (0, 0) if uncharged else (start, end)
        return replace(change, kind="coupling", charges=charged, vdw=(start, end))
    if all(regions) and any(soft):
        # Two whole soft-core molecules may be an edge, or one ligand in two places.
        return change if regions == soft else replace(change, kind="mutation")
    if all(regions) and uncharged in masks and uncharged:
        start, end = (float(mask != uncharged) for mask in masks)
        return replace(change, kind="coupling", charges=(start, end))
    if all(regions) and disang and not uncharged:
        return _restraint_stage(change, files)
    return change


def _restraint_stage(change: Change, files: Sequence[Parsed]) -> Change:
    """A restraint's energy is positive, so dV/dlambda has the sign of the way that it is turned."""
    records = [record for parsed in files for record in parsed.contents.records]
    slopes = [r.values for r in records if isinstance(r, Frames) and r.kind == "dhdl" and len(r)]
    signs = {float(np.sign(np.median(values))) for values in slopes}
    if signs not in ({1.0}, {-1.0}):
        return change
    return replace(change, kind="coupling", restraint=(0, 1) if signs == {1.0} else (1, 0))
