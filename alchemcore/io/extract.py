"""Reading files from Python."""

import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import Literal, TypedDict, TypeVar, Unpack, overload

from alchemcore.data import (
    DhdlSeries,
    Finding,
    Floats,
    Frames,
    Record,
    SwitchingTrajectory,
    UNkMatrix,
)
from alchemcore.data.findings import folded
from alchemcore.data.kinds import WINDOW_KINDS
from alchemcore.data.misuse import is_from_pandas
from alchemcore.errors import DataWarning, UnsupportedError
from alchemcore.io.assembly import assemble
from alchemcore.io.paths import PathLike, find_files
from alchemcore.io.reading import read_files
from alchemcore.io.request import Request
from alchemcore.text import printable

ParserOptions = Mapping[str, Mapping[str, object]]
Inputs = PathLike | Iterable[PathLike]
Series = TypeVar("Series")


class HowToRead(TypedDict, total=False):
    """The keywords that the `extract_` functions share with `read_data`."""

    parser: str | None
    options: ParserOptions | None
    adjacent_only: bool
    sort: bool


@overload
def read_data(
    inputs: Inputs,
    kind: Literal["u_nk"],
    temperature_k: float | None = None,
    *,
    reverse: Inputs = (),
    **how: Unpack[HowToRead],
) -> list[UNkMatrix]: ...
@overload
def read_data(
    inputs: Inputs,
    kind: Literal["dhdl"],
    temperature_k: float | None = None,
    *,
    reverse: Inputs = (),
    **how: Unpack[HowToRead],
) -> list[DhdlSeries]: ...
@overload
def read_data(
    inputs: Inputs,
    kind: Literal["switches"],
    temperature_k: float | None = None,
    *,
    reverse: Inputs = (),
    **how: Unpack[HowToRead],
) -> list[SwitchingTrajectory]: ...
@overload
def read_data(
    inputs: Inputs,
    kind: str,
    temperature_k: float | None = None,
    *,
    reverse: Inputs = (),
    **how: Unpack[HowToRead],
) -> list[Record]: ...
def read_data(
    inputs: Inputs,
    kind: str,
    temperature_k: float | None = None,
    *,
    parser: str | None = None,
    options: ParserOptions | None = None,
    reverse: Inputs = (),
    adjacent_only: bool = False,
    sort: bool = True,
) -> Sequence[Record]:
    """Read one leg as the command line does, into the list that an estimator's `fit` takes.

    Segments are joined, copies count once, and expanded-ensemble files are split by state.
    Whatever is left out is reported as a `DataWarning`.

    Args:
        inputs: Files, globs or folders.
        kind: An estimator's `takes`: "u_nk", "dhdl", "switches", or a plugin's own kind.
        temperature_k: Checked against the files; needed only if they do not state it.
        parser: The name of a parser; by default it is detected from each file's content.
        options: Parser options by parser name, as in `[parsers.NAME]`.
        reverse: Switches that run backwards and do not say so.
        adjacent_only: Keep rows that lack only the energy at a distant state.
        sort: Put a file's rows in time order. Without it, rows out of order are an error.

    Examples:
        >>> windows = read_data("fixtures/amber-harmonic/*.out", "u_nk")
        >>> [window.sampled_state.value for window in windows]
        [0.0, 0.25, 0.5, 0.75, 1.0]
    """
    files = find_files(_listed(inputs), reverse=_listed(reverse))
    reading = read_files(files, Request.build(parser, options, temperature_k, [kind], sort))
    records = reading.of_kind(kind)
    if kind not in WINDOW_KINDS:
        report_findings(reading.warnings)
        return records
    frames = [record for record in records if isinstance(record, Frames)]
    windows, findings = assemble(frames, adjacent_only, sort)
    report_findings([*reading.warnings, *findings])
    return windows


def report_findings(findings: Iterable[Finding]) -> None:
    for first, text in folded(("", finding) for finding in findings):
        warnings.warn(printable(f"[{first.code}] {text}"), DataWarning, stacklevel=3)


def _listed(inputs: Inputs) -> Iterable[PathLike]:
    one = isinstance(inputs, str | os.PathLike) or is_from_pandas(inputs)
    paths = list(inputs) if isinstance(inputs, Iterable) and not one else [inputs]
    for path in paths:
        if not isinstance(path, str | os.PathLike):
            raise UnsupportedError(
                f"files are given by their paths, not as a {type(path).__name__}; for DataFrames "
                "call alchemcore.from_alchemlyb"
            )
    return [path for path in paths if isinstance(path, str | os.PathLike)]


def _only(data: Sequence[Series], path: PathLike, kind: str) -> Series:
    if len(data) != 1:
        raise UnsupportedError(
            f"{os.fspath(path)}: holds {len(data)} series, not one; "
            f"use alchemcore.read_data(path, {kind!r})"
        )
    return data[0]


def extract_dhdl(
    path: PathLike, temperature_k: float | None = None, **how: Unpack[HowToRead]
) -> DhdlSeries:
    """The dH/dlambda series of one window, in kT. Keywords are those of `read_data`.

    Examples:
        >>> series = extract_dhdl("fixtures/amber-harmonic/0.25.out")
        >>> series.state.value, series.values.shape == series.time_ps.shape
        (0.25, True)
    """
    return _only(read_data(path, "dhdl", temperature_k, **how), path, "dhdl")


def extract_u_nk(
    path: PathLike, temperature_k: float | None = None, **how: Unpack[HowToRead]
) -> UNkMatrix:
    """The reduced energies of one window. Keywords are those of `read_data`.

    Examples:
        >>> window = extract_u_nk("fixtures/amber-harmonic/0.25.out")
        >>> window.n_states, window.sampled_column
        (5, 1)
    """
    return _only(read_data(path, "u_nk", temperature_k, **how), path, "u_nk")


def extract_u_nk_with_potential(
    path: PathLike, temperature_k: float | None = None, **how: Unpack[HowToRead]
) -> tuple[UNkMatrix, Floats]:
    """`extract_u_nk`, and the potential energy of each sample in kT.

    Examples:
        >>> window, potential = extract_u_nk_with_potential("fixtures/amber-harmonic/0.25.out")
        >>> len(potential) == window.n_samples
        True
    """
    window = extract_u_nk(path, temperature_k, **how)
    if window.potential is None:
        raise UnsupportedError(f"{window.source}: has no potential energy; {window.potential_hint}")
    return window, window.potential


def extract_nes_trajectory(
    path: PathLike,
    temperature_k: float | None = None,
    *,
    reverse: bool = False,
    **how: Unpack[HowToRead],
) -> SwitchingTrajectory:
    """One nonequilibrium switch. Set `reverse` for a backward one whose file does not say so.

    Examples:
        >>> switch = extract_nes_trajectory("fixtures/switches/reverse/dhdl0.xvg", reverse=True)
        >>> switch.initial_state.value, switch.final_state.value
        (1.0, 0.0)
    """
    forward, backward = ([], [path]) if reverse else ([path], [])
    switches = read_data(forward, "switches", temperature_k, reverse=backward, **how)
    return _only(switches, path, "switches")
