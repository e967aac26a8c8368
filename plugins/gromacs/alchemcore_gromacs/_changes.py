"""What each leg does. Neither an xvg file nor a log says so, but the mdp and topology do."""

import os
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

from alchemcore import Frames, StatePoint
from alchemcore.io import Parsed, Survey
from alchemcore.project import Change, Project
from alchemcore_gromacs._companions import run_name
from alchemcore_gromacs._settings import Settings, read_settings
from alchemcore_gromacs._topology import perturbed_ends

Pair = tuple[float, float]
_CHARGES = re.compile(r"System total charge, top\. A: *(-?[\d.]+) +top\. B: *(-?[\d.]+)")
_NUMBERED_REPEATS = (
    "snake_conf.json",
    "dg_complex_contributions.json",
    "prod.finished",
    "dG_off.dat",
)
_MDPOW = ("Ghyd.fep", "Goct.fep", "Gcyclohexane.fep", "Gsolv.fep")
_KEPT = (".mdp", ".top", ".itp", ".log", *_NUMBERED_REPEATS, *_MDPOW)


class _Inputs:
    """The files that may say something of a leg, by each folder that they lie below."""

    def __init__(self, survey: Survey) -> None:
        self.survey = survey
        self.below: dict[str, list[str]] = defaultdict(list)
        for parsed in survey.all_files:
            if parsed.file.path.endswith(_KEPT):
                for folder in _upwards(parsed.file.path):
                    self.below[folder].append(parsed.file.path)
        self._settings: dict[str, Settings | None] = {}

    def nearest(self, data: str, endings: tuple[str, ...]) -> Iterator[list[str]]:
        """Those below the data's own folder, then below its parent, and so on."""
        for folder in _upwards(data):
            if found := [path for path in self.below[folder] if path.endswith(endings)]:
                yield found

    def settings(self, path: str) -> Settings | None:
        if path not in self._settings:
            self._settings[path] = read_settings(path, self.survey.text_of(path).encode())
        return self._settings[path]


def _upwards(path: str) -> Iterator[str]:
    while (parent := os.path.dirname(path)) != path:
        yield (path := parent)


def find_changes(survey: Survey) -> Project:
    inputs, changes = _Inputs(survey), {}
    data = {p.file.path: leg for leg, files in survey.files_by_leg.items() for p in files}
    # An input that lies beside another leg's data is that leg's, however near it is.
    owners = {os.path.dirname(path): leg for path, leg in data.items()}
    for leg, files in survey.files_by_leg.items():
        if files[0].parser in ("gromacs", "edr"):
            foreign = {folder for folder, owner in owners.items() if owner != leg}
            changes[leg] = _change(files, inputs, foreign)
    return Project(changes=changes)


def _change(files: Sequence[Parsed], inputs: _Inputs, foreign: set[str]) -> Change:
    path = files[0].file.path
    if f"{os.sep}ana{os.sep}xvgs{os.sep}" in path:  # BindFlow and ABFE_workflow gather copies there
        return Change(path, "copy")
    topologies = _topologies(path, inputs)
    settings = _own_settings(path, inputs, foreign)
    lambdas = _Lambdas(files, settings)
    bonded, other = lambdas.of("bonded"), lambdas.of("restraint")
    change = Change(
        settings.file if settings else path,
        restraint=bonded if any(bonded) else other,
        restraint_files=_with_restraints(topologies, inputs),
        net_charge=_net_charge(path, inputs) * (lambdas.of("coul")[1] - lambdas.of("coul")[0]),
        numbers_are_repeats=any(inputs.nearest(path, _NUMBERED_REPEATS)),
    )
    if settings and settings.couple_intramol:
        has_charges, has_vdw = (
            [word in end for end in settings.couple_ends] for word in ("q", "vdw")
        )
        if settings.couple_ends[0] != settings.couple_ends[1]:
            change = replace(change, keeps_intramolecular=settings.couple_intramol == "no")
            return _coupling(change, has_charges, has_vdw, lambdas)
    if settings and lambdas.of("coul") == lambdas.of("vdw") == (0, 0) != change.restraint:
        return replace(change, kind="coupling")  # only the restraint is turned on
    if marker := _mdpow_marker(path, inputs):
        is_coulomb = f"{os.sep}Coulomb{os.sep}" in path
        charges, vdw = ((1, 0), (1, 1)) if is_coulomb else ((0, 0), (1, 0))
        return replace(
            change,
            source=marker,
            kind="coupling",
            charges=charges,
            vdw=vdw,
            keeps_intramolecular=True,
        )
    if stated := perturbed_ends({file: inputs.survey.text_of(file) for file in topologies}):
        change = replace(change, source=stated.source)
        if not stated.is_coupling:
            return replace(change, kind="mutation")
        return _coupling(change, stated.has_charges, stated.has_vdw, lambdas)
    return change


def _coupling(
    change: Change, has_charges: Sequence[bool], has_vdw: Sequence[bool], lambdas: "_Lambdas"
) -> Change:
    """Each sequence says whether the molecule has that interaction at lambda 0 and at 1."""

    def level(has: Sequence[bool], component: str) -> Pair:
        start, end = (has[0] * (1 - value) + has[1] * value for value in lambdas.of(component))
        return start, end

    charges, vdw = level(has_charges, "coul"), level(has_vdw, "vdw")
    return replace(change, kind="coupling", charges=charges, vdw=vdw)


class _Lambdas:
    """Each component of lambda at the first and the last state that a leg samples."""

    def __init__(self, files: Sequence[Parsed], settings: Settings | None) -> None:
        self.arrays = settings.arrays if settings else {}
        frames = [r for parsed in files for r in parsed.contents.records if isinstance(r, Frames)]
        self.labels = (frames[0].lambda_labels if frames else None) or ("fep-lambda",)
        states: list[StatePoint] = []
        for own in frames:
            states += [own.states[own.sampled]] if isinstance(own.sampled, int) else own.states
        # As in the result: one lambda ascends, and vectors keep the engine's order.
        states.sort(key=lambda s: sum(s.lambdas) if len(s.lambdas) == 1 else s.index or 0)
        self.ends = states[:1] + states[-1:]

    def of(self, component: str) -> Pair:
        if not self.ends:  # switches go the whole way
            return 0, 1
        for label in (f"{component}-lambda", "fep-lambda"):  # one that is not given follows fep
            if label in self.labels:
                first, last = (state.lambdas[self.labels.index(label)] for state in self.ends)
                return first, last
            array = self.arrays.get(label, ())
            if array and all((state.index or 0) < len(array) for state in self.ends):
                first, last = (array[state.index or 0] for state in self.ends)
                return first, last
        return 0, 0


def _own_settings(data: str, inputs: _Inputs, foreign: set[str]) -> Settings | None:
    """Those of the nearest mdp files, if they agree. grompp's mdout.mdp has what was really run."""
    for paths in inputs.nearest(data, (".mdp",)):
        own = [p for p in paths if os.path.dirname(p) not in foreign and inputs.settings(p)]
        for name in (f"{run_name(data)}.mdp", os.path.join(os.path.dirname(data), "mdout.mdp")):
            own = [name] if name in own else own
        found = [settings for path in own if (settings := inputs.settings(path))]
        if found:
            is_clear = len({(s.couple_intramol, s.couple_ends) for s in found}) == 1
            return found[0] if is_clear else None
    return None


def _topologies(data: str, inputs: _Inputs) -> list[str]:
    return next(inputs.nearest(data, (".top", ".itp")), [])


def _with_restraints(topologies: list[str], inputs: _Inputs) -> tuple[str, ...]:
    """The topologies, which include what is in use. Lone .itp files count only without them."""

    def has_section(path: str) -> bool:
        if os.path.getsize(path) >= 1 << 20:  # its end is not in the text; the reader will look
            return True
        return "intermolecular_interactions" in inputs.survey.text_of(path)

    holders = [path for path in topologies if os.path.isfile(path) and has_section(path)]
    tops = [path for path in topologies if path.endswith(".top")]
    including = [
        top
        for top in tops
        if top in holders or any(os.path.basename(h) in inputs.survey.text_of(top) for h in holders)
    ]
    return tuple(including or holders)


def _net_charge(data: str, inputs: _Inputs) -> float:
    """Between the topology's states A and B, by a log beside the data."""
    for path in inputs.below[os.path.dirname(data)][:20]:
        is_own_log = path.endswith(".log") and os.path.dirname(path) == os.path.dirname(data)
        if is_own_log and (charges := _CHARGES.search(inputs.survey.text_of(path))):
            return float(charges[2]) - float(charges[1])
    return 0.0


def _mdpow_marker(data: str, inputs: _Inputs) -> str:
    """MDPOW pickles its settings beside the folders Coulomb and VDW, which both decouple."""
    stage = os.path.dirname(os.path.dirname(data))
    if os.path.basename(stage) not in ("Coulomb", "VDW"):
        return ""
    return next((p for p in inputs.below[os.path.dirname(stage)] if p.endswith(_MDPOW)), "")
