"""The free energy of releasing Boresch restraints from a decoupled ligand, to 1 mol/L.

Held, the ligand has the configuration integral Z of one distance (weighted by r²), two angles
(weighted by their sines) and three dihedrals. Free, it has 8π² V°. The release is
-ln(8π² V° / Z) in kT. The closed form takes each weight at the spring's centre, and lets each
coordinate run over all numbers.
"""

import math
from collections.abc import Callable, Iterator

from alchemcore.data import Finding, energy_text
from alchemcore.results import BoreschRelease
from alchemcore.units import Energy, thermal_energy
from alchemcore_restraints._table import Boresch

_AVOGADRO = 6.02214076e23
STANDARD_VOLUME_NM3 = 1e24 / _AVOGADRO
_FREE = 8 * math.pi**2 * STANDARD_VOLUME_NM3
_WIDTHS_INTEGRATED = 12
_LEAST_WIDTHS_FROM_STRAIGHT = 2
_MOST_DIFFERENCE_KT = 0.2
_SHORTEST_NM, _LONGEST_NM = 0.1, 2.0


def release(restraint: Boresch, name: str, temperature_k: float) -> BoreschRelease:
    """The release in kT, for the sum `name`."""
    r, theta_a, theta_b = restraint.r, restraint.theta_a, restraint.theta_b
    width_r = spring_width(restraint.k_r, temperature_k)
    width_a = spring_width(restraint.k_theta_a, temperature_k)
    width_b = spring_width(restraint.k_theta_b, temperature_k)
    dihedral_widths = [spring_width(k, temperature_k) for k in restraint.k_dihedrals]

    held = spring_integral(lambda distance: distance**2, r, width_r, 0, math.inf)
    held *= spring_integral(math.sin, theta_a, width_a, 0, math.pi)
    held *= spring_integral(math.sin, theta_b, width_b, 0, math.pi)
    for width in dihedral_widths:
        held *= spring_integral(lambda _: 1.0, 0, width, -math.pi, math.pi)

    held_if_stiff = r**2 * math.sin(theta_a) * math.sin(theta_b)
    for width in (width_r, width_a, width_b, *dihedral_widths):
        held_if_stiff *= math.sqrt(2 * math.pi) * width

    return BoreschRelease(
        name=name,
        factor=restraint.sign,
        integral=Energy(math.log(held / _FREE)),
        closed_form=Energy(math.log(held_if_stiff / _FREE)),
    )


def spring_width(force_constant: float, temperature_k: float) -> float:
    """The standard deviation of a coordinate on a spring."""
    return math.sqrt(thermal_energy(temperature_k, "kj") / force_constant)


def spring_integral(
    weight: Callable[[float], float], centre: float, width: float, low: float, high: float
) -> float:
    """Of `weight` times a spring's Boltzmann factor. It runs in widths, to find any narrow peak."""
    from scipy.integrate import quad

    start = max((low - centre) / width, -_WIDTHS_INTEGRATED)
    stop = min((high - centre) / width, _WIDTHS_INTEGRATED)
    area, _ = quad(
        lambda z: weight(centre + width * z) * math.exp(-z * z / 2), start, stop, epsabs=0
    )
    return width * float(area)


def restraint_findings(
    restraint: Boresch, released: BoreschRelease, temperature_k: float
) -> Iterator[Finding]:
    """What is doubtful about a restraint."""
    name = released.name
    difference = abs(released.integral - released.closed_form)
    gap = energy_text(difference, ".2f", temperature_k=temperature_k)
    parting = "the closed form of the release is " + gap + " from the integral"
    if straight := _nearly_straight_angles(restraint, temperature_k):
        yield Finding(
            "restraint-collinear",
            f"{name}: with {' and '.join(straight)} the restraint's atoms can fall in a line, "
            "where its dihedrals are undefined, and " + parting,
            "caution",
            name,
            remedy="check that the angles are in degrees, and choose atoms with angles nearer 90°",
        )
    elif difference > _MOST_DIFFERENCE_KT:
        yield Finding(
            "restraint-soft",
            f"{name}: the restraint is so soft that " + parting,
            "caution",
            name,
            remedy="check the force constants and `convention`, and quote the integral",
        )
    if not _SHORTEST_NM <= restraint.r <= _LONGEST_NM:
        yield Finding(
            "restraint-distance",
            f"{name}: a restrained distance of {restraint.r:g} nm is unusual",
            "caution",
            name,
            remedy='check `r`, which is in nm for "gromacs" and in Å for "amber"',
        )


def _nearly_straight_angles(restraint: Boresch, temperature_k: float) -> list[str]:
    angles = (
        ("theta_a", restraint.theta_a, restraint.k_theta_a),
        ("theta_b", restraint.theta_b, restraint.k_theta_b),
    )
    return [
        f"{key} = {math.degrees(angle):g}°"
        for key, angle, k in angles
        if min(angle, math.pi - angle)
        < _LEAST_WIDTHS_FROM_STRAIGHT * spring_width(k, temperature_k)
    ]
