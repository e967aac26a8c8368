"""What each leg does, by the config and the perturbation file that lie beside its windows."""

import os
import re
from dataclasses import replace

from alchemcore.io import Survey, parse_number
from alchemcore.project import Change, Project

_A3FE = ("Calculation.pkl", "Leg.pkl", "Stage.pkl")
# Every stage of a3fe runs towards the restrained, decoupled ligand: its charges, and then its vdW.
_A3FE_STAGES = {"discharge": ((1, 0), (1, 1)), "vanish": ((0, 0), (1, 0))}


def find_changes(survey: Survey) -> Project:
    markers = [p.file.path for p in survey.all_files if p.file.path.endswith(_A3FE)]
    configs: dict[str, str] = {}
    for parsed in survey.all_files:
        if parsed.file.path.endswith(".cfg"):
            configs.setdefault(os.path.dirname(parsed.file.path), parsed.file.path)
    changes = {}
    for leg, files in survey.files_by_leg.items():
        folder = os.path.dirname(files[0].file.path)
        if files[0].parser == "somd":
            changes[leg] = _change(survey, folder, configs.get(folder, ""), markers)
    return Project(changes=changes)


def _setting(config: str, name: str) -> str:
    values = re.findall(rf"(?mi)^\s*{name}\s*=\s*(.*?)\s*$", config)
    return values[-1] if values else ""


def _change(survey: Survey, folder: str, config_path: str, markers: list[str]) -> Change:
    config = survey.text_of(config_path) if config_path else ""
    change = Change(config_path or folder)
    own_restraint = os.path.join(folder, "restraint.txt")
    if _setting(config, "use boresch restraints").lower() == "true":
        change = replace(change, restraint=(1, 1), restraint_files=(config_path,))
    elif not config and os.path.isfile(own_restraint):
        change = replace(change, restraint=(1, 1), restraint_files=(own_restraint,))
    if _setting(config, "turn on receptor-ligand restraints mode").lower() == "true":
        return replace(change, kind="coupling", restraint=(0, 1))

    path = os.path.normpath(os.path.join(folder, _setting(config, "morphfile") or "somd.pert"))
    if stated := _perturbation(replace(change, source=path), survey.text_of(path)):
        return stated
    is_a3fe = markers or re.search("EnsEquil|a3fe", config)
    source = markers[0] if markers else config_path
    for stage in folder.split(os.sep)[-4:] if is_a3fe else ():
        if stage == "restrain":
            return replace(change, source=source, kind="coupling", restraint=(0, 1))
        if stage in _A3FE_STAGES:
            charges, vdw = _A3FE_STAGES[stage]
            return replace(change, source=source, kind="coupling", charges=charges, vdw=vdw)
    return change


def _perturbation(change: Change, text: str) -> Change | None:
    """A molecule that lacks all its charges, or all its Lennard-Jones terms, at one end."""

    def values(pattern: str) -> list[list[float]]:
        found = (re.findall(rf"{end}_{pattern}", text) for end in ("initial", "final"))
        return [[parse_number(word) or 0.0 for word in own] for own in found]

    charges, depths = values(r"charge\s+(\S+)"), values(r"LJ\s+\S+\s+(\S+)")
    if not all((*charges, *depths)):
        return None
    change = replace(change, net_charge=sum(charges[1]) - sum(charges[0]))
    has_charges = float(any(charges[0])), float(any(charges[1]))
    has_vdw = float(any(depths[0])), float(any(depths[1]))
    if all((*has_charges, *has_vdw)):
        return replace(change, kind="mutation")
    return replace(change, kind="coupling", charges=has_charges, vdw=has_vdw)
