"""What a parser is given, and what it returns."""

import io
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace
from types import MappingProxyType
from typing import BinaryIO, Literal, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from alchemcore.data.arrays import Bools, Floats, Ints, Number, checked_labels, freeze, set_fields
from alchemcore.data.findings import Finding
from alchemcore.data.series import Record
from alchemcore.data.state import StatePoint, same_temperature
from alchemcore.errors import LimitError, ParseError, ShapeError, StateError
from alchemcore.text import counted, some

MAX_STATES = 2000


class MissingTemperature(StateError):
    """One cause, however many files it stops."""


class Source(NamedTuple):
    """One input file, already decompressed and cleaned.

    Attributes:
        name: The path as the user knows it, for messages.
        data: Whole lines only, each ending in a line feed, in an ASCII-compatible encoding.
        cut: Whether the file stopped in the middle of a line or of its compressed stream.
        temperature_k: The temperature that the user gave, if any.
        reverse: Whether the user listed the file as a reverse switch.
        sort: Whether rows that are out of order may be put in order, or must be refused.
        companions: The text of the files that the parser's `companions` asked for, by name.
        opener: What `open` calls, for a parser that `opens` its files.
        holes: The lines before which a run of NUL bytes was taken out.
    """

    name: str
    data: bytes
    cut: bool = False
    temperature_k: float | None = None
    reverse: bool = False
    sort: bool = True
    companions: Mapping[str, bytes] = MappingProxyType({})
    opener: Callable[[], AbstractContextManager[BinaryIO]] | None = None
    holes: Sequence[int] = ()

    def open(self) -> AbstractContextManager[BinaryIO]:
        """The file as a binary stream that can seek, for use in a `with` statement."""
        return self.opener() if self.opener else io.BytesIO(self.data)

    def size(self) -> int:
        """The length of that stream in bytes. Check against it what a header claims."""
        with self.open() as stream:
            return stream.seek(0, io.SEEK_END)

    def temperature(self, found: float | None, about: float | None = None) -> float:
        """The temperature to use, given the one in the file or None. Checks the user's.

        `about` is what the run's own numbers suggest, for the message if there is none.
        """
        given = self.temperature_k
        if found is None:
            if given is None:
                hint = f" (its rows are at about {about:.0f} K)" if about else ""
                raise MissingTemperature(
                    f"{self.name}: the file does not state its temperature{hint}; give it with "
                    "--temperature, or `temperature` in the TOML file"
                )
            return given
        if not 0 < found < np.inf:
            raise self.error(f"the temperature in the file is {found:g} K")
        if given is not None and not same_temperature(given, found):
            raise StateError(
                f"{self.name}: the temperature in the file is {found:g} K, "
                f"but {given:g} K was given"
            )
        return found

    def error(self, cause: str, line: int | None = None) -> ParseError:
        """An error to raise, which names this file and, if given, the line."""
        place = self.name if line is None else f"{self.name}, line {line}"
        return ParseError(f"{place}: {cause}")

    def check_states(self, number: int) -> None:
        """Refuse a file that lists more states than the limit, before memory is spent on it."""
        if number > MAX_STATES:
            raise LimitError(f"{self.name}: {number:,} states is over the limit of {MAX_STATES:,}")


def rows_dropped(name: str, lines: Sequence[int] | Ints, cause: str) -> list[Finding]:
    """The `rows-dropped` warning for these lines of a file; empty if there are none."""
    if not len(lines):
        return []
    where = f"lines {some(lines)}" if len(lines) > 1 else f"line {lines[0]}"
    message = f"{name}: dropped {counted(len(lines), 'row')} at {where}: {cause}"
    return [Finding("rows-dropped", message, place=f"{name}:{lines[0]}", topic=cause)]


def run_incomplete(name: str, cause: str) -> Finding:
    """The `run-incomplete` warning for a file."""
    return Finding("run-incomplete", f"{name}: {cause}", place=name)


@dataclass(frozen=True, eq=False)
class Frames:
    """One quantity along a run, as the file has it. The core makes windows from these.

    Times may repeat or run backwards, a state may be listed twice, and NaN means "no value".
    The core joins segments, pools states and drops unusable rows, and says so. The arrays are
    taken over, not copied.

    Attributes:
        kind: "dhdl" for dH/dlambda, or "u_nk" for reduced energies.
        values: In kT. Shape (frames, lambda components) for "dhdl", (frames, states) for "u_nk".
        time_ps: Shape (frames,).
        states: The states that the file lists, in the engine's order.
        sampled: The position in `states` of the sampled state, or of each frame's state.
        lambda_labels: The names of the lambda components.
        potential: The potential energy of each frame in kT.
        potential_hint: How to make the engine print it, where it has not.
        lines: The line of the file that each frame is on, for messages.
        system: A named measure of the system's size, such as ("atoms", 5321). Windows that
            differ much in it are reported as coming from different legs. By default it is the
            size of the potential energy, if the frames show that and it is large.
        chain: Set it, to the same text, on frames that are interleaved in one trajectory.
        source: The file's name; the core fills it in.
        grid_hint: How to make the engine evaluate every state, or that it cannot.
        conditions: How the run was made, as far as the file shows: a short text under each name,
            such as {"ensemble": "NPT"}. Series of one window that differ in one are not pooled.
        preparation: Why this can only be a run before production, such as "its temperature is
            ramped". It is then left out if its window has another run.
        whole_leg: The file holds a leg by itself, so `analyze` keeps it apart from its like.
        model: What all runs and legs that are joined must have in common, as a short text under
            each name, such as {"the force field": "openff-2.2.0"}. See `data.differences`.
    """

    kind: Literal["dhdl", "u_nk"]
    values: Floats
    time_ps: Floats
    states: tuple[StatePoint, ...]
    sampled: int | Ints = 0
    lambda_labels: tuple[str, ...] | None = None
    potential: Floats | None = None
    potential_hint: str = ""
    lines: Ints | None = None
    system: tuple[str, float] | None = None
    chain: str = ""
    source: str = ""
    grid_hint: str = ""
    conditions: Mapping[str, str] = field(default_factory=dict)
    preparation: str = ""
    whole_leg: bool = False
    model: Mapping[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.kind not in ("dhdl", "u_nk"):
            raise ShapeError(f"frames are of kind 'dhdl' or 'u_nk', not {self.kind!r}")
        if not self.states:
            raise StateError("frames need at least one state")
        components = len(self.states[0].lambdas)
        values = np.asarray(self.values, dtype=np.float64)
        values = values[:, None] if values.ndim == 1 else values
        width = components if self.kind == "dhdl" else len(self.states)
        if values.ndim != 2 or values.shape[1] != width:
            raise ShapeError(f"{self.kind} values have shape {values.shape}, not (n, {width})")
        sampled = np.asarray(self.sampled)
        if sampled.size and not 0 <= sampled.min() <= sampled.max() < len(self.states):
            raise StateError(f"a sampled state is not one of the {len(self.states)} listed")
        set_fields(self, time_ps=_column(self.time_ps, "time_ps", np.float64, len(values)))
        if self.potential is not None:
            set_fields(
                self, potential=_column(self.potential, "potential", np.float64, len(values))
            )
        if self.lines is not None:
            set_fields(self, lines=_column(self.lines, "lines", np.intp, len(values)))
        if sampled.ndim:
            set_fields(self, sampled=_column(sampled, "sampled", np.intp, len(values)))
        labels = checked_labels(self.lambda_labels, components)
        set_fields(
            self, values=freeze(values.view()), states=tuple(self.states), lambda_labels=labels
        )

    def __len__(self) -> int:
        return len(self.values)

    def take(self, rows: Ints | Bools | slice) -> Self:
        """Only these rows, given as indices, a mask or a slice."""
        return replace(
            self,
            values=self.values[rows],
            time_ps=self.time_ps[rows],
            potential=None if self.potential is None else self.potential[rows],
            lines=None if self.lines is None else self.lines[rows],
            sampled=self.sampled[rows] if isinstance(self.sampled, np.ndarray) else self.sampled,
        )


def _column(values: ArrayLike, name: str, dtype: type[Number], n_frames: int) -> NDArray[Number]:
    """A read-only view of `values`, which must have one entry for each frame."""
    column = np.asarray(values, dtype)
    if column.shape != (n_frames,):
        raise ShapeError(f"{name} has shape {column.shape}, for {n_frames} frames")
    return freeze(column.view())


@dataclass(frozen=True)
class Contents:
    """All that a file holds.

    Attributes:
        records: `Frames`, `SwitchingTrajectory` or `ReportedEstimate` objects, or a plugin's own
            objects with a `kind` attribute that an estimator takes.
        warnings: What was left out or assumed, with file and line.
        lacks: By kind, why a file that should hold it does not. Asking for it is an error.
        skipped: Why the file is of no use at all, such as "a minimisation".
        finished: The file shows that its run ended, so a last line with no newline is harmless.
        elsewhere: Kinds that the format keeps in another file of the same window. Asking for
            one is an error only if no file of the leg gives it for that window.
    """

    records: Sequence[Record] = ()
    warnings: Sequence[Finding] = ()
    lacks: Mapping[str, str] = field(default_factory=dict)
    skipped: str = ""
    finished: bool = False
    elsewhere: Sequence[str] = ()
