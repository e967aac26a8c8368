"""From a project's folders to its answer, on model legs whose free energies are known."""

import itertools
import math
import shutil

import numpy as np
import pytest

from alchemcore import thermal_energy
from alchemcore.testing import HarmonicModel
from model_files import write_xvg_leg
from support import FIXTURES, codes, invoke, near, output, shared, warning

LAMBDAS = (0.0, 0.25, 0.5, 0.75, 1.0)
MODEL = HarmonicModel(LAMBDAS, shift=1.0)
LIGANDS = {"lig_1": 0.0, "lig_2": 2.0, "lig_3": -3.0}
EDGES = list(itertools.combinations(LIGANDS, 2))
HOST_GUEST = FIXTURES / "gromacs-host-guest"
SEEDS = itertools.count()


def leg(folder, worth_kt, couples=None, intramol="no"):
    positions = MODEL.sample(300, seed=next(SEEDS))
    write_xvg_leg(folder, MODEL, positions, offset=worth_kt - MODEL.delta_f)
    if couples is not None:
        first, last = ("none", "vdw-q") if couples else ("vdw-q", "none")
        (folder / "mdout.mdp").write_text(
            f"free-energy = yes\nfep-lambdas = {' '.join(map(str, LAMBDAS))}\n"
            f"couple-moltype = LIG\ncouple-lambda0 = {first}\ncouple-lambda1 = {last}\n"
            f"couple-intramol = {intramol}\n"
        )


def series(root, pattern, phases, stages=("",)):
    for (a, b), stage, n in itertools.product(EDGES, stages, (1, 2)):
        for phase, worth in zip(phases, (5 + LIGANDS[b] - LIGANDS[a], 5), strict=True):
            leg(root / pattern.format(a=a, b=b, leg=phase, stage=stage, n=n), worth / len(stages))


@pytest.mark.parametrize(
    ("pattern", "phases", "stages"),
    [
        ("edge_{a}_{b}/{leg}/run{n}", ("protein", "water"), ("",)),
        ("outputs/{a}~{b}/{leg}_{n}", ("bound", "free"), ("",)),
        ("{a}~{b}/unified/run/{leg}/t0{n}", ("com", "aq"), ("",)),
        ("repeat_{n}/{leg}/{a}-{b}/{stage}", ("complex", "solvent"), ("decharge", "vdw")),
    ],
)
@pytest.mark.slow
def test_edges_are_found_at_any_depth(tmp_path, pattern, phases, stages):
    series(tmp_path, pattern, phases, stages)
    edges = output("analyze", tmp_path)["network"]["edges"]
    assert {(edge["from"], edge["to"]): edge["delta_f"] for edge in edges} == {
        (a, b): near(LIGANDS[b] - LIGANDS[a], 0.3) for a, b in EDGES
    }
    assert len(invoke("analyze", tmp_path).stdout.splitlines()) <= 40
    assert not output("analyze", tmp_path, "--no-sums").get("network")


def test_an_edge_without_a_leg_is_missing_and_init_says_the_same(tmp_path):
    series(tmp_path / "p", "{a}~{b}/{leg}/run{n}", ("complex", "solvent"))
    shutil.rmtree(tmp_path / "p/lig_1~lig_2/solvent")
    document = output("analyze", tmp_path / "p")
    assert [edge["delta_f"] is None for edge in document["network"]["edges"]].count(True) == 1
    assert document["verdict"] == "caution"
    invoke("init", tmp_path / "p", "--output", tmp_path / "run.toml")
    assert output("run", tmp_path / "run.toml")["network"] == document["network"]


def restrain(folder, k_r=2092):
    text = (HOST_GUEST / "complex/restraint.itp").read_text().replace("2092", str(k_r))
    (folder / "restraint.itp").write_text(text)
    (folder / "topol.top").write_text('[ molecules ]\nLIG 1\n#include "restraint.itp"\n')


def release_kt(k_r=2092.0, k=20.92, r=0.4):
    """Boresch's closed form, for right angles."""
    kt = thermal_energy(MODEL.temperature_k, "kj")
    stiffness = math.sqrt(k_r * k**5) / (2 * math.pi * kt) ** 3
    return -math.log(8 * math.pi**2 * 1.66054 / r**2 * stiffness)


@pytest.mark.parametrize("solvent_couples", [False, True])
def test_each_legs_sign_comes_from_its_mdp(tmp_path, solvent_couples):
    leg(tmp_path / "complex", 30, couples=False)
    restrain(tmp_path / "complex")
    leg(tmp_path / "ligand", -8 if solvent_couples else 8, couples=solvent_couples)
    binding = output("analyze", tmp_path)["combined"][0]
    assert binding["delta_f"] == near(8 - 30 - release_kt(), 0.35)
    assert "mdout.mdp" in binding["basis"][0] and "topol.top" in binding["basis"][-1]


def test_each_repeat_has_its_own_release(tmp_path):
    for n, k_r in ((1, 2092), (2, 209200)):
        leg(tmp_path / f"complex/run{n}", 20 - release_kt(k_r), couples=False)
        restrain(tmp_path / f"complex/run{n}", k_r)
    leg(tmp_path / "ligand", 8, couples=False)
    document = output("analyze", tmp_path)
    binding = next(total for total in document["combined"] if total.get("kd"))
    assert binding["delta_f"] == near(-12, 0.35) and binding["uncertainty"] < 0.3
    assert "repeats-disagree" not in codes(document)


def test_no_total_without_evidence_or_with_legs_that_close_no_cycle(tmp_path):
    leg(tmp_path / "complex", 30)
    leg(tmp_path / "ligand", 8)
    document = output("analyze", tmp_path)
    assert (document["combined"], document["verdict"]) == ([], "ok")
    assert "--direction" in warning(document, "no-total")["remedy"]
    leg(tmp_path / "complex", 30, couples=False)
    restrain(tmp_path / "complex")
    leg(tmp_path / "ligand", 8, couples=False, intramol="yes")
    document = output("analyze", tmp_path)
    assert document["combined"] == [] and "no-total" in codes(document)


def test_hydration_needs_its_vacuum_leg_if_the_molecule_is_annihilated(tmp_path):
    leg(tmp_path / "water", 12, couples=False, intramol="yes")
    assert output("analyze", tmp_path)["combined"] == []
    leg(tmp_path / "vacuum", -5, couples=True, intramol="yes")
    assert output("analyze", tmp_path)["combined"][0]["delta_f"] == near(-7, 0.3)


def sum_of(tmp_path, tables):
    inputs = (FIXTURES / "amber-harmonic").as_posix()
    head = f'[legs.a]\ninputs = ["{inputs}"]\n[estimators.mbar]\n[output]\nunits = "kcal"\n'
    (tmp_path / "run.toml").write_text(head + tables)
    document = output("run", tmp_path / "run.toml")
    leg_value = document["results"][0]["delta_f"]
    return {total["name"]: total["delta_f"] - leg_value for total in document["combined"]}


SUM = "[combine.b]\nterms = { a = 1 }\n"
RT = thermal_energy(300, "kcal")


def test_colvars_springs_are_half_as_stiff_as_ambers(tmp_path):
    table = "[combine.b.boresch]\nr = 5\ntheta_a = 90\ntheta_b = 90\nk_r = 100\nk_angle = 100\n"
    amber, colvars = (
        sum_of(tmp_path, f'{SUM}{table}convention = "{name}"')["b"] for name in ("amber", "colvars")
    )
    assert colvars - amber == near(3 * RT * math.log(2), 0.005)


def test_a_flat_bottomed_restraint_with_hard_walls_is_a_sphere(tmp_path):
    table = '[combine.b.distance]\nconvention = "amber"\nr = 5\nflat_from = 0\nk = 1e8'
    expected = RT * math.log(4 / 3 * math.pi * 5**3 / 1660.54)
    assert sum_of(tmp_path, SUM + table)["b"] == near(expected, 1e-3)


def test_symmetry_and_poses(tmp_path):
    other = '[combine.c]\nterms = { a = 1 }\nconstant = -1\nconstant_unit = "kcal"\n'
    sums = sum_of(tmp_path, f'{SUM}symmetry = 2\n{other}[poses]\nboth = ["b", "c"]')
    assert sums["b"] == near(-RT * math.log(2))
    assert sums["both"] == near(-RT * math.log(2 + math.exp(1 / RT)))


def test_ambers_restraint_file(tmp_path):
    springs = {"1,4": 4, "2,1,4": 90, "1,4,5": 90, "3,2,1,4": 10, "2,1,4,5": 20, "1,4,5,6": 30}
    (tmp_path / "rest.in").write_text(
        "".join(
            f"&rst iat={atoms}, r1={x - 180}, r2={x}, r3={x}, r4={x + 180}, rk2=50, rk3=50 /\n"
            for atoms, x in springs.items()
        )
    )
    release = sum_of(tmp_path, SUM + '[combine.b.boresch]\nfile = "rest.in"')["b"]
    assert release == near(RT * release_kt(41840, 418.4), 0.01)


def test_a3fes_own_release(tmp_path):
    config = next(shared("projects/a3fe-restrain/mdm2_pip2_short").rglob("somd.cfg"))
    release = sum_of(tmp_path, f'{SUM}[combine.b.boresch]\nfile = "{config}"')["b"]
    # a3fe's value is for 298.15 K, and the leg here is at 300 K.
    assert release == near(-10.141 * 300 / 298.15 + 3 * RT * math.log(300 / 298.15), 0.005)


def test_fe_toolkits_extracts(tmp_path):
    for own, x in zip(LAMBDAS, MODEL.sample(400, seed=1), strict=True):
        for other, energies in zip(LAMBDAS, RT * MODEL.energies(x).T, strict=True):
            rows = np.column_stack([0.2 * np.arange(1, 401), energies - 9000])
            np.savetxt(tmp_path / f"efep_{own:.8f}_{other:.8f}.dat", rows, "%.6f")
    result = output("analyze", tmp_path, "--temperature", 300)["results"][0]
    assert result["delta_f"] == near(MODEL.delta_f, 3 * result["uncertainty"])


@pytest.mark.parametrize("name", ["complex", "vdw", "run1", "3"])
def test_a_lone_leg_in_a_folder_of_any_name(tmp_path, name):
    leg(tmp_path / name, 1)
    assert output("analyze", tmp_path / name)["verdict"] == "ok"
