"""Whether equilibration detection threw most of a window away."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from alchemcore import Finding, option
from alchemcore.analysis import Analysis, CheckOptions
from alchemcore.data import Floats, series_name
from alchemcore.text import some
from alchemcore_checks._shared import SeriesCheck, error_if_frozen, place_of, student_p


@dataclass(frozen=True)
class EquilibrationOptions(CheckOptions):
    max_discarded: float = option(
        0.5,
        "equilibration-long: the share of a window that may be discarded.",
        minimum=0,
        needs={"prep.auto_equilibrate": True},
    )


class EquilibrationCheck(SeriesCheck[EquilibrationOptions]):
    """Most of each window should be in equilibrium."""

    name = "equilibration"
    Options = EquilibrationOptions

    def findings(self, analysis: Analysis, options: EquilibrationOptions) -> Iterator[Finding]:
        windows = analysis.prepared.items if analysis.prepared else []
        by_chance = {}  # detection sometimes discards much of a sound series, which is only noted
        for window in windows:
            signal = window.signal
            if signal is None or window.detected <= options.max_discarded * len(signal):
                continue
            name, share = series_name(window.series), window.detected / len(signal)
            threshold = options.false_alarm_rate / len(windows)
            if share > 0.9 or _start_differs(signal, window.detected, window.g or 1.0, threshold):
                yield Finding(
                    "equilibration-long",
                    f"{name}: equilibration detection dropped {share:.0%} of the samples, up to "
                    f"number {window.t0:,}",
                    place=place_of([name]),
                    remedy="run this window longer",
                ).sized(error_if_frozen(analysis, [name]))
            else:
                by_chance[name] = share
        if by_chance:
            listed = some(f"{share:.0%} at {name}" for name, share in by_chance.items())
            message = (
                f"equilibration detection dropped {listed}; those parts may differ by chance alone"
            )
            yield Finding("equilibration-long", message, "info", place_of(by_chance))


def _start_differs(signal: Floats, cut: int, g: float, threshold: float) -> bool:
    dropped, kept = signal[:cut], signal[cut:]
    spread = max(float(kept.std()), 1e-12 * float(np.abs(signal).max()))
    t = (dropped.mean() - kept.mean()) / (spread * math.sqrt(g / len(kept) + g / len(dropped)))
    # The cut was chosen to make g small, which about doubles t.
    return student_p(float(t) / 2, max(len(kept) / g / 2, 2), threshold) < threshold
