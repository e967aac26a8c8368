"""Each estimator's input, assembled and preprocessed once for all that can share it."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import cast

from alchemcore import registry
from alchemcore._plugins.faults import blame
from alchemcore.analysis.fitted import LegData
from alchemcore.analysis.path_ranges import StateRange
from alchemcore.data import Finding, Frames, Record, StatePoint, TimeSeries
from alchemcore.errors import CoreError, StateError, UnsupportedError
from alchemcore.hookspecs import Estimator
from alchemcore.io.assembly import assemble, has_gaps, path_of
from alchemcore.io.reading import Reading, main_family
from alchemcore.numerics.leg_cache import leg_cache
from alchemcore.prep.common_start import CommonStart
from alchemcore.prep.leg import PrepOptions, prepare_leg
from alchemcore.progress import under_way
from alchemcore.text import some


def _states_in(part: StateRange, reading: Reading) -> tuple[Sequence[StatePoint], list[Finding]]:
    """Found once, on the longest path, so that a state's number means the same to all."""
    family = main_family(reading.records)
    frames = [r for r in reading.records if isinstance(r, Frames) and r.kind in family]
    if not frames:
        raise UnsupportedError(
            f"{some(reading.used, 3)}: {part.key} needs windows along a lambda path, and these "
            "files hold none"
        )
    kinds = sorted({record.kind for record in frames})
    paths = [path_of([record for record in frames if record.kind == kind]) for kind in kinds]
    longest = max(paths, key=lambda path: len(path.states))
    try:
        return part.states_on(longest), part.cautions(longest)
    except StateError as error:
        raise StateError(f"{some(reading.used, 1)}: {error}") from None


class LegInputs:
    """`states` are those of the range that the user chose; empty for the whole path."""

    def __init__(self, reading: Reading, prep: PrepOptions, part: StateRange | None = None) -> None:
        self.states, self._range_cautions = _states_in(part, reading) if part else ((), [])
        self.reading = reading
        self.prep = prep
        self.common_start: CommonStart | None = None
        self._cache = leg_cache()

    def for_estimator(self, estimator: Estimator[object]) -> LegData:
        key = self._key(estimator)

        def data_or_error() -> LegData | CoreError:
            try:
                return self._make(key, self.prep)
            except CoreError as error:  # kept too, so that the next estimator need not try again
                return error

        data = self._cache.remembered(("prepared", key), [self], data_or_error)
        if isinstance(data, CoreError):
            raise data
        return data

    def before_detection(self, estimator: Estimator[object]) -> LegData:
        """With only those samples dropped that the user's own limits leave out."""
        return self._make(
            self._key(estimator), replace(self.prep, auto_equilibrate=False, decorrelate=False)
        )

    def _key(self, estimator: Estimator[object]) -> tuple[str, bool]:
        """The kind of data, and whether rows with gaps beyond the neighbours are kept."""
        self.reading.of_kind(estimator.takes)  # raises if there are none
        by_neighbours = estimator.adjacent_only and estimator.takes == "u_nk"
        return estimator.takes, by_neighbours and self._energies_have_gaps

    @cached_property
    def _energies_have_gaps(self) -> bool:
        records = self.reading.of_kind("u_nk")
        return any(has_gaps(record) for record in records if isinstance(record, Frames))

    def _assemble(self, kind: str, adjacent_only: bool) -> tuple[Sequence[Record], list[Finding]]:
        records = self.reading.of_kind(kind)
        if frames := [record for record in records if isinstance(record, Frames)]:
            with under_way("Assembling windows"):
                return assemble(frames, adjacent_only, self.prep.sort, self.states)
        if self.states:
            raise UnsupportedError("only windows along a lambda path have a range of states")
        return records, []

    def _make(self, key: tuple[str, bool], prep: PrepOptions) -> LegData:
        records, lost = self._cache.remembered(
            ("assembled", key), [self], lambda: self._assemble(*key)
        )
        warnings = [*lost, *self._range_cautions]
        kind = registry.kind_of(records[0].kind, records[0])
        if not kind.timed:
            return LegData(kind, records, None, warnings)
        with blame(f"preprocessing of {kind.description}"):
            series = cast(Sequence[TimeSeries], records)
            prepared = prepare_leg(series, kind, prep, self.common_start)
        if self.prep.u_nk_observable == "auto" and prepared.observable == "epot":
            message = "energies at a neighbouring state overflow, so the windows are judged by epot"
            warnings.append(Finding("observable-fallback", message, "info"))
        return LegData(kind, cast(Sequence[Record], prepared.data), prepared, warnings)
