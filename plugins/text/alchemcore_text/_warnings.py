"""The warnings and notes that follow an answer, on stderr."""

from collections.abc import Iterator

from alchemcore.data import CLUTTER, folded
from alchemcore.results import RunResult, RunWarning


def warning_lines(run: RunResult, verbose: bool) -> Iterator[str]:
    """A warning that holds for many files or legs is given once. The JSON has them all."""
    shown = [w for w in run.warnings if not w.aside and (verbose or not _tells_nothing(w, run))]
    for finding, text in folded([(_prefix(warning, run), warning.finding) for warning in shown]):
        level = "note" if finding.severity == "info" else "warning"
        yield f"{level} [{finding.code}] {text}"


def _tells_nothing(warning: RunWarning, run: RunResult) -> bool:
    """A note on a file that is no data at all, or on an overlap summary that nobody asked for."""
    if warning.finding.code == "overlap-unavailable":
        return not all(leg.estimators_were_named for leg in run.legs)
    return warning.finding.topic == CLUTTER


def _prefix(warning: RunWarning, run: RunResult) -> str:
    repeat = warning.repeat
    if repeat and repeat.isdigit():
        repeat = f"repeat {repeat}"
    where = [warning.leg, repeat] if len(run.legs) > 1 else [repeat]
    return "".join(f"{part}: " for part in where if part)
