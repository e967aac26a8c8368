import gzip
import json
import math
import shutil
import statistics

import pytest

import alchemcore as ac
from alchemcore.testing import check_parser
from alchemcore_openfe import OpenfeParser
from support import FIXTURES, codes, invoke, near, output, shared

RAW = FIXTURES / "openfe-tables" / "raw.tsv"
DDG = "ligand_i\tligand_j\tDDG(i->j) (kcal/mol)\tuncertainty (kcal/mol)\n"
KINDS = ("raw", "ddg")
KCAL = ("--output-units", "kcal")


def kcal(value):
    return {"magnitude": value, "unit": "kilocalorie_per_mole"}


def write_result(path, leg, value, run, kelvin=298.15, atoms=3, **outputs):
    """One repeat of the edge A to B."""
    chain = {"atoms": [[6, 0, 0]] * atoms, "bonds": [[k, k + 1] for k in range(atoms - 1)]}
    components = {"ligand": {"__qualname__": "SmallMoleculeComponent"}}
    if leg != "vacuum":
        components["solvent"] = {"__qualname__": "SolventComponent"}
    if leg == "complex":
        components["protein"] = {"__qualname__": "ProteinComponent"}
    temperature = {"magnitude": kelvin, "unit": "kelvin"}
    inputs = {
        "protocol": {"settings": {"thermo_settings": {"temperature": temperature}}},
        "stateA": {"components": components},
        "ligandmapping": {
            f"component{name}": {"molprops": {"ofe-name": name}, **chain} for name in "AB"
        },
    }
    outputs |= {"unit_estimate": kcal(value), "unit_estimate_error": kcal(0.3)}
    result = {
        "data": {str(run): [{"inputs": inputs, "outputs": outputs}]},
        "__qualname__": "RelativeHybridTopologyProtocolResult",
    }
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(
        json.dumps({"estimate": kcal(value), "uncertainty": kcal(0.0), "protocol_result": result})
    )


@pytest.fixture
def edge(tmp_path):
    write_result(tmp_path / "0/one.json", "complex", 5.0, 1)
    write_result(tmp_path / "0/two.json", "solvent", 3.0, 2)
    return tmp_path


def analyze(*paths, code=0):
    return output("analyze", *paths, *KCAL, code=code)


def edges(run):
    return {(e["from"], e["to"]): (e["delta_f"], e["uncertainty"]) for e in run["network"]["edges"]}


def test_contract(edge):
    check_parser(OpenfeParser(), [edge / "0/one.json"])
    check_parser(OpenfeParser(), [RAW])


def test_one_repeat_has_its_mbar_error_and_a_quiet_verdict(edge):
    run = analyze(edge)
    assert edges(run) == {("A", "B"): near((2, math.hypot(0.3, 0.3)))}
    assert (run["verdict"], codes(run, "info")) == ("ok", {"no-samples"})


def test_repeats_are_averaged_and_copies_count_once(edge):
    shutil.copytree(edge / "0", edge / "1")
    write_result(edge / "2/one.json", "complex", 5.0, 3)
    write_result(edge / "3/one.json", "complex", 5.2, 4)
    run = analyze(edge)
    assert edges(run)["A", "B"] == near((2.1, math.sqrt(0.09 / 2 + 0.09)))
    assert "duplicate-input" in codes(run, "info")


def test_hydration_stands_beside_the_network(edge):
    write_result(edge / "three.json", "vacuum", 7.0, 3)
    run = analyze(edge)
    assert edges(run)["A", "B"][0] == near(2)
    assert [(s["name"], s["delta_f"]) for s in run["combined"]] == [("A~B/hydration", near(-4))]


@pytest.mark.parametrize("text", ['{"estimate": null, "protocol_result": {"data": {}}}', "cut"])
def test_a_failed_or_cut_run_is_a_caution(edge, text):
    path = edge / "0/two.json"
    path.write_text(path.read_text()[:-40] if text == "cut" else text)
    run = analyze(edge)
    assert codes(run) == {"run-incomplete"} and run["network"] is None


def test_unlike_runs_are_not_averaged_in_silence(edge):
    write_result(edge / "1.json", "complex", 5.1, 3, atoms=4)
    assert codes(analyze(edge)) == {"repeats-differ"}
    write_result(edge / "1.json", "complex", 5.1, 3, kelvin=310)
    assert "298.15 K and 310 K" in invoke("analyze", edge).output


def test_the_stored_figures_are_judged(edge):
    overlap = {"scalar": 1e-6, "matrix": {"shape": [11, 11], "dtype": "float64"}}
    overlap["matrix"]["bytes"] = {"latin-1": "(\xb5/\xfd"}
    write_result(edge / "0/one.json", "complex", 5, 1, unit_mbar_overlap=overlap)
    write_result(edge / "0/two.json", "solvent", 3, 2, production_iterations=2.0)
    assert codes(analyze(edge)) == {"poor-overlap", "few-samples"}


def test_a_table_feeds_init_run_and_the_store(tmp_path):
    shutil.copy(RAW, tmp_path)
    sigma = 0.2 * math.sqrt(2 / 3)
    expected = {("A", "B"): (1, sigma), ("B", "C"): (2, sigma), ("A", "C"): (3, sigma)}
    assert invoke("init", tmp_path).exit_code == 0
    command = ("run", tmp_path / "run.toml", *KCAL, "--output-folder", tmp_path / "store")
    for run in (analyze(RAW), output(*command), output(*command)):
        assert edges(run) == {ends: near(value) for ends, value in expected.items()}
    assert all(leg["reused"] for leg in run["legs"])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_table_saved_on_windows(tmp_path, encoding):
    (tmp_path / "ddg.tsv").write_text(DDG + "A\tB\t1.5\t0.1\n", encoding, newline="\r\n")
    assert edges(analyze(tmp_path)) == {("A", "B"): near((1.5, 0.1))}


def test_a_toml_leg_selects():
    legs = {name: {"inputs": [RAW], "select": f"A~B/{name}"} for name in ("complex", "solvent")}
    combine = {"ddg": {"terms": {"complex": 1, "solvent": -1}}}
    run = ac.run({"legs": legs, "combine": combine, "output": {"units": "kcal"}})
    assert run.typed.combined[0].delta_f == near(1)
    with pytest.raises(ac.InputError, match=r"several legs.*`select`"):
        ac.run({"inputs": [RAW]})
    with pytest.raises(ac.InputError, match="no estimate of 'A~B/complx'"):
        ac.run({"inputs": [RAW], "select": "A~B/complx"})


def test_summaries_do_not_count_beside_their_source(edge):
    shutil.copy(RAW, edge)
    (edge / "ddg.tsv").write_text(DDG + "A\tB\t9.0\t0.1\nB\tC\t9.0\t0.1\nC\tD\t4.0\t0.1\n")
    values = [value for value, _ in edges(analyze(edge)).values()]
    assert values == near([2, 3, 2, 4])


def test_rows_that_are_equal_by_rounding_are_independent(tmp_path):
    (tmp_path / "ddg.tsv").write_text(DDG + "1\t2\t1.0\t0.1\n2\t3\t1.0\t0.1\n1\t3\t2.0\t0.1\n")
    (cycle,) = analyze(tmp_path)["network"]["cycles"]
    assert cycle["uncertainty"] == near(0.1 * math.sqrt(3))


def test_a_spread_of_zero_is_no_error_bar(tmp_path):
    (tmp_path / "dg.tsv").write_text(
        "ligand\tDG (kcal/mol)\tuncertainty (kcal/mol)\n1\t-3.0\t0.0\n"
    )
    run = analyze(tmp_path)
    assert run["results"][0]["uncertainty"] is None and codes(run) == {"not-checked"}


def test_bace_gives_its_network():
    run = analyze(shared("formats/openfe-json-bace"))
    values = {ends: value for ends, (value, _) in edges(run).items()}
    assert values == near({("spiro2", "spiro1"): -0.075505, ("spiro2", "spiro3"): -2.078552})
    assert codes(run) == {"poor-overlap"}  # one stored matrix falls into two blocks


@pytest.mark.parametrize(
    ("name", "expected", "tolerance"),
    [
        ("openfe-json/AHFEProtocol_json_results.gz", -2.630906, 1e-6),
        ("openfe-json/ABFEProtocol_json_results.json.gz", -19.74, 0.005),
        ("openfe-json-benzene/benzene_results.json", -0.753619, 1e-6),
        ("openfe-json/gather/test_abfe_full_results_single_unit_raw_.tsv", -18.4, 0.05),
    ],
)
def test_absolute_results(name, expected, tolerance):
    (total,) = analyze(shared(f"formats/{name}"))["combined"]
    assert total["delta_f"] == pytest.approx(expected, abs=tolerance)
    assert total["uncertainty"] > 0


def test_the_stored_uncertainty_is_a_spread():
    path = shared("formats/openfe-json/RHFEProtocol_json_results.gz")
    (leg,) = analyze(path)["results"]
    stored = json.loads(gzip.decompress(path.read_bytes()))["uncertainty"]["magnitude"]
    assert leg["delta_f"] == near(16.628666)
    assert statistics.pstdev(run["delta_f"] for run in leg["repeats"]) == near(stored)
    assert leg["uncertainty"] == near(stored / math.sqrt(2))


@pytest.mark.slow
def test_septop_result():
    run = analyze(shared("formats/openfe-json/SepTopProtocol_json_results.gz"))
    assert edges(run)["1", "7a"][0] == near(1.621923)


@pytest.mark.parametrize(
    "name", ["cmet_full_results_{}_", "cmet_failed_edge_{}_", "septop_full_results_{}_current_"]
)
def test_raw_tables_give_the_published_edges(name):
    raw, ddg = (shared(f"formats/openfe-json/gather/test_{name.format(k)}.tsv") for k in KINDS)
    rows = [line.split("\t") for line in ddg.read_text().splitlines()]
    published = {(r[0], r[1]): float(r[2]) for r in rows if len(r) == 4 and r[0] != "ligand_i"}
    for path in (raw, ddg):
        run = analyze(path)
        values = {ends: value for ends, (value, _) in edges(run).items()}
        assert values == pytest.approx(published, abs=0.205)  # four roundings to 0.1
        assert ("repeat-left-out" in codes(run)) == ("Error" in path.read_text())
