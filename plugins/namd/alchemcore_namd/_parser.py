"""The parser. A restart's file has no header, so the files of a leg are linked."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from alchemcore import Contents, Finding, Frames, Source, StatePoint, option, run_incomplete
from alchemcore_namd._fepout import Fepout, FullSteps, Series, read_fepout
from alchemcore_namd._full_steps import files_beside, frequency_beside, keep_full_steps
from alchemcore_namd._genesis import REFUSAL, is_genesis
from alchemcore_namd._schedule import tcl_lists

_SIGNATURE = rb"(?m)^[ \t]*(?:#NEW\s+FEP\s+WINDOW|FepEnergy:|FepE_back:|#\s+STEP\s+Elec\s+vdW)"
_TEMPERATURE_TOLERANCE = 0.03
_SIZE = "the size of the electrostatic energy, in kcal/mol,"
_SOLVATED_KCAL = 4000  # in a smaller system, lambda itself can change it by a quarter


@dataclass(frozen=True)
class NamdOptions:
    """The `[parsers.namd]` table."""

    timestep_fs: float = option(1.0, "The time step, which the file does not give.", above=0)
    full_elect_frequency: int | None = option(
        None, "The run's fullElectFrequency; only the steps that it divides are kept.", minimum=1
    )


class NamdParser:
    """.fepout files: one-way runs, interleaved double-wide sampling, lambda exchange, restarts."""

    name = "namd"
    Options = NamdOptions
    gives = ("u_nk",)

    def schedule_text(self, lambdas: list[list[float]], labels: list[str], steps: list[int]) -> str:
        return tcl_lists((value for value, *_ in lambdas), steps)

    def detect(self, head: bytes) -> bool:
        return any(word in head for word in (b"Fep", b"FEP", b"vdW")) and bool(
            re.search(_SIGNATURE, head)
        )

    def companions(self, path: str) -> list[str]:
        return files_beside(path)

    def read(self, source: Source, options: NamdOptions) -> Contents:
        if is_genesis(source.data[:1000]):
            return Contents(skipped=REFUSAL)
        given = options.full_elect_frequency
        full_steps = FullSteps(given) if given else frequency_beside(source)
        file, warnings = read_fepout(source, options.timestep_fs, full_steps)
        if not len(file.rows) and not len(file.markers):
            reason = "a header and no rows"
            return Contents(warnings=[run_incomplete(source.name, reason)], skipped=reason)
        return Contents([file], warnings)

    def link(self, records: Sequence[Fepout]) -> Contents:
        from alchemcore_namd._blocks import split_by_layout
        from alchemcore_namd._replicas import replica_series
        from alchemcore_namd._windows import window_series

        warnings: list[Finding] = []
        in_windows, in_blocks = split_by_layout(records)
        series = window_series(in_windows, warnings) + replica_series(in_blocks, warnings)
        frames = [_frames(kept) for kept in keep_full_steps(series, warnings)]
        return Contents(frames, warnings + _check_temperature(records))


def _frames(series: Series) -> Frames:
    """Two columns, as a row has one other lambda. Nothing stands in for any further energy."""
    rows, file, sampled = series.rows, series.file, int(series.other < series.own)
    values = np.zeros((len(rows), 2))
    values[:, 1 - sampled] = rows["work"]
    return Frames(
        "u_nk",
        values,
        rows["step"] * file.timestep_fs / 1000,
        tuple(StatePoint(k, file.temperature_k) for k in sorted((series.own, series.other))),
        sampled,
        potential_hint="a .fepout file never has it",
        lines=rows["line"],
        system=(_SIZE, size) if (size := file.electrostatics_kcal) > _SOLVATED_KCAL else None,
        chain=series.chain,
        source=file.source,
        grid_hint="NAMD cannot do that: it writes the energies at neighbouring lambdas only",
    )


def _check_temperature(files: Sequence[Fepout]) -> list[Finding]:
    """Compare the temperature that the user gave with the kinetic one that the rows print."""
    if sum(len(file.rows) for file in files) <= 100:
        return []
    printed = np.median(np.concatenate([file.temperatures for file in files]))
    source, given = files[0].source, files[0].temperature_k
    if abs(printed / given - 1) <= _TEMPERATURE_TOLERANCE:
        return []
    message = (
        f"{source}: {given:g} K was given, but the run's own temperature is about {printed:.0f} K"
    )
    return [
        Finding("temperature-mismatch", message, "unreliable", source, remedy="check --temperature")
    ]
