import numpy as np

import alchemcore_toy
from alchemcore import thermal_energy
from alchemcore.testing import HarmonicModel, check_plugin


def test_contract(tmp_path):
    model = HarmonicModel()
    lambdas = " ".join(map(str, model.lambdas))
    for own, window in zip(model.lambdas, model.u_nk(model.sample(500)), strict=True):
        rows = np.column_stack((window.time_ps, window.data * thermal_energy(300, "kj")))
        np.savetxt(tmp_path / f"{own}.toy", rows, header=f"TOY 300 {own} {lambdas}", comments="#")
    check_plugin(alchemcore_toy, [tmp_path])
