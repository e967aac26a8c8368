"""Kinds of data: how each is named in messages, and how it is preprocessed."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Protocol, runtime_checkable

from alchemcore.data.arrays import Floats
from alchemcore.data.series import TimeSeries
from alchemcore.errors import UnsupportedError

if TYPE_CHECKING:
    from alchemcore.campaign import ReportedLeg
    from alchemcore.results import EstimatorResult


@runtime_checkable
class _HasSignal(Protocol):
    def signal(self) -> Floats: ...


@runtime_checkable
class _HasClock(Protocol):
    @property
    def time_ps(self) -> Floats: ...


def _own_signal(series: TimeSeries) -> Floats:
    if not isinstance(series, _HasSignal):
        raise UnsupportedError(f"{series.source}: this kind of data has no series to judge it by")
    return series.signal()


@dataclass(frozen=True)
class DataKind:
    """A kind of record that parsers give and estimators take.

    Attributes:
        name: The records' `kind`, and the `takes` of their estimators.
        description: What messages call such data, as in "needs dH/dlambda".
        timed: The records are `TimeSeries`, which are preprocessed. If not, each record is one
            sample, and preprocessing is refused.
        signal: The scalar series by which a record is equilibrated and decorrelated. By default
            it is the result of the record's own method `signal()`.
        signal_name: What figures and messages call that series.
        why_untimed: Why preprocessing does not apply, for the message that refuses it.
        finish: Only for the kind "reported": makes the result of a leg from its estimates.
    """

    name: str
    description: str
    timed: bool = True
    signal: Callable[[TimeSeries], Floats] = _own_signal
    signal_name: str = "its own series"
    why_untimed: str = "they are not series in time"
    finish: "Callable[[ReportedLeg], EstimatorResult] | None" = None

    @property
    def prep_refusal(self) -> str:
        return f"preprocessing does not apply to {self.description}: {self.why_untimed}"


WINDOW_KINDS = ("dhdl", "u_nk")
CORE_KINDS = (
    DataKind("dhdl", "dH/dlambda", signal_name="dH/dlambda"),
    DataKind("u_nk", "energies at other states"),  # its signal is the chosen observable
    DataKind(
        "switches",
        "switches",
        timed=False,
        why_untimed=(
            "each gives one work value, and cutting or thinning its time series would change "
            "that work"
        ),
    ),
)


def undeclared_kind(name: str, example: object = None) -> DataKind:
    """For a plugin that does not describe its kind: it is timed, unless a record has no clock."""
    return DataKind(name, f"{name} data", timed=example is None or isinstance(example, _HasClock))
