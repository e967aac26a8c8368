"""A reference, anchors, absolute results and differences, against weighted least squares."""

import numpy as np
import pytest
from scipy import stats

import alchemcore as ac
from support import FIXTURES, near

TOML = FIXTURES / "campaign/run.toml"
NAMES = ["lig_a", "lig_b", "lig_c", "lig_d"]


def network(**keys):
    return ac.run(TOML, uncertainty="correlated", network=keys).typed.network


def least_squares(edges, absolute):
    """The values and their covariance. `absolute` lists (ligand, value, error)."""
    unit = dict(zip(NAMES, np.eye(4), strict=True))
    rows = [(unit[edge.end] - unit[edge.start], edge.delta_f, edge.uncertainty) for edge in edges]
    rows += [(unit[name], value, error) for name, value, error in absolute]
    design = np.array([row / error for row, _, error in rows])
    covariance = np.linalg.inv(design.T @ design)
    return covariance @ design.T @ [value / error for _, value, error in rows], covariance


def assert_matches(fitted, values, covariance):
    assert [ligand.delta_f for ligand in fitted.ligands] == near(values, 1e-4)
    errors = [ligand.uncertainty for ligand in fitted.ligands]
    assert errors == near(np.sqrt(np.diag(covariance)), 1e-4)


def test_a_reference_and_the_difference_of_any_pair():
    fitted = network(reference="lig_c", pairs=[["lig_c", "lig_d"]])
    values, covariance = least_squares(fitted.edges, [("lig_c", 0, 1e-5)])
    assert_matches(fitted, values, covariance)
    for pair in (*fitted.differences, network().difference("lig_c", "lig_d")):
        assert (pair.delta_f, pair.uncertainty) == near((values[3], covariance[3, 3] ** 0.5), 1e-4)


def test_anchors_enter_with_their_errors(tmp_path):
    table = tmp_path / "measured.csv"
    table.write_text("ligand,dG (kcal/mol),error\nlig_a,-5.2,0.1\nlig_d,-6.3,0.3\n")
    fitted = network(experimental=str(table), anchors=["lig_a", "lig_d"])
    anchors = [(x.name, x.experimental, x.experimental_uncertainty) for x in fitted.ligands[::3]]
    assert_matches(fitted, *least_squares(fitted.edges, anchors))


def test_an_absolute_result_sets_the_scale():
    legs = {"whole": {"inputs": [str(FIXTURES / "amber-harmonic")]}}
    keys = {"absolute": {"lig_b": "whole"}}
    run = ac.run(TOML, uncertainty="correlated", legs=legs, network=keys).typed
    whole = next(result for result in run.results if result.leg == "whole")
    absolute = [("lig_b", whole.delta_f, whole.uncertainty)]
    assert_matches(run.network, *least_squares(run.network.edges, absolute))


def test_r_squared_and_spearmans_rho(tmp_path):
    table = tmp_path / "measured.csv"
    table.write_text("ligand,dG (kcal/mol)\nlig_a,-6\nlig_b,-5\nlig_c,-4\nlig_d,-6\n")
    fitted = network(experimental=str(table))
    x, y = zip(*((ligand.experimental, ligand.delta_f) for ligand in fitted.ligands), strict=True)
    assert fitted.statistics.r_squared.value == near(stats.linregress(x, y).rvalue ** 2)
    assert fitted.statistics.spearman_rho.value == near(stats.spearmanr(x, y).statistic)


@pytest.mark.parametrize("keys", [{"reference": "lig_x"}, {"pairs": ["lig_a"]}])
def test_a_wrong_name_is_refused(keys):
    with pytest.raises(ac.ConfigError, match=f"network.{next(iter(keys))}"):
        network(**keys)
