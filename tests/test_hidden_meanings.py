"""Numbers that do not mean what they seem to, and legs that are not one."""

import json

import numpy as np
import pytest

import alchemcore as ac
from alchemcore.testing import HarmonicModel
from model_files import namd_block, tinker_text, write_xvg_leg
from multistate_files import write_multistate
from support import FIXTURES, codes, error, invoke, near, output, run_model, shared, warning

MODEL = HarmonicModel((0, 0.25, 0.5, 0.75, 1), shift=1)
KCAL = ac.thermal_energy(300, "kcal")
LAMMPS = ("--temperature", 300, "--lammps-unit", "kcal", "--lammps-energy", "c_FEP[1]")


def test_two_namd_legs_in_one_folder(tmp_path):
    for seed, (name, electrostatics) in enumerate({"bound": "-90000.0", "free": "-7000.0"}.items()):
        x = MODEL.sample(200, seed=seed)
        text = "".join(namd_block(MODEL, k, k + 1, x[k], range(10, 2010, 10)) for k in range(4))
        (tmp_path / f"{name}.fepout").write_text(text.replace("-35.5", electrostatics))
    found = warning(output("analyze", tmp_path, "--temperature", 300), "mixed-legs")
    assert "90000 in" in found["message"] and "7000 in" in found["message"]
    said = error("analyze", tmp_path)
    assert len(said.splitlines()) == 1 and "about 300 K" in said


def test_repeats_of_unlike_size_are_not_averaged_in_silence(tmp_path):
    for seed, total in enumerate((-9e4, -2e4)):
        rng = np.random.default_rng(seed)
        u_kn = np.concatenate([MODEL.energies(x) for x in MODEL.sample(200, seed=seed)]).T
        np.savez(tmp_path / f"{seed}.npz", u_kn=u_kn + rng.normal(total, 50, 1000), N_k=[200] * 5)
    repeats = [str(path) for path in sorted(tmp_path.iterdir())]
    results = ac.run({"repeats": repeats, "temperature": 300})
    assert "potential energy" in warning(results, "repeats-differ")["message"]


def write_somd2(folder, lambdas, neighbours=9, filler=1e6, relative=False, clash=False):
    """Returns the exact answer. Each window also has the energies 0.001 to either side."""
    pa, pq = pytest.importorskip("pyarrow"), pytest.importorskip("pyarrow.parquet")
    pandas, rng = pytest.importorskip("pandas"), np.random.default_rng(0)
    for k, own in enumerate(lambdas):
        beside = [round(value, 5) for value in (own - 0.001, own + 0.001) if 0 <= value <= 1]
        x, total = rng.normal(0, (1 + 3 * own) ** -0.5, 1000), rng.normal(-20000, 80, 1000)
        columns = {str(v): total + (1 + 3 * v) * x**2 / 2 for v in sorted({*lambdas, *beside})}
        for far in [value for j, value in enumerate(lambdas) if abs(j - k) > neighbours]:
            columns[str(far)] = (
                filler / KCAL * (rng.lognormal(2, 1, 1000) if clash else np.ones(1000))
            )
        frame = pandas.DataFrame(columns)
        if relative:
            frame = frame.sub(frame[str(own)], axis=0)
        index = [np.arange(1000.0), np.full(1000, own)]
        frame.index = pandas.MultiIndex.from_arrays(index, names=["time", "fep-lambda"])
        table = pa.Table.from_pandas(frame)
        somd2 = {"attrs": {"temperature": 300, "energy_unit": "kT"}, "lambda_grad": beside}
        table = table.replace_schema_metadata({"somd2": json.dumps(somd2), **table.schema.metadata})
        pq.write_table(table, folder / f"energy_traj_{own:.5f}.parquet")
    return np.log(4) / 2


@pytest.mark.parametrize("relative", [False, True])
@pytest.mark.parametrize("filler", [1e6, 1e4])
def test_a_filler_is_no_energy(tmp_path, filler, relative):
    exact = write_somd2(tmp_path, [0.0, 0.25, 0.5, 0.75, 1.0], 1, filler, relative)
    result = ac.analyze(tmp_path).result()
    assert result["provenance"]["estimator"] == "bar" and result["verdict"] == "ok"
    assert result["delta_f"] == near(exact, 3 * result["uncertainty"])


def test_a_real_clash_is_no_filler(tmp_path):
    write_somd2(tmp_path, [0.0, 0.25, 0.5, 0.75, 1.0], neighbours=3, clash=True)
    assert all(window.n_states == 5 for window in ac.read_data(tmp_path, "u_nk"))


def test_somd2s_close_windows_and_rest2(tmp_path):
    write_somd2(tmp_path, [0.0, 0.001, 0.5, 1.0])
    assert all(window.n_states == 4 for window in ac.read_data(tmp_path, "u_nk"))
    (tmp_path / "config.yaml").write_text("rest2_scale:\n- 1.0\n- 2.0\nsave: 3\n")
    assert "REST2" in error("ti", tmp_path) and ac.analyze(tmp_path).verdict == "ok"
    (tmp_path / "config.yaml").write_text("rest2_scale: 1.0\nsave: 3\n")
    assert output("ti", tmp_path)["delta_f"] > 0


@pytest.mark.parametrize("step", [0.002, -0.002])
def test_one_sided_finite_differences(tmp_path, step):
    rng, lines = np.random.default_rng(0), ["# Time-averaged data for fix FEP"]
    lines.append("# TimeStep v_lambda v_target c_FEP[1]")
    for k, own in enumerate(np.repeat([0, 0.25, 0.5, 0.75, 1], 400)):
        lines.append(f"{k} {own} {own + step} {rng.normal(6 * own, 1) * step * KCAL}")
    (tmp_path / "run.fep").write_text("\n".join(lines) + "\n")
    columns = ("--lammps-state", "v_lambda", "--lammps-target", "v_target")
    (result,) = output("analyze", tmp_path, *LAMMPS, *columns)["results"]
    assert result["delta_f"] == near(3, 3 * result["uncertainty"])


@pytest.mark.parametrize(("name", "sign"), [("fdti01", 1), ("fdti10", -1)])
def test_the_finite_differences_of_lammps_own_example(name, sign):
    path = shared(f"formats/lammps-examples/CH4hyd/{name}/{name}.fep")
    _, _, factor, volume = np.loadtxt(path).T
    expected = sign * np.trapezoid(-KCAL * np.log(factor / volume), dx=0.05) / 0.002
    flags = (*LAMMPS, "--output-units", "kcal", "--lammps-reverse-files", "*10.fep")
    assert output("ti", path, *flags, "--lammps-step", 0.002)["delta_f"] == near(expected)
    as_steps = output("analyze", path, *flags, "--lammps-windows", 21)
    assert "finite-difference" in codes(as_steps)


def test_sams_that_never_settled_and_yanks_correction(tmp_path):
    h5py = pytest.importorskip("h5py")
    write_multistate(tmp_path / "run.nc")
    with h5py.File(tmp_path / "run.nc", "a") as root:
        root["online_analysis/stage"], root["online_analysis/t0"] = [0], [0]
        root["metadata"] = np.frombuffer(b"standard_state_correction: -1.25\n", "S1")
    result = output("mbar", tmp_path / "run.nc")
    assert "first stage" in warning(result, "not-production")["message"]
    assert "-1.2500 kT" in warning(result, "standard-state")["message"]


@pytest.mark.parametrize("width", [3, 9])
def test_pmxs_sign_is_noticed_however_wide_the_works(tmp_path, width):
    """Gamma-distributed works obey Crooks' relation exactly, with the rates a and a + 1."""
    rng, shape = np.random.default_rng(0), 12
    rate = shape**0.5 / width
    np.savetxt(tmp_path / "a.dat", 70 - rng.gamma(shape, 1 / (rate + 1), 300))
    np.savetxt(tmp_path / "b.dat", 70 - rng.gamma(shape, 1 / rate, 300))
    given = (tmp_path / "a.dat", "--reverse", tmp_path / "b.dat", "--temperature", 300)
    wrong = invoke("nes", *given, "--work-unit", "kt")
    assert "work-sign" in wrong.stderr and "slower" not in wrong.output
    right = output("nes", *given, "--work-unit", "kt", "--work-reverse-sign", "forward")
    assert "work-sign" not in codes(right)


def test_quadrature_errors_that_cancel_are_not_hidden():
    lambdas, rng = np.linspace(0, 1, 11), np.random.default_rng(0)
    means = 90 * np.exp(-25 * lambdas) - 90 * np.exp(-25 * (1 - lambdas))
    states = [ac.StatePoint(value, 300) for value in lambdas]

    class Steep:
        name = "steep"

        def detect(self, head):
            return True

        def read(self, source, options):
            noisy = means[:, None] + rng.normal(size=(11, 300))
            pairs = zip(noisy, states, strict=True)
            return ac.Contents([ac.Frames("dhdl", y, np.arange(300), (s,)) for y, s in pairs])

        @ac.hookimpl
        def alchemcore_parsers(self):
            return [self]

    with ac.registry.isolated(Steep()):
        assert "quadrature-error" in codes(ac.analyze(__file__))


def test_tis_spacing_is_marked_and_leaves_mbars_verdict_alone(tmp_path):
    model = HarmonicModel((0, 0.1, 0.4, 1), stiffening=150, shift=0)
    for name in "abc":
        write_xvg_leg(tmp_path / name, model, model.sample(2000, seed=ord(name)))
    results = ac.analyze(tmp_path / "a")
    assert results.verdict == "ok" and results.result(estimator="ti")["verdict"] != "ok"
    assert "* The windows are too far apart" in invoke("analyze", tmp_path).stdout
    assert run_model(model, model.sample(2000), ["ti"]).verdict != "ok"


def test_tinker_pairs_in_their_windows_folders(tmp_path):
    x = MODEL.sample(500)
    for k, name in enumerate(["Ele0_Vdw1", "Ele0.5_Vdw1", "Ele1_Vdw1", "last"]):
        (tmp_path / name).mkdir()
        (tmp_path / name / "step.bar").write_text(tinker_text(MODEL, x, k, k + 1))
    result = ac.analyze(tmp_path).result()
    assert result["delta_f"] == near(MODEL.delta_f, 3 * result["uncertainty"])


@pytest.mark.parametrize(
    ("heading", "unit"),
    [
        ("Ki (µ M)", "µM"),
        ("Ki (n M)", "nM"),
        ("Kd / M", "M"),
        ("exp. value (kJ/mol)", "kJ/mol"),
        ("Ki (?M)", None),
        ("Ki (\ufffdM)", None),
        ("-dG (kcal/mol)", None),
        ("dH (kcal/mol)", None),
        ("-TΔS (kcal/mol)", None),
        ("strain (kcal/mol)", None),
    ],
)
def test_a_heading_is_understood_whole_or_refused(tmp_path, heading, unit):
    (tmp_path / "exp.csv").write_text(f"ligand,{heading}\nA,1\nB,2\nC,4\n", encoding="utf-8")
    project = ac.find_project(FIXTURES / "openfe-tables/raw.tsv")
    measured = {"experimental": str(tmp_path / "exp.csv")}
    if unit:
        assert ac.run(project, network=measured).network["experimental_units"] == [unit]
    else:
        with pytest.raises(ac.ParseError, match="is not understood"):
            ac.run(project, network=measured)


def test_the_interval_of_a_statistic_holds_it_in_a_network_of_pairs():
    from alchemcore_network._statistics import compare_with_experiment

    calculated, measured = np.random.default_rng(0).normal(size=(2, 20))
    scores = compare_with_experiment(calculated, measured, np.arange(20) // 2)
    misses = np.diff((calculated - measured).reshape(10, 2)) / 2
    assert scores.mue.low < scores.mue.value == near(np.abs(misses).mean())
    assert scores.mue.value < scores.mue.high
