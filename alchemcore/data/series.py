"""What the core asks of data whose type it does not know: a plugin's own records and series."""

from typing import Protocol, Self, runtime_checkable

from alchemcore.data.arrays import Floats, Ints
from alchemcore.data.state import StatePoint
from alchemcore.data.windows import DhdlSeries, UNkMatrix


@runtime_checkable
class Record(Protocol):
    """Anything that a parser returns. Its `kind` says which estimators take it."""

    @property
    def kind(self) -> str: ...


@runtime_checkable
class TimeSeries(Protocol):
    """Samples in time order, which preprocessing, slicing and the bootstrap can work on.

    Series with the same non-empty `chain` come from one trajectory and share its clock.
    """

    @property
    def time_ps(self) -> Floats: ...
    @property
    def n_samples(self) -> int: ...
    @property
    def source(self) -> str: ...
    @property
    def chain(self) -> str: ...
    def take(self, rows: Ints | slice) -> Self: ...


# A plugin's record need not have any of the following. The functions below name the core's own
# types first only for speed: `isinstance` with a protocol is slow.


@runtime_checkable
class _AtOneState(Protocol):
    @property
    def sampled_state(self) -> StatePoint: ...


@runtime_checkable
class _FromFile(Protocol):
    @property
    def source(self) -> str: ...


@runtime_checkable
class _Sampled(Protocol):
    @property
    def n_samples(self) -> int: ...


def state_of(series: object) -> StatePoint | None:
    """The state that a series was sampled at; None if it moves between states."""
    if isinstance(series, UNkMatrix | DhdlSeries | _AtOneState):
        return series.sampled_state
    return None


def chain_of(series: object) -> str:
    """The name of the trajectory that a series shares with others. A plugin's may have none."""
    return series.chain if isinstance(series, UNkMatrix | DhdlSeries | TimeSeries) else ""


def source_of_record(record: object) -> str:
    """The file that a record came from; empty if it does not say."""
    return record.source if isinstance(record, _FromFile) else ""


def samples_in(record: object) -> int:
    """The length of a series. Any other record, such as a switch, is one sample."""
    return record.n_samples if isinstance(record, UNkMatrix | DhdlSeries | _Sampled) else 1


def series_name(series: TimeSeries) -> str:
    """How messages refer to a series: by its state if it has one, else by its file."""
    state = state_of(series)
    return series.source if state is None else f"lambda {state}"
