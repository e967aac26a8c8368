import numpy as np
import pytest

import alchemcore as ac
from alchemcore.testing import HarmonicModel
from alchemcore_network import _graph as graph
from alchemcore_network._widening import consistency_of_parts, widened_errors
from model_files import write_xvg_leg
from support import near


def simulate(size, noise=1, miss=0, seeds=400):
    """The coverage of the ligands' 95% intervals, and the factors by which they were widened."""
    ends = np.array([(k, (k + step) % size) for step in (1, 2) for k in range(size)])
    covered, factors = [], []
    for seed in range(seeds):
        generator = np.random.default_rng(seed)
        errors = generator.uniform(0.1, 0.4, len(ends))
        values, covariance = generator.normal(0, noise * errors), np.diag(errors**2)
        values[seed % len(ends)] += miss
        fit = graph.fit_network(size, ends, values, covariance)
        outliers = graph.find_outliers(size, ends, values, covariance, 0.005)
        parts = consistency_of_parts(fit, ends, values, covariance)
        widened = widened_errors(fit, values, parts, outliers)
        covered.append(np.abs(fit.values) < 1.96 * widened)
        factors.append(widened / np.sqrt(np.diag(fit.covariance)))
    return np.mean(covered), np.array(factors)


@pytest.mark.parametrize("size", [5, 12])
def test_coverage(size):
    coverage, factors = simulate(size)
    assert coverage == near(0.95, 0.015) and 1 <= factors.min() <= factors.mean() < 1.06
    coverage, factors = simulate(size, noise=3)
    assert coverage > 0.92 and np.median(factors) == near(3, 0.7)
    assert simulate(size, miss=4)[0] > 0.95


def test_each_part_is_widened_by_itself(tmp_path):
    model = HarmonicModel((0, 0.5, 1), shift=1)
    for seed, edge in enumerate(["a~b", "b~c", "c~a", "x~y", "y~z", "z~x"]):
        offset = 2 * (edge == "a~b") - model.delta_f
        write_xvg_leg(tmp_path / edge, model, model.sample(200, seed=seed), offset=offset)
    pattern = str(tmp_path / "{from}~{to}")
    results = ac.run({"network": {"pattern": pattern}, "estimators": {"mbar": {}}})
    edges, ligands = results.network["edges"][:3], results.network["ligands"]
    sigmas = sum(e["delta_f"] for e in edges) / np.linalg.norm([e["uncertainty"] for e in edges])
    assert results.network["consistency"][0]["scale"] == near(sigmas)
    assert all(ligand["widened_by"] >= sigmas - 1e-6 for ligand in ligands[:3])
    assert [ligand["widened_by"] for ligand in ligands[3:]] == [1, 1, 1]
    assert "error widened by" in ac.registry.writers["text"].write(results)
