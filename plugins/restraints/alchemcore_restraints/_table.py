"""The `[combine.NAME.boresch]` table, brought into one convention."""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

from alchemcore import option
from alchemcore.errors import ConfigError
from alchemcore.units import KJ_PER_KCAL

ConventionName = Literal["gromacs", "amber", "colvars"]
REQUIRED_KEYS = {
    "convention": '"gromacs" for k/2 in nm and kJ/mol, "amber" for k in Å and kcal/mol, or '
    '"colvars" for k/2 in Å and kcal/mol',
    "r": "the restrained distance",
    "theta_a": "the angle at the receptor's atom, in degrees",
    "theta_b": "the angle at the ligand's atom, in degrees",
    "k_r": "the force constant of the distance",
    "k_angle": "the force constant of the angles and dihedrals, per square radian",
}


def _required(key: str) -> str:
    return f"Required: {REQUIRED_KEYS[key]}."


@dataclass(frozen=True)
class BoreschOptions:
    """The keys of the table, in the units of its `convention`."""

    convention: ConventionName | None = option(None, _required("convention"))
    r: float | None = option(None, _required("r"))
    theta_a: float | None = option(None, _required("theta_a"))
    theta_b: float | None = option(None, _required("theta_b"))
    k_r: float | None = option(None, _required("k_r"))
    k_angle: tuple[float, ...] = option((), _required("k_angle"))
    sign: float = option(1.0, "1 to add the release, or -1 to subtract it.")
    file: str | None = option(None, "A topology, DISANG file or SOMD config, for the keys above.")
    symmetry: int = option(1, "How many equal poses the restraints keep to one.", minimum=1)


_ANGULAR_TERMS = 5
_SMALLEST, _LARGEST = 1e-12, 1e12


class Convention(NamedTuple):
    """What turns an engine's length into nm, and its force constant into that of k/2 in kJ/mol."""

    length: float
    force_constant: float


CONVENTIONS = {
    "gromacs": Convention(1.0, 1.0),
    "amber": Convention(0.1, 2 * KJ_PER_KCAL),
    "colvars": Convention(0.1, KJ_PER_KCAL),
}


class Boresch(NamedTuple):
    """Six springs, each with the energy k/2 (x - x0)², in nm, radians and kJ/mol.

    `sign` is that with which their release enters the sum.
    """

    sign: float
    r: float
    theta_a: float
    theta_b: float
    k_r: float
    k_theta_a: float
    k_theta_b: float
    k_dihedrals: tuple[float, ...]
    symmetry: int = 1


def read_boresch(given: object, place: str) -> Boresch:
    from alchemcore.config import options_among, table_at

    table = dict(table_at(given, place))
    if "k_angle" in table and not isinstance(table["k_angle"], list | tuple):
        table["k_angle"] = [table["k_angle"]]  # one number stands for all five
    options = options_among(BoreschOptions, table, (), f"{place}.")
    for key, meaning in REQUIRED_KEYS.items():
        if table.get(key) is None:
            raise ConfigError(f"{place}.{key}: is required; give {meaning}")
    convention, sign = CONVENTIONS[str(options.convention)], options.sign
    check_sign(sign, place)
    k_r = _positive(options.k_r, f"{place}.k_r") * convention.force_constant
    k_theta_a, k_theta_b, *k_dihedrals = (
        k * convention.force_constant for k in _k_angles(options.k_angle, f"{place}.k_angle")
    )
    return Boresch(
        sign=sign,
        r=_positive(options.r, f"{place}.r") * convention.length,
        theta_a=_radians(options.theta_a, f"{place}.theta_a"),
        theta_b=_radians(options.theta_b, f"{place}.theta_b"),
        k_r=k_r / convention.length**2,
        k_theta_a=k_theta_a,
        k_theta_b=k_theta_b,
        k_dihedrals=tuple(k_dihedrals),
        symmetry=options.symmetry,
    )


def check_sign(sign: float, place: str) -> None:
    if sign not in (1, -1):
        raise ConfigError(
            f"{place}.sign: expected 1 to add the release or -1 to subtract it, got {sign:g}"
        )


def _positive(number: float | None, place: str) -> float:
    if number is None or number <= 0:
        raise ConfigError(f"{place}: must be more than 0, got {number:g}")
    if not _SMALLEST <= number <= _LARGEST:
        raise ConfigError(f"{place}: must be from {_SMALLEST:g} to {_LARGEST:g}, got {number:g}")
    return number


def _radians(degrees: float | None, place: str) -> float:
    if degrees is None or not _SMALLEST < degrees < 180:
        raise ConfigError(
            f"{place}: must be more than 0 and less than 180 degrees, got {degrees:g}"
        )
    return math.radians(degrees)


def _k_angles(value: tuple[float, ...], place: str) -> list[float]:
    if len(value) not in (1, _ANGULAR_TERMS):
        raise ConfigError(
            f"{place}: expected one number, or five (theta_a, theta_b and the three dihedrals), "
            f"got {len(value)}"
        )
    constants = [_positive(k, place) for k in value]
    return constants * _ANGULAR_TERMS if len(constants) == 1 else constants
