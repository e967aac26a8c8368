"""A group of files that belong to one leg, and what their starts show of it."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from alchemcore.data import Frames, Record, StatePoint, SwitchingTrajectory, differences
from alchemcore.io import Parsed, Visits, main_family, system_of

Lambdas = tuple[float, ...]
Folders = tuple[str, ...]

_MOST_SEGMENTS = 4  # of one replica; a folder with more files holds a whole run
_FRAMES_COMPARED = 100  # later ones may be overlapped by a restart, in which replicas do meet


@dataclass(eq=False)
class Group:
    """Files that belong to one leg, as far as has been found.

    Attributes:
        path: Its folders below the one being looked at. "*" stands for what differs between
            folders that were merged, as in `lambda_*`.
        setup: The kind of data, the temperature and the number of lambda components. It is None
            if no file could be read.
        sampled: The states that it has samples of.
        listed: The states that its files list, sampled or not.
        directions: Where each switch or one-way window starts, and whether it looks forward.
        is_piece: It is too little to be a leg by itself: one window, switch or replica.
        why: The rules that made it.
    """

    files: list[Parsed]
    path: Folders = ()
    setup: object = None
    sampled: set[Lambdas] = field(default_factory=set)
    listed: set[Lambdas] = field(default_factory=set)
    directions: set[tuple[Lambdas, bool]] = field(default_factory=set)
    records: list[Record] = field(default_factory=list)
    is_piece: bool = True
    why: list[str] = field(default_factory=list)

    @property
    def folder(self) -> str:
        """The name by which it differs from its siblings."""
        return self.path[0] if self.path else ""

    @property
    def windows(self) -> list[Frames]:
        return [record for record in self.records if isinstance(record, Frames) and len(record)]

    @property
    def switches(self) -> list[SwitchingTrajectory]:
        return [record for record in self.records if isinstance(record, SwitchingTrajectory)]

    @property
    def span(self) -> tuple[float, float]:
        """How far along the path its first and last states lie."""
        progress = [sum(state) for state in self.sampled]
        return min(progress), max(progress)

    def visits(self) -> Visits:
        return Visits(self.windows, first=_FRAMES_COMPARED)

    def decided_by(self, rule: str) -> None:
        if rule not in self.why:
            self.why.append(rule)


def group_of(files: list[Parsed], records: Sequence[Record]) -> Group:
    """The files of one folder, which hold these records."""
    family = main_family(records)
    group = Group(files, records=[record for record in records if record.kind in family])
    windows = [record for record in group.records if isinstance(record, Frames)]
    if windows:
        _add_states(group, windows)
        state = windows[0].states[0]
        group.setup = (family, round(state.temperature_k, 1), len(state.lambdas))
        group.is_piece = len(group.sampled) == 1
    elif switches := group.switches:
        group.setup = (family,)
        group.directions = {(_rounded(switch.initial_state), True) for switch in switches}
        runs = {switch.source for switch in switches}  # a continued switch has several files
        group.is_piece = len(runs) == 1
    elif group.records:
        group.setup = (family,)
        group.is_piece = len(files) <= _MOST_SEGMENTS
    return group


def _add_states(group: Group, windows: list[Frames]) -> None:
    # One file may give thousands of series, which share one list of states. It is rounded once.
    rounded_lists: dict[int, list[Lambdas]] = {}
    for frames in windows:
        if id(frames.states) not in rounded_lists:
            rounded_lists[id(frames.states)] = [_rounded(state) for state in frames.states]
            group.listed.update(rounded_lists[id(frames.states)])
        listed = rounded_lists[id(frames.states)]
        own = [listed[k] for k in np.unique(frames.sampled)]
        # Where lambda moves, the rest of the file may reach any state that it lists.
        group.sampled.update(listed if np.ndim(frames.sampled) else own)
        if frames.kind == "u_nk" and len(listed) == 2 and len(own) == 1:
            looks_forward = listed[0] == own[0]
            group.directions.add((own[0], looks_forward))


def _rounded(state: StatePoint) -> Lambdas:
    """Engines print a lambda with more digits in one place than in another."""
    return tuple(round(value, 3) for value in state.lambdas)


def merged(groups: Sequence[Group], path: Folders, rules: Sequence[str]) -> Group:
    """One group of them all, as `rules` decided."""
    whole = Group([], path)
    for group in groups:
        whole.setup = whole.setup or group.setup
        whole.files += group.files
        whole.records += group.records
        whole.sampled |= group.sampled
        whole.listed |= group.listed
        whole.directions |= group.directions
        whole.why += group.why
    whole.why = list(dict.fromkeys([*whole.why, *rules]))
    whole.is_piece = len(whole.sampled) == 1
    return whole


def differ_in_size(groups: Sequence[Group]) -> bool:
    """Whether their systems cannot be one, by the number of atoms or the like."""
    systems = {str(k): system_of(group.windows) for k, group in enumerate(groups)}
    return bool(differences(systems).keys() - differences(systems, sizes=False).keys())
