"""Tables of measurements: affinities, errors, limits, and cinnabar's CSV."""

import json

import numpy as np
import pytest
from scipy.constants import R

import alchemcore as ac
from alchemcore.results import NetworkResult
from alchemcore_network._measurements import read_experimental
from alchemcore_network._options import ExperimentalOptions
from support import FIXTURES, near, warning

RT = R * 300 / 4184
LN10 = np.log(10)
K = np.log(20e-9)  # 20 nM, in kT
TABLE = "ligand,IC50 (nM),SD\nlig_a,200,20\nlig_b,100,30\nlig_c,1500,150\nlig_d,20,4\n"


@pytest.fixture
def read(tmp_path):
    def read(text, **keys):
        (tmp_path / "t.csv").write_text(text, "utf-8")
        named = {f"experimental_{key}": value for key, value in keys.items()}
        options = ExperimentalOptions("t.csv", **named)
        return read_experimental(str(tmp_path / "t.csv"), "ab", options)

    return read


def campaign(tmp_path, text, **keys):
    (tmp_path / "exp.csv").write_text(text)
    network = {"experimental": str(tmp_path / "exp.csv"), **keys}
    return ac.run(FIXTURES / "campaign/run.toml", network=network)


@pytest.mark.parametrize(
    ("heading", "cell", "keys"),
    [
        ("Ki (nM)", "20", {}),
        ("Kd [\u00b5M]", "0.02", {}),
        ("Kd [\u03bcM]", "0.02", {}),
        ("KD/uM", "0.02", {}),
        ("IC50_pM", "20000", {}),
        ("IC50_pM", '"20,000.0"', {}),
        ("IC50_pM", '"20.000,0"', {}),
        ("IC50_pM", "20 000", {}),
        ("IC50nM", "20", {}),
        ("expKi_nM", "20", {}),
        ("IC₅₀ (mmol/L)", "2e-5", {}),
        ("K_i (M)", "2e-8", {}),
        ("Ki micromolar", "0.02", {}),
        ("IC50 at 1 mM ATP (nM)", "20", {}),
        ("Ki", "20 nM", {}),
        ("Ki (nM)", "0.02 µM", {}),
        ("Ki,unit", "20,nM", {}),
        ("Type,Relation,Value,Units", "Ki,'=',20,nM", {}),
        ("IC50 (nM),Ki (nM)", "50,20", {"quantity": "Ki"}),
        ("Ki", "20", {"unit": "nM"}),
        ("value", "0.02", {"unit": "uM", "quantity": "kd"}),
        ("pKi", "7.69897", {}),
        ("MW,pIC50", "310,7.69897", {}),
        ("-log10(Kd)", "7.69897", {}),
        ("value", "7.69897", {"quantity": "pKd"}),
        ("dG from Ki (kT)", str(K), {}),
    ],
)
def test_one_affinity_however_it_is_written(read, heading, cell, keys):
    table = read(f"ligand,{heading}\na,{cell}\n", **keys)
    assert table.values["a"].in_kt(300, 300) == near(K)


@pytest.mark.parametrize("unit", ["kcal", "kj", "kt"])
@pytest.mark.parametrize(
    "heading",
    [
        "ligand,pIC50",
        "ligand,exp Ki",
        "ligand,Kd (nM)",
        "ligand,value (uM)",
        "ligand,pKi (kcal/mol)",
        "ligand,pChEMBL Value",
        "ligand,logKi",
        "ligand,Ka",
        "# ligand,pIC50",
        ",pIC50",
        "pIC50",
        "ligand,value\n,pKi",
    ],
)
def test_an_affinity_is_never_an_energy(read, heading, unit):
    column = heading.split("\n")[0].partition(",")[2] or None
    for keys in ({}, {"column": column}):
        with pytest.raises(ac.CoreError, match=r"but t.csv says|cannot convert|names an affinity"):
            read(f"{heading}\na,7.5\n", unit=unit, **keys)


@pytest.mark.parametrize(
    ("text", "keys", "said"),
    [
        ("n,Ki\na,5", {}, "experimental_unit: give that of Ki"),
        ("n,Ki (nM)\na,5", {"unit": "uM"}, "is µM, but"),
        ("n,Ki (nM)\na,5", {"quantity": "pKi"}, "is pKi, but"),
        ("n,pKi (nM)\na,5", {}, "cannot convert"),
        ("n,Ki (10^-9 M)\na,5", {}, "cannot convert"),
        ("n,log Ki (nM)\na,5", {}, "cannot convert"),
        ("n,Ki (nM)\na,0", {}, "line 2: a has '0', but"),
        ('n,Ki (nM)\na,"1,200"\nb,3', {}, "could be 1.200 or 1200"),
        ("n;Ki (nM)\na;1.200\nb;3,5", {}, "could be 1.200 or 1200"),
        ("n,value\na,5 nM", {"unit": "kcal"}, "line 2: has nM"),
        ("n,Ki (nM),Kd (nM)\na,5,6", {}, "experimental_column"),
        ("# Experiments\nn,dG,SD\na,5,1\n# Relative to b\nb,0,1", {}, "experimental_unit"),
        ("n,x\na,5", {"unit": "pKi"}, "experimental_quantity"),
    ],
)
def test_what_could_be_misread_is_refused(read, text, keys, said):
    with pytest.raises(ac.CoreError, match=said):
        read(text, **keys)


@pytest.mark.parametrize("rows", ["a,,>10000\nb,,5", "a,,≤ 0.1\nb,,5", "a,'>',10000\nb,'=',5"])
def test_a_limit_is_no_value(read, rows):
    table = read(f"ligand,relation,Ki (nM)\n{rows}\n")
    assert list(table.values) == ["b"]
    assert "line 2: a has" in table.notes[0].message and "only a limit" in table.notes[0].message


@pytest.mark.parametrize(
    ("heading", "cells", "expected"),
    [
        ("Ki (nM),SD", "20,2", 0.1),
        ("Ki (nM),S.E.M.", "20,2", 0.1),
        ("Ki (nM),error (µM)", "20,0.002", 0.1),
        ("Ki (nM),error (%)", "20,10", 0.1),
        ("Ki (nM),pKi error", "20,0.1", 0.1 * LN10),
        ("Ki (nM),error (kcal/mol)", "20,0.3", 0.3 / RT),
        ("Ki ± SD (nM)", "20 ± 2", 0.1),
        ("pKi,uncertainty", "7,0.1", 0.1 * LN10),
        ("expt_DG (kcal/mol),expt_dDG", "-7,0.3", 0.3 / RT),
        ("Ki (nM),SD,dG (kcal/mol),SD", "20,2,-7,0.3", 0.3 / RT),
        ("dG (kcal/mol),Ki (nM),SD", "-7,20,2", None),
        ("Ki (nM),SD,SEM", "20,2,1", None),
        ("Ki (nM),error (95% CI)", "20,2", None),
    ],
)
def test_errors(read, heading, cells, expected):
    error = read(f"ligand,{heading}\na,{cells}\n").errors.get("a")
    assert (error and error.in_kt(300, 300)) == (expected and near(expected))


@pytest.mark.parametrize("assay_k", [None, 277])
def test_ligands_and_edges_against_affinities(tmp_path, assay_k):
    keys = {"experimental_temperature": assay_k} if assay_k else {}
    results = campaign(tmp_path, TABLE, **keys)
    network, rt = results.network, R * (assay_k or 300) / 4184
    k = {"lig_a": 200e-9, "lig_b": 100e-9, "lig_c": 1500e-9, "lig_d": 20e-9}
    relative = {"lig_a": 0.1, "lig_b": 0.3, "lig_c": 0.1, "lig_d": 0.2}
    for ligand in network["ligands"]:
        assert ligand["experimental"] == near(rt * np.log(k[ligand["name"]]))
        assert ligand["experimental_uncertainty"] == near(rt * relative[ligand["name"]])
    misses = []
    for edge in network["edges"]:
        start, end = edge["from"], edge["to"]
        assert edge["experimental"] == near(rt * np.log(k[end] / k[start]))
        error = rt * np.hypot(relative[start], relative[end])
        assert edge["experimental_uncertainty"] == near(error)
        misses.append(edge["delta_f"] - edge["experimental"])
    scores = network["edge_statistics"]
    assert scores["rmse"]["value"] == near(np.sqrt(np.mean(np.square(misses))))
    assert scores["mue"]["low"] < scores["mue"]["value"] == near(np.abs(misses).mean())
    assert network["statistics"]["kendall_tau"]["value"] == near(1)
    assert "IC50 is taken for" in warning(results, "ic50-as-k")["message"]
    assert f"at {assay_k or 300} K, with K from IC50" in ac.registry.writers["text"].write(results)


def test_cinnabars_blocks(read):
    text = (
        "# Experimental block\n# Ligand, expt_DDG, expt_dDDG\na, -8.5 , 0.10\nb,  -9.25, 0.20\n\n"
        "# Calculated block\n# Ligand1,Ligand2, calc_DDG, error, other\na ,b,\t0.36\t,0.11,0.0\n"
    )
    assert read(text).values == {"a": (-8.5, "kcal"), "b": (-9.25, "kcal")}
    assert read(text, unit="kj").errors == {"a": (0.1, "kj"), "b": (0.2, "kj")}


def test_cinnabars_csv_is_written_in_kcal_and_read_back(tmp_path, read):
    network = campaign(tmp_path, TABLE).network
    keys = {"experimental": str(tmp_path / "exp.csv")}
    output = {"units": "kj", "format": "cinnabar", "path": str(tmp_path / "out.csv")}
    ac.run(FIXTURES / "campaign/run.toml", network=keys, output=output)
    text = (tmp_path / "out.csv").read_text()
    rows = [line.split(",") for line in text.splitlines() if line and line[0] != "#"]
    assert [len(row) for row in rows] == [3] * 4 + [5] * 5
    for row, edge in zip(rows[4:], network["edges"], strict=True):
        assert row[:2] == [edge["from"], edge["to"]]
        assert [*map(float, row[2:])] == near([edge["delta_f"], edge["uncertainty"], 0])
    again = campaign(tmp_path, text).network["ligands"][0]
    assert again["experimental"] == near(RT * np.log(200e-9))
    assert again["experimental_uncertainty"] == near(RT / 10)


def test_a_network_of_the_first_release_still_loads():
    record = json.loads(
        '{"estimator": "mbar", "units": "kT", "temperature_k": 300, "ligands": [{"name": "a"}],'
        ' "edges": [{"from": "a", "to": "b", "delta_f": 1.5}], "statistics": null}'
    )
    network = NetworkResult.from_record(record)
    assert (network.edges[0].delta_f, network.edges[0].experimental) == (1.5, None)
