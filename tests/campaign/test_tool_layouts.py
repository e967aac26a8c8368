"""The layouts of particular workflow tools, filled with models whose answers are known."""

import shutil

import numpy as np

from alchemcore.testing import HarmonicModel
from model_files import AtmModel, mdout_text, switch_text
from multistate_files import write_multistate
from support import near, output, shared

MODEL = HarmonicModel((0, 0.5, 1), shift=1)


def edges_of(folder, *flags):
    edges = output("analyze", folder, *flags)["network"]["edges"]
    return {(edge["from"], edge["to"]): edge for edge in edges}


def test_pmx(tmp_path):
    rng = np.random.default_rng(0)
    for edge, complex_kt in (("lig_1_lig_2", 7), ("lig_2_lig_3", 2)):
        for phase, worth in (("protein", complex_kt), ("water", 4)):
            for state, sign in (("A", 1), ("B", -1)):
                folder = tmp_path / f"edge_{edge}/{phase}/state{state}/run1/transitions"
                folder.mkdir(parents=True)
                works = sign * worth + rng.normal(0.125, 0.5, 20)
                for k, text in enumerate(switch_text(works, sign < 0, rng)):
                    (folder / f"dhdl{k}.xvg").write_text(text)
    found = {pair: edge["delta_f"] for pair, edge in edges_of(tmp_path).items()}
    assert found == {("lig_1", "lig_2"): near(3, 0.4), ("lig_2", "lig_3"): near(-2, 0.4)}


def test_openfes_trajectories_without_their_json(tmp_path):
    for seed, (phase, unit) in enumerate((p, u) for p in ("complex", "solvent") for u in "ab"):
        attempt = f"shared_RelativeHybridTopologyProtocolUnit-{unit * 32}_attempt_0"
        write_multistate(
            tmp_path / f"rbfe_one_{phase}_two_{phase}" / attempt / "simulation.nc", seed
        )
    edge = edges_of(tmp_path)["one", "two"]
    assert (edge["delta_f"], edge["repeats"]) == (near(0, 3 * edge["uncertainty"]), 2)


def test_atom(tmp_path):
    for seed, job in enumerate(("tyk2-a-b", "tyk2-b-c")):
        AtmModel().write(tmp_path / "complexes" / job, 200, seed=seed)
    edges = edges_of(tmp_path, "--output-units", "kcal")
    assert {pair: edge["delta_f"] for pair, edge in edges.items()} == {
        ("a", "b"): near(-1.5, 0.3),
        ("b", "c"): near(-1.5, 0.3),
    }


def test_batters_relative_legs(tmp_path):
    (tmp_path / "batter.run.log").write_text("started\n")
    for seed, edge in enumerate(("A~B", "B~C")):
        for k, x in enumerate(MODEL.sample(100, seed=seed)):
            folder = tmp_path / f"simulations/transformations/{edge}/fe/x/x{k:02}"
            folder.mkdir(parents=True)
            (folder / "md-01.out").write_text(mdout_text(MODEL, k, x))
    found = {pair: edge["delta_f"] for pair, edge in edges_of(tmp_path).items()}
    assert found == dict.fromkeys([("A", "B"), ("B", "C")], near(MODEL.delta_f, 0.3))


def test_a3fe(tmp_path):
    """Each stage is one real run again, so the two phases cancel but for the restraint's stage."""
    source = shared("projects/a3fe-restrain/mdm2_pip2_short/bound/restrain")
    stages = ["bound/restrain", "bound/discharge", "bound/vanish", "free/discharge", "free/vanish"]
    for stage in stages:
        ignored = shutil.ignore_patterns("run_0[2-5]")
        shutil.copytree(source, tmp_path / stage, ignore=ignored, copy_function=shutil.copyfile)
        for config in (tmp_path / stage).rglob("somd.cfg") if "restrain" not in stage else ():
            lines = config.read_text().splitlines()
            dropped = "restraints" if "free" in stage else "turn on"
            config.write_text("\n".join(line for line in lines if dropped not in line))
    (tmp_path / "Calculation.pkl").write_bytes(b"\x80\x04N.")
    document = output("analyze", tmp_path, "--output-units", "kcal")
    restraining = document["results"][0]["delta_f"]
    assert document["combined"][0]["delta_f"] == near(10.141 - restraining, 0.005)
