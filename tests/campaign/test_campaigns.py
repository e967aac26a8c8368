import json
import shutil

import numpy as np
import pytest
from scipy import stats

import alchemcore as ac
from alchemcore.testing import HarmonicModel
from alchemcore_network import _graph as graph
from model_files import write_xvg_leg
from support import FIXTURES, codes, invoke, near, output, warning

MODEL = HarmonicModel((0, 0.5, 1), shift=1)
KCAL = ac.thermal_energy(300, "kcal")
MBAR = {"estimators": {"mbar": {}}}


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def leg(folder, delta_f, seed=None, model=MODEL):
    positions = model.sample(200, seed=sum(folder.encode()) if seed is None else seed)
    write_xvg_leg(folder, model, positions, offset=delta_f - model.delta_f)
    return {"inputs": [folder]}


def test_nested_sums_with_a_constant_and_a_leg_used_twice():
    sums = {
        "inner": {
            "terms": {"a": 1, "b": -1},
            "constant": 4.184,
            "constant_unit": "kj",
            "constant_label": "restraint",
        },
        "outer": {"terms": {"inner": 2, "a": 1}},
        "nothing": {"terms": {"inner": 1, "a": -1, "b": 1}},
    }
    table = {
        "legs": {"a": leg("a", 5), "b": leg("b", 2)},
        "combine": sums,
        "output": {"units": "kcal"},
    }
    results = ac.run(table, estimators={"mbar": {}, "dexp": {}})
    (a, da), (b, db) = (
        [results.result(n)[key] for key in ("delta_f", "uncertainty")] for n in "ab"
    )
    found = {
        (r["name"], r["estimator"]): (r["delta_f"], r["uncertainty"]) for r in results.combined
    }
    assert found["inner", "mbar"] == near((a - b + 1, np.hypot(da, db)))
    assert found["outer", "mbar"] == near((3 * a - 2 * b + 2, np.hypot(3 * da, 2 * db)))
    assert found["nothing", "mbar"] == near((1, 0))
    assert found["inner", "dexp"][0] == near(3 * KCAL + 1, 0.15)
    assert "\n  restraint: +1.0000 kcal/mol" in ac.registry.writers["text"].write(results)
    assert len(results.to_dataframe()) == 4 + 6


def test_legs_at_different_temperatures_are_not_summed():
    legs = {"a": leg("a", 1), "b": leg("b", 1, model=HarmonicModel((0, 1), 1, 1, 310))}
    results = ac.run({"legs": legs, "combine": {"sum": {"terms": {"a": 1, "b": 1}}}, **MBAR})
    assert results.combined[0]["delta_f"] is None
    assert "a at 300 K, b at 310 K" in results.failures[0]["message"]


@pytest.mark.parametrize(("truths", "agree"), [([1], True), ([1, 1, 1], True), ([1, 1, 3], False)])
def test_repeats(truths, agree):
    repeats = [leg(f"r{k}", value) for k, value in enumerate(truths)]
    result = ac.run({"repeats": repeats, **MBAR}).result()
    values, errors = np.transpose([(r["delta_f"], r["uncertainty"]) for r in result["repeats"]])
    within, between = (
        np.linalg.norm(errors) / len(truths),
        stats.sem(values) if truths[1:] else None,
    )
    assert (result["delta_f"], result["within_run_uncertainty"]) == near((values.mean(), within))
    assert result["between_repeat_uncertainty"] == (between and near(between))
    assert result["uncertainty"] == near(max(within, between or 0))
    assert codes(result) == (set() if agree else {"repeats-disagree"})


def test_the_same_data_twice_is_no_repeat():
    results = ac.run({"repeats": [leg("a", 1, 0), leg("b", 1, 0)], **MBAR})
    assert "same data" in results.failures[0]["message"]


def test_a_leg_that_fails_costs_no_other(tmp_path):
    leg("a", 1)
    (tmp_path / "run.toml").write_text(
        '[legs.a]\ninputs = ["a"]\n[legs.b]\ninputs = ["b"]\n[estimators.mbar]\n'
        "[combine.both]\nterms = { a = 1, b = -1 }\n[combine.one]\nterms = { a = 2 }\n"
    )
    document = output("run", "run.toml", code=1)
    assert [result["leg"] for result in document["results"]] == ["a"]
    assert [(r["delta_f"] is None, r["missing"]) for r in document["combined"]] == [
        (True, ["b"]),
        (False, []),
    ]
    assert "b: no such file" in warning(document, "leg-failed")["message"]
    assert "both: missing" in invoke("run", "run.toml").stdout


def random_network(seed, size=12, edges=30):
    generator = np.random.default_rng(seed)
    ends = [(k, (k + step) % size) for step in (1, 2) for k in range(size)]
    ends = np.array(
        ends + [generator.choice(size, 2, replace=False) for _ in range(edges - len(ends))]
    )
    truth, errors = generator.normal(0, 3, size), generator.uniform(0.1, 0.4, edges)
    values = truth[ends[:, 1]] - truth[ends[:, 0]] + generator.normal(0, errors)
    return truth - truth.mean(), (size, ends, values, np.diag(errors**2))


def test_network_errors_are_calibrated_and_alarms_are_rare():
    scores, closures, alarms = [], [], 0
    for seed in range(300):
        truth, problem = random_network(seed)
        fit, cycles = graph.fit_network(*problem), graph.find_cycles(*problem)
        scores += [*(fit.values - truth) / np.sqrt(np.diag(fit.covariance))]
        closures += [cycle.closure / cycle.uncertainty for cycle in cycles]
        alarms += bool(graph.find_outliers(*problem, 0.005))
        assert len(cycles) == 30 - 12 + 1
    assert (np.std(scores), np.std(closures)) == near((1, 1), 0.05)
    assert alarms <= 6


def test_a_planted_bad_edge_is_the_one_flagged():
    for seed in range(20):
        _, problem = random_network(seed)
        problem[2][seed] += 4
        assert graph.find_outliers(*problem, 0.005) == [[seed]]


def test_a_network_from_folders(tmp_path):
    truth = {"a": 0, "b": 2, "c": -1, "d": 4, "x": 0, "y": 3}
    edges = ["a~b", "b~a", "a~c", "a~d", "b~c", "b~d", "c~d", "x~y", "y~z"]
    for seed, edge in enumerate(edges):
        start, end = (truth.get(name, 0) for name in edge.split("~"))
        leg(f"e/{edge}/bound", 1 + end - start + 3 * (edge == "b~d"), seed)
        if edge != "y~z":
            leg(f"e/{edge}/free", 1, 50 + seed)
    table = {
        "network": {"pattern": "e/{from}~{to}/{leg}", "terms": {"bound": 1, "free": -1}},
        **MBAR,
    }
    results = ac.run(table)
    assert [(e["from"], e["to"]) for e in results.network["edges"] if e["outlier"]] == [("b", "d")]
    assert codes(results) == {"edge-outlier", "network-disconnected", "result-missing"}
    shutil.move("e/b~d", "e/b-d")
    results = ac.run(table)
    assert warning(results, "file-skipped")["place"] == "e/b-d"
    ligands = {one["name"]: one for one in results.network["ligands"]}
    assert [one["component"] for one in ligands.values()] == [0, 0, 0, 0, 1, 1, None]
    for name, value in truth.items():
        assert ligands[name]["delta_f"] == near(
            value - (1.25 if name < "x" else 1.5), 3 * ligands[name]["uncertainty"]
        )


def test_listed_edges_that_share_a_leg():
    legs = {name: leg(name, value) for name, value in (("p", 1), ("q", 2), ("r", 4))}
    edges = [{"from": a, "to": b, "terms": {b: 1, a: -1}} for a, b in ("pq", "qr", "rp")]
    (cycle,) = ac.run({"legs": legs, "network": {"edges": edges}, **MBAR}).network["cycles"]
    assert (cycle["closure"], cycle["uncertainty"]) == near((0, 0))


def campaign(tmp_path, text, encoding="utf-8", **keys):
    (tmp_path / "exp.csv").write_text(text, encoding, newline="")
    return ac.run(
        FIXTURES / "campaign/run.toml", network={"experimental": str(tmp_path / "exp.csv"), **keys}
    )


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("ligand,dG (kcal/mol)\nlig_a,-5.0\nlig_b,-4.5\nlig_c,-4\nlig_d,-7.25\n", "utf-8"),
        (
            'sep=;\r\nAssay 7;;\r\nNo;Name;ΔG kcal/mol;error\r\n1;"LIG_A ";\u22125,0;0,1\r\n'
            ";;\r\n2;lig_b;-4,5;0,1\r\n3;lig_c;-4;0,2\r\n4;lig_d;-7,25;0,3\r\n5;other;n/a;",
            "utf-8-sig",
        ),
        (
            "ligand\tIC50 (µM)\texp kJ/mol\nlig_d\t1\t-30.334\nlig_c\t2\t-16.736\n"
            "lig_b\t3\t-18.828\nlig_a\t4\t-20.92\n",
            "utf-16",
        ),
        ('composé,kcal\nlig_a,"-5,0"\nlig_b,"-4,5"\nlig_c,-4\nlig_d,"-7,25"\n', "cp1252"),
    ],
)
def test_experimental_values_as_spreadsheets_save_them(tmp_path, text, encoding):
    network = campaign(tmp_path, text, encoding).network
    calculated, measured = np.transpose(
        [(one["delta_f"], one["experimental"]) for one in network["ligands"]]
    )
    assert measured == near([-5, -4.5, -4, -7.25])
    misses = calculated - measured + measured.mean()
    expected = (
        np.sqrt(np.mean(misses**2)),
        np.abs(misses).mean(),
        stats.kendalltau(calculated, measured)[0],
    )
    for name, value in zip(("rmse", "mue", "kendall_tau"), expected, strict=True):
        found = network["statistics"][name]
        assert found["low"] <= found["value"] == near(value) and found["value"] <= found["high"]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("lig_a,-5\n", "experimental_unit"),
        ("name,kcal\nlig_a,-5\nlig_a,-6\n", "line 3: lig_a is given twice"),
        ("name,kcal\nlig_a,-5,2\n", "line 2: more cells"),
        ("name,x,y\nlig_a,-5,2\n", "experimental_column"),
        ("name,kcal\nother,1\n", "no row names a ligand"),
    ],
)
def test_ambiguous_tables_are_refused(tmp_path, text, said):
    with pytest.raises(ac.CoreError, match=said):
        campaign(tmp_path, text)


def test_a_censored_value_is_left_out_and_named(tmp_path):
    results = campaign(tmp_path, "n,kcal\nlig_a,> -5\nlig_b,-5\nlig_c,-4\nlig_d,-6\n")
    assert "line 2: lig_a has '> -5'" in warning(results, "experimental-missing")["message"]
    assert results.network["statistics"]["ligands"] == 3


def test_the_fixture_recovers_its_values():
    for ligand in output("run", FIXTURES / "campaign/run.toml", "--strict")["network"]["ligands"]:
        assert ligand["aligned"] == near(ligand["experimental"], 3 * ligand["uncertainty"])


def test_a_rerun_computes_only_what_changed(tmp_path):
    table = {
        "legs": {name: leg(name, 1) for name in "abc"},
        "output": {"folder": "a/store"},
        **MBAR,
    }

    def reused(**changes):
        results = ac.run(table, **changes)
        fresh = ac.run({**table, "output": {}}, **changes)
        assert results.results[1:] == fresh.results[1:]  # without a store, its files are clutter
        assert results.results[0]["edges"] == fresh.results[0]["edges"]
        return "".join(one["name"] for one in results.legs if one["reused"])

    assert (reused(), reused(), reused(output={"units": "kj"})) == ("", "abc", "abc")
    with open("b/dhdl.0.xvg", "a") as stream:
        stream.write("99 1 0 1 2\n")
    assert reused() == "ac"
    for path in (tmp_path / "a/store").iterdir():
        text = path.read_text()
        name = json.loads(text)["leg"]
        damaged = {"a": text[:500], "b": text, "c": text.replace('"$kT": ', '"$kT": 1', 1)}
        path.write_text(damaged[name])
    assert (reused(), reused(), reused(prep={"remove_burnin": 1})) == ("b", "abc", "")


def test_a_networks_estimator_by_its_other_name():
    results = ac.run(
        FIXTURES / "campaign/run.toml", estimators={"exp": {}}, network={"estimator": "iexp"}
    )
    assert results.network["estimator"] == "exp"
    assert results.result(results.legs[0]["name"], "iexp")["provenance"]["estimator"] == "exp"
