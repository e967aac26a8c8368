"""What a measurement is, as a heading or a key says it, and the free energy that it stands for."""

import math
import re
from collections.abc import Mapping
from typing import NamedTuple

from alchemcore.data import Finding
from alchemcore.units import UNIT_LABELS, thermal_energy
from alchemcore_network._spreadsheet import cleaned, folded

MOLAR = {"M": 1.0, "mM": 1e-3, "µM": 1e-6, "nM": 1e-9, "pM": 1e-12, "fM": 1e-15}
QUANTITIES = ("dG", "Ki", "Kd", "IC50", "pKi", "pKd", "pIC50")
OTHER_AFFINITY = "another affinity"
"""Such as an association constant or log Ki. It is not converted, and it is no energy."""
ERROR_WORDS = (
    r"err|uncert|sigma|std|st\.? ?dev|deviation|±|\+/-|\u03c3"
    r"|(?<![a-z])(s\.?d|s\.?e\.?m|s\.?e|unc|cv)(?![a-z])"
)

_ENERGY_UNITS = {"kcal": r"kcal", "kj": r"kj", "kt": r"(?<![a-z])k_?b?t(?![a-z])"}
_ENERGY = r"(?<![a-z])(dg|δg|∆g|delta.?g|free.energy)"
_AFFINITY = (
    r"(?P<p>(?<![a-z])p[ _(]?|(?<!\w)- ?log_?(10)?[ _(]*)?"
    r"(?P<name>(?(p)|(?<![a-z]))k_?[id](?=(app|[munpμ]m)?(?![a-z]))|[ie]c[ _-]?50)"
)
_OTHER_AFFINITY = r"(?<![a-z])(p?k_?a|pk|pchembl|log_?k[ida]?|ln_?k[ida]?)(?![a-z])|[a-z][cid]50"
_RESCALED = r"(?<![a-z])(log|ln(?![a-z]))|10 ?(\^|\*\*|-\d)|[x\u00d7*] ?10|\de[-+]?\d|m\^?-1|1/"
_PREFIXES = {"": "", "milli": "m", "micro": "µ", "nano": "n", "pico": "p", "femto": "f"}
_PREFIXES |= {"m": "m", "u": "µ", "μ": "µ", "n": "n", "p": "p", "f": "f"}
_CONCENTRATION = rf"({'|'.join(_PREFIXES)})(?:m|molar|mol ?/ ?l|mol[ ·.]?l\^?-1)(?![a-z])"
# An export to ASCII turns µM into ?M or _M. Any mark or lone letter before an M may be that.
_LOST_PREFIX = r"([^\sa-zμ(\[{/,:_-]|[(\[] ?_|(?<![a-z])[a-z] ) ?m(olar|ol ?/ ?l)?(?![a-z])"
_OTHER_ENERGY = r"(?<![a-z])(t? ?[*·]? ?(d|δ|∆|delta.?)[hseu]|enthalp\w*|entrop\w*)(?![a-z])"
_OTHER_SIGN = (
    r"(^|[\s(\[_])(-|minus |neg\w* ?|abs\w* ?\(?|\|)(dg|δg|∆g|delta|free)|\b(dissoc|unbind)"
)
_PLAIN_WORDS = (
    r"exp\w*|value|measured|obs\w*|ref\w*|lit\w*|mean|average|avg|bind\w*|affinity|energy|g|f|df"
    r"|result|data|in|of|per|kcal|kj|k_?b?t|mole?|[muμnpf]?m|l"
)


class Scale(NamedTuple):
    """A quantity, such as "Ki", and its unit, such as "nM". Either is empty if it is not known."""

    quantity: str = ""
    unit: str = ""

    @property
    def is_energy(self) -> bool:
        return self.quantity == "dG" or self.unit in UNIT_LABELS

    @property
    def is_affinity(self) -> bool:
        return self.quantity not in ("", "dG") or self.unit in MOLAR

    @property
    def is_logarithm(self) -> bool:
        return self.quantity.startswith("p")

    def filled_from(self, other: "Scale") -> "Scale":
        return Scale(self.quantity or other.quantity, self.unit or other.unit)

    def agrees_with(self, other: "Scale") -> bool:
        """Whether both can be true of one number."""
        both = self.filled_from(other)
        if both != other.filled_from(self) or (both.is_energy and both.is_affinity):
            return False
        return not both.is_logarithm or both.unit in ("", "M")


class Amount(NamedTuple):
    """An energy in "kcal", "kj" or "kt". The last is kT at the temperature of the measurement."""

    value: float
    unit: str

    def in_kt(self, temperature_k: float, measured_at_k: float) -> float:
        """In kT at `temperature_k`."""
        if self.unit == "kt":
            return self.value * measured_at_k / temperature_k
        return self.value / thermal_energy(temperature_k, self.unit)


class Measurements(NamedTuple):
    """Free energies and their errors by ligand, and the quantities that they were given as."""

    values: Mapping[str, Amount]
    errors: Mapping[str, Amount]
    quantities: tuple[str, ...]
    temperature_k: float | None
    notes: tuple[Finding, ...]
    units: tuple[str, ...] = ()


def unit_named(text: str) -> str:
    """The unit that is the whole of `text`; else empty."""
    text = folded(cleaned(text))
    if match := re.fullmatch(_CONCENTRATION, text):
        return f"{_PREFIXES[match[1]]}M"
    text = re.sub(r" ?/ ?mol$", "", text)
    return text if text in UNIT_LABELS else ""


def scale_of(heading: str) -> Scale:
    """What a heading says of the numbers under it.

    Examples:
        >>> scale_of("Kd [uM]"), scale_of("pIC50")
        (Scale(quantity='Kd', unit='µM'), Scale(quantity='pIC50', unit=''))
    """
    words = re.sub(r"(?<=[a-z]{2})(?=K[idD])", " ", cleaned(heading))  # as in expKi
    text = re.sub(ERROR_WORDS, " ", folded(words).replace("\u2212", "-"))
    energy_unit = next((unit for unit, form in _ENERGY_UNITS.items() if re.search(form, text)), "")
    energy, affinity = re.search(_ENERGY, text), re.search(_AFFINITY, text)
    if affinity is None:
        if re.search(_OTHER_AFFINITY, text):
            return Scale(OTHER_AFFINITY)
        unit = energy_unit or _concentration_in(text)
        if unit in MOLAR and re.search(_RESCALED, text):
            return Scale(OTHER_AFFINITY)
        return Scale("dG" if energy else "", unit)
    if energy and energy_unit and energy.start() < affinity.start():
        return Scale("dG", energy_unit)  # as in "dG from Ki (kcal/mol)"
    rest = text.replace(affinity[0], " ")
    if re.search(_RESCALED, rest):
        return Scale(OTHER_AFFINITY)
    name = re.sub("[ _-]", "", affinity["name"])
    quantity = name.upper() if name.endswith("50") else name.capitalize()
    if affinity["p"]:
        quantity = f"p{quantity}"
    return Scale(quantity, energy_unit or _concentration_in(rest))


def is_understood(heading: str, given: Scale, was_named: bool) -> bool:
    """Whether nothing in the heading of some energies or concentrations changes their meaning.

    A heading that names no quantity must have only plain words, unless the user has said in the
    config what the column is.
    """
    text = folded(cleaned(heading)).replace("\u2212", "-").replace("\u2013", "-")
    scale = scale_of(heading)
    if scale.is_affinity and scale.quantity:
        has_unit = scale.unit or given.unit or scale.quantity == OTHER_AFFINITY
        return bool(has_unit or not re.search(_LOST_PREFIX, text))
    if re.search(_OTHER_SIGN, text) or re.search(_OTHER_ENERGY, text):
        return False
    if re.search(r"[x\u00d7*] ?10|10 ?\^|/ ?(rt|k_?b?t)\b.*(kcal|kj)", text):
        return False
    if scale.quantity or given.quantity or was_named:
        return True
    words = re.findall(r"[^\W\d_]+", re.sub(ERROR_WORDS, " ", text))
    return all(re.fullmatch(_PLAIN_WORDS, word) for word in words)


def _concentration_in(text: str) -> str:
    """One that follows a number is a condition of the assay, as in "at 1 mM ATP"."""
    text = re.sub(r"(?<![a-z])([muμnpf]|milli|micro|nano|pico)[ _-](?=m(ol|\b))", r"\1", text)
    text = re.sub(rf"(?<![a-z\d])\d+ ?{_CONCENTRATION}", " ", text)
    if re.search(_LOST_PREFIX, text):
        return ""
    units = {f"{_PREFIXES[p]}M" for p in re.findall(rf"(?<![a-z]){_CONCENTRATION}(?!\d)", text)}
    return units.pop() if len(units) == 1 else ""


def free_energy(value: float, scale: Scale) -> Amount:
    """An affinity K gives kT ln(K / 1 M)."""
    if scale.is_logarithm:
        return Amount(-math.log(10) * value, "kt")
    if scale.is_affinity:
        return Amount(math.log(value) + math.log(MOLAR[scale.unit]), "kt")
    return Amount(value, scale.unit)


def free_energy_error(error: float, own: Scale, value: float, scale: Scale) -> Amount | None:
    """To first order. `own` is the error's scale; None if it does not go with the value's."""
    if own.is_logarithm:
        return Amount(math.log(10) * error, "kt")
    if own.unit in UNIT_LABELS:
        return Amount(error, own.unit)
    if own.unit == "%" and scale.is_affinity and not scale.is_logarithm:
        return Amount(error / 100, "kt")
    if own.unit in MOLAR and scale.is_affinity and not scale.is_logarithm:
        return Amount(error / value * MOLAR[own.unit] / MOLAR[scale.unit], "kt")
    return None
