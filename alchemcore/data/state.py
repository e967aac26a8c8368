"""A thermodynamic state."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from alchemcore.data.arrays import set_fields
from alchemcore.errors import StateError

TEMPERATURE_TOLERANCE_K = 0.01
_HALF_LAST_DIGIT = 0.5e-4 + 1e-9  # engines print lambdas with four decimals


@dataclass(frozen=True, init=False)
class StatePoint:
    """A lambda vector at a temperature.

    Attributes:
        lambdas: One or more finite values. A single number is accepted.
        temperature_k: Finite and positive.
        variant: Tells apart states whose lambdas print alike but whose energies differ.
        index: The engine's own number for the state, if known. It takes no part in equality.
        reweighted: The run evaluates it, and is not meant to sample it: no window is missing.

    Examples:
        >>> state = StatePoint([1, 0.25], temperature_k=300)
        >>> print(state)
        (1, 0.25)
        >>> StatePoint(1 / 3, 300).matches(StatePoint(0.3333, 300))
        True
    """

    lambdas: tuple[float, ...]
    temperature_k: float
    variant: int = 0
    index: int | None = field(default=None, compare=False)
    reweighted: bool = field(default=False, compare=False, repr=False)

    def __init__(
        self,
        lambdas: float | Sequence[float],
        temperature_k: float,
        variant: int = 0,
        index: int | None = None,
        reweighted: bool = False,
    ) -> None:
        try:
            values = lambdas if isinstance(lambdas, Iterable) else (lambdas,)
            vector = tuple(map(float, values))
            temperature = float(temperature_k)
        except (TypeError, ValueError) as error:
            raise StateError(f"lambdas and temperature must be numbers: {error}") from error
        if not vector or not all(map(math.isfinite, vector)):
            raise StateError(f"a state needs one or more finite lambdas, got {vector}")
        if not 0 < temperature < math.inf:
            raise StateError(f"the temperature must be finite and positive, got {temperature} K")
        set_fields(self, lambdas=vector, temperature_k=temperature, variant=variant, index=index)
        set_fields(self, reweighted=reweighted)

    def matches(self, other: "StatePoint") -> bool:
        """Whether both have the same lambdas, within the precision that engines print."""
        return (
            self.variant == other.variant
            and len(self.lambdas) == len(other.lambdas)
            and all(map(_same_lambda, self.lambdas, other.lambdas))
        )

    @property
    def value(self) -> float | list[float]:
        """The lambda as JSON gives it: a number, or a list for a vector."""
        return self.lambdas[0] if len(self.lambdas) == 1 else list(self.lambdas)

    def __str__(self) -> str:
        return format_lambda(self.value) + (f" #{self.variant + 1}" if self.variant else "")


def _same_lambda(a: float, b: float) -> bool:
    if abs(a - b) < 1e-12:
        return True
    # Schedules crowd at the ends, where 0.00001 is a state of its own and no rounded 0.
    if abs(a - b) > _HALF_LAST_DIGIT or a in (0, 1) or b in (0, 1):
        return False
    one_was_rounded = round(a, 4) == a or round(b, 4) == b  # as 0.3333 for 1/3
    return one_was_rounded or abs(a - b) < 1e-7  # or one was stored in single precision


def same_temperature(a: float, b: float) -> bool:
    return abs(a - b) <= TEMPERATURE_TOLERANCE_K + 1e-9


def format_lambda(value: float | Sequence[float]) -> str:
    if isinstance(value, Sequence):
        return "(" + ", ".join(f"{part:g}" for part in value) + ")"
    return f"{value:g}"
