import numpy as np
import pytest
from click.testing import CliRunner

import alchemcore as ac
import alchemcore_toy
from alchemcore.cli.group import cli
from alchemcore.testing import HarmonicModel, check_plugin

BOUND, FREE = HarmonicModel(stiffening=3), HarmonicModel(stiffening=1)


def write_leg(folder, prefix, model):
    lambdas = " ".join(map(str, model.lambdas))
    for own, window in zip(model.lambdas, model.u_nk(model.sample(2000)), strict=True):
        rows = np.column_stack((window.time_ps, window.data * ac.thermal_energy(300, "kj")))
        header = f"TOY 300 {own} {lambdas}"
        np.savetxt(folder / f"{prefix}{own}.toy", rows, header=header, comments="#")


def test_contract(tmp_path):
    write_leg(tmp_path, "", BOUND)
    check_plugin(alchemcore_toy, [tmp_path], tables={"box": {"volume_nm3": 0.5}})


@pytest.fixture
def registered():
    """So that the test passes whether or not the plugin has been installed."""
    with ac.registry.isolated(*([] if "toy" in ac.registry.parsers else [alchemcore_toy])):
        yield


def test_the_layout_the_correction_and_the_command(tmp_path, registered):
    write_leg(tmp_path, "bound-", BOUND)
    write_leg(tmp_path, "free-", FREE)
    exact = np.log(4 / 2) / 2
    (binding, *_) = ac.analyze(tmp_path).combined
    assert binding["delta_f"] == pytest.approx(exact, abs=4 * binding["uncertainty"])

    box = {"binding": {"box": {"volume_nm3": 1.6605 / np.e}}}
    (corrected, *_) = ac.run(ac.find_project(tmp_path), combine=box).combined
    assert corrected["delta_f"] == pytest.approx(binding["delta_f"] + 1)

    printed = CliRunner().invoke(cli, ["count", str(tmp_path), "--temperature", "300"]).stdout
    assert f"bound: {2000 * len(BOUND.lambdas)} samples" in printed


def test_its_error_bar_covers_correlated_samples():
    model = HarmonicModel((0, 0.5, 1), shift=1, stiffening=0)  # Gaussian works: order 2 is exact
    estimator = alchemcore_toy.Cumulant(uncertainty="correlated")
    fits = [estimator.fit(model.u_nk(model.sample(2000, 10, seed))) for seed in range(100)]
    scores = [fit.estimate.delta_f / fit.estimate.uncertainty for fit in fits]
    assert 0.8 < np.std(scores) < 1.25
