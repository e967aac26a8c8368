"""Messages that keep their energies as values, so that they can be given in any unit."""

import math
import re
from typing import NamedTuple, Self

from alchemcore.errors import PluginError
from alchemcore.text import with_error
from alchemcore.units import UNIT_LABELS, UnitLabel, conversion_factor

_NUMBER_FORMAT = r"\+?\.\d{1,2}[efg]"


class Quantity(NamedTuple):
    """An energy in a sentence. Its fields are the arguments of `energy_text`."""

    value: float
    form: str
    error: float | None
    units: UnitLabel
    with_unit: bool
    temperature_k: float | None

    def __str__(self) -> str:
        figures = format(self.value, self.form) if self.form else with_error(self.value, self.error)
        return f"{figures} {self.units}" if self.with_unit else figures

    def in_units(self, unit: str, temperature_k: float) -> Self:
        factor = conversion_factor(self.units, unit, self.temperature_k or temperature_k)
        error = None if self.error is None else self.error * factor
        return self._replace(value=self.value * factor, error=error, units=UNIT_LABELS[unit])


class Sentence(str):
    """A string that remembers its `parts`, which are words and energies. `+` keeps them."""

    parts: tuple[str | Quantity, ...]

    def __new__(cls, *pieces: str | Quantity) -> Self:
        parts: list[str | Quantity] = []
        for piece in pieces:
            parts += piece.parts if isinstance(piece, Sentence) else [piece]
        sentence = super().__new__(cls, "".join(str(part) for part in parts))
        sentence.parts = tuple(parts)
        return sentence

    def __add__(self, other: str) -> "Sentence":
        return Sentence(self, other) if isinstance(other, str) else NotImplemented

    def __radd__(self, other: str) -> "Sentence":
        return Sentence(other, self) if isinstance(other, str) else NotImplemented


def energy_text(
    value: float,
    form: str = "",
    *,
    error: float | None = None,
    units: UnitLabel = "kT",
    with_unit: bool = True,
    temperature_k: float | None = None,
) -> str:
    """An energy for the message of a `Finding` or `Advice`, which the output gives in its unit.

    Join it to the other words with `+`. An f-string or `str.join` keeps only the characters, so
    the energy then stays in `units`.

    Args:
        value: The energy.
        form: Its format, such as ".2f" or "+.3g". By default it is rounded to suit `error`.
        error: Its uncertainty, which is written after a ±. Give this or `form`.
        units: What `value` and `error` are in: "kT", "kcal/mol" or "kJ/mol".
        with_unit: False to leave out the unit, as for the 3 in "3 against 4 kT".
        temperature_k: The temperature to convert at, for a finding that belongs to no leg.

    Examples:
        >>> "the halves differ by " + energy_text(1.234, "+.2f")
        'the halves differ by +1.23 kT'
        >>> energy_text(1.234, error=0.25)
        '1.23 ± 0.25 kT'
    """
    if form and (error is not None or not re.fullmatch(_NUMBER_FORMAT, form)):
        raise PluginError(f"an energy takes an `error` or a format such as '.2f', not {form!r}")
    if units not in UNIT_LABELS.values():
        raise PluginError(f"an energy cannot be in {units!r}; use kT, kcal/mol or kJ/mol")
    if temperature_k is not None and not temperature_k > 0:
        raise PluginError(f"an energy cannot be at {temperature_k} K")
    known_error = float(error) if error is not None and math.isfinite(error) else None
    quantity = Quantity(float(value), form, known_error, units, with_unit, temperature_k)
    # JSON cannot hold an infinity, which is the same in every unit anyway.
    return Sentence(quantity) if math.isfinite(value) else str(quantity)


def as_message(text: object) -> str:
    """`str(text)`, but that a sentence keeps its energies."""
    return text if isinstance(text, Sentence) else str(text)


def message_in_units(message: str, unit: str, temperature_k: float) -> str:
    """`message` with its energies in "kt", "kcal" or "kj". A plain string has none."""
    if not isinstance(message, Sentence):
        return message
    parts = []
    for part in message.parts:
        parts.append(part.in_units(unit, temperature_k) if isinstance(part, Quantity) else part)
    return Sentence(*parts)
