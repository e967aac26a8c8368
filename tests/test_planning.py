"""`plan`, on models whose best schedules are known, and against a general optimiser."""

import itertools
import json
import runpy
import shutil
import subprocess

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy.optimize import minimize

import alchemcore as ac
from alchemcore_planner import plan
from alchemcore_planner._campaign import Answers, allocate, allocate_for_error
from alchemcore_planner._new_edges import new_edges
from support import FIXTURES, ROOT, error, invoke, near, output, require

PATHS = runpy.run_path(str(ROOT / "tests/benchmarks/planning_models.py"))["PATHS"]
METHANOL, CAMPAIGN = FIXTURES / "gromacs-methanol", FIXTURES / "campaign/edges"


@pytest.fixture(scope="module")
def pilots(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pilots")
    for name, model in PATHS.items():
        model.run(0, model.pilot, 1000).write(folder / name)
    return folder


def column(planned, key):
    return np.array([window[key] for window in planned["plans"][0]["windows"]])


def test_a_stiffening_spring_gets_a_geometric_schedule(pilots):
    planned = plan(pilots / "restraint")
    exact = (301 ** np.linspace(0, 1, 13) - 1) / 300
    assert column(planned, "lambda")[:, 0] == pytest.approx(exact, rel=0.15)
    assert column(planned, "time_ps").sum() == pytest.approx(26_000, rel=0.01)
    assert planned["plans"][0]["rough"] and "rough" in str(planned)
    assert "`alchemcore plan`" in str(ac.analyze(pilots / "restraint").result()["advice"])


def test_an_even_path_is_left_as_it_is(pilots):
    results = ac.analyze(pilots / "even")
    planned = plan(results)
    assert column(planned, "lambda")[:, 0] == near(np.linspace(0, 1, 13), 0.02)
    assert "about as good" in str(planned) and "plan" not in str(results.result()["advice"])
    # Each of 26,000 ps / (2 ps * g) independent samples has a variance of 10², with g = coth(1/6).
    exact = np.sqrt(100 * 2 / np.tanh(1 / 6) / 26_000)
    assert planned["plans"][0]["uncertainty"] == pytest.approx(exact, rel=0.12)


def test_the_slow_stretch_gets_the_longest_windows(pilots):
    planned = plan(pilots / "slow-middle")
    assert column(planned, "lambda")[column(planned, "time_ps").argmax(), 0] == near(0.7, 0.2)


def test_corners_stay_and_equal_lengths_are_equal(pilots):
    planned = plan(pilots / "three-stages", windows=12, equal_lengths=True, budget="24ns")
    lambdas = column(planned, "lambda").tolist()
    assert all(corner in lambdas for corner in ([0, 0, 0], [1, 0, 0], [1, 1, 0], [1, 1, 1]))
    assert column(planned, "time_ps").tolist() == [2000] * 12
    assert np.ptp(planned["plans"][0]["acceptance"]) < 0.2


@pytest.mark.parametrize("estimator", ["ti", "bar"])
def test_gradients_alone_and_energies_alone_agree(pilots, estimator):
    results = ac.run({"inputs": [str(pilots / "even")], "estimators": {estimator: {}}})
    assert column(plan(results), "length")[-1] == near(10, 0.4)


def test_an_extension_keeps_its_lambdas_and_reaches_its_target(pilots):
    planned = plan(pilots / "even", extend=True, target_error=0.05, output_units="kcal")
    assert column(planned, "lambda").tolist() == PATHS["even"].pilot.tolist()
    assert planned["plans"][0]["uncertainty"] == pytest.approx(0.05, rel=0.02)
    needed_ps = 100 * 2 / np.tanh(1 / 6) / (0.05 / 0.5962) ** 2
    assert 26_000 + column(planned, "extra_ps").sum() == pytest.approx(needed_ps, rel=0.25)


def test_a_saved_result_gives_the_same_plan(tmp_path):
    saved = tmp_path / "saved.json"
    ac.analyze(METHANOL, output=saved, output_format="json", output_units="kcal")
    from_files, from_saved = (output("plan", path)["plans"][0] for path in (METHANOL, saved))
    assert from_saved["windows"] == from_files["windows"]
    assert from_saved["present_uncertainty"] == near(from_files["present_uncertainty"])


def test_planning_from_toml_writes_none_of_its_outputs(tmp_path):
    text = f'inputs = ["{METHANOL.as_posix()}"]\n[output]\npath = "out.txt"\n'
    (tmp_path / "run.toml").write_text(text)
    assert output("plan", tmp_path / "run.toml")["plans"]
    assert not (tmp_path / "out.txt").exists()


def test_each_engines_words():
    assert "coul-lambdas = 0.0000 " in invoke("plan", METHANOL).stdout
    amber = invoke(
        "plan", FIXTURES / "amber-harmonic", "--equal-lengths", "--timestep-fs", 4
    ).stdout
    assert "mbar_lambda = 0.0000, " in amber and "clambda = 1.0000, nstlim = 7500," in amber


def test_the_figure_the_notebook_and_the_report(tmp_path):
    planned = plan(METHANOL, windows=6, report=tmp_path / "plan.html")
    _, present, new = planned.plot(Figure().subplots()).lines
    assert (len(present.get_xdata()), len(new.get_xdata())) == (14, 6)
    assert planned._repr_html_().count("<tr>") == 7
    page = (tmp_path / "plan.html").read_text(encoding="utf-8")
    assert "<h2>Plan</h2>" in page and "\nvdw-lambdas = " in page


@pytest.mark.parametrize(
    ("words", "code", "why"),
    [
        ([METHANOL / "dhdl.00.xvg"], 1, "has one window"),
        ([METHANOL, "--windows", 2], 2, "corners"),
        ([METHANOL, "--budget", "soon"], 2, "200ns"),
        ([METHANOL, "--extend", "--windows", 5], 2, "--extend keeps"),
        ([METHANOL, "--budget", 2, "--target-error", 1], 2, "no --budget"),
        ([CAMPAIGN, "--cost", "vacuum=3"], 2, "no leg has"),
    ],
)
def test_what_cannot_be_planned(words, code, why):
    assert why in error("plan", *words, code=code)


def test_switches_get_their_number():
    planned = output("plan", FIXTURES / "switches", "--budget", "3x")["plans"][0]
    assert planned["more_switches"] == {"forward": 40, "reverse": 40}


def test_a_campaign_lists_what_is_missing_and_follows_the_costs(tmp_path):
    shutil.copytree(CAMPAIGN, tmp_path / "edges")
    shutil.rmtree(tmp_path / "edges/lig_d~lig_a/solvent")
    planned = plan(tmp_path / "edges", cost={"complex": 100}, verbose=True)
    assert "lig_d~lig_a" in planned["first"][0] and str(planned).startswith("First")
    legs = planned["campaign"]["legs"]
    assert all(("solvent" in leg["leg"]) == (leg["factor"] > 2) for leg in legs)
    assert "lig_b -> lig_d on a cycle" in planned["campaign"]["new_edges"][0]["why"]
    assert json.loads(planned.to_json())["campaign"]["cost_factor"] == near(1)


def network(pairs):
    """With a complex and a solvent leg for each edge."""
    ligands = [str(k) for k in range(np.max(pairs) + 1)]
    edges = np.kron(np.eye(len(pairs)), [1.0, -1.0])
    return Answers([], ligands, edges, np.array(pairs), np.empty((0, 2 * len(pairs))))


PAIRS = [*itertools.combinations(range(4), 2), (3, 4), (4, 5), (5, 0)]
VARIANCES = np.random.default_rng(0).lognormal(-3, 1.2, 2 * len(PAIRS))
COSTS = np.tile([5.0, 1.0], len(PAIRS))
INCIDENCE = np.array([np.eye(6)[b] - np.eye(6)[a] for a, b in PAIRS])


def summed_variance(factors):
    weights = 1 / (VARIANCES / factors).reshape(-1, 2).sum(axis=1)
    return np.trace(np.linalg.pinv((INCIDENCE.T * weights) @ INCIDENCE))


@pytest.mark.parametrize(("budget", "least"), [(1, 0.25), (2, 1)])
def test_the_allocation_is_that_of_a_general_optimiser(budget, least):
    best = minimize(
        summed_variance,
        np.full(len(COSTS), float(budget)),
        method="SLSQP",
        bounds=[(least, None)] * len(COSTS),
        constraints={"type": "eq", "fun": lambda f: f @ COSTS - budget * COSTS.sum()},
        tol=1e-12,
    )
    factors = allocate(network(PAIRS), VARIANCES, COSTS, budget, least)
    assert factors @ COSTS == pytest.approx(budget * COSTS.sum())
    assert summed_variance(factors) == pytest.approx(best.fun, rel=1e-3)


def test_the_allocations_gain_by_simulation():
    answers, rng = network(PAIRS), np.random.default_rng(1)
    squares, foreseen = [], []
    for factors in (np.ones(len(COSTS)), allocate(answers, VARIANCES, COSTS, 1, 0.25)):
        variances = VARIANCES / factors
        edges = answers.edges @ (
            np.sqrt(variances)[:, None] * rng.normal(size=(len(COSTS), 20_000))
        )
        scale = 1 / np.sqrt(answers.edges**2 @ variances)[:, None]
        squares.append(np.mean(np.linalg.lstsq(scale * INCIDENCE, scale * edges)[0] ** 2))
        foreseen.append(answers.typical_error(variances) ** 2)
    assert squares == pytest.approx(foreseen, rel=0.03) and squares[1] < 0.85 * squares[0]


@pytest.mark.parametrize("extend", [False, True])
def test_a_campaigns_target(extend):
    factors = allocate_for_error(network(PAIRS), VARIANCES, COSTS, 0.08, extend)
    assert np.sqrt(summed_variance(factors) / 6) == pytest.approx(0.08, rel=0.01)


def test_an_edge_is_suggested_between_two_parts():
    first = next(new_edges(network([(0, 1), (1, 2), (3, 4), (4, 5)]), np.ones(8)))
    assert (first["from"], first["to"], first["why"]) == ("1", "4", "joins two parts")


@pytest.mark.slow
def test_grompp_takes_our_lines(tmp_path):
    require(shutil.which("gmx"), "GROMACS")
    project = FIXTURES / "gromacs-host-guest"
    lines = plan(project / "complex", windows=9)["plans"][0]["paste"]
    ours = ("lambdas", "nsteps", "init-lambda-state", "calc-lambda-neighbors")
    old = (project / "complex/lambda.00.mdp").read_text().splitlines()
    kept = [line for line in old if not line.split("=")[0].strip().endswith(ours)]
    (tmp_path / "grompp.mdp").write_text("\n".join([*kept, lines, ""]))
    make = runpy.run_path(str(project / "make.py"))
    (tmp_path / "conf.gro").write_text(make["coordinates"]("complex"))
    words = ["gmx", "grompp", "-p", project / "complex/topol.top", "-maxwarn", "3"]
    subprocess.run(words, cwd=tmp_path, check=True, capture_output=True)
    taken = next(
        x for x in (tmp_path / "mdout.mdp").read_text().splitlines() if "bonded-lambdas" in x
    )
    assert len(taken.split("=")[1].split()) == 9
