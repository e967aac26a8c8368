import numpy as np
import pytest

import alchemcore as ac
import alchemcore_npz
from alchemcore.testing import HarmonicModel, check_plugin

MODEL = HarmonicModel((0, 0.2, 1))
U_KLN = np.array([window.data.T for window in MODEL.u_nk(MODEL.sample(30))])
U_KN = np.hstack(list(U_KLN))


@pytest.mark.parametrize("arrays", [{"u_kn": U_KN, "N_k": [30] * 3}, {"u_kln": U_KLN}])
def test_both_layouts(tmp_path, arrays):
    np.savez_compressed(tmp_path / "a.npz", **arrays, lambdas=MODEL.lambdas, temperature_k=300)
    check_plugin(alchemcore_npz, [tmp_path / "a.npz"])
    windows = ac.read_data(tmp_path / "a.npz", "u_nk")
    assert tuple(window.sampled_state for window in windows) == MODEL.states
    assert np.array_equal([window.data.T for window in windows], U_KLN)


@pytest.mark.parametrize(
    ("arrays", "cause"),
    [
        ({"u_kn": U_KN}, "N_k"),
        ({"u_kn": U_KN, "N_k": [30, 30, 29]}, "sums to 89"),
        ({"u_kn": U_KN.T, "N_k": [30] * 3}, "for 90 states"),
        ({"u_kln": np.array([print], object)}, "not a readable"),
        ({"positions": U_KN}, "no array named"),
        ({"u_kln": np.zeros((3, 3, 10**6))}, "expands"),
    ],
)
def test_refusals(tmp_path, arrays, cause):
    np.savez_compressed(tmp_path / "a.npz", **arrays)
    with pytest.raises(ac.CoreError, match=f"a.npz.*{cause}"):
        ac.read_data(tmp_path / "a.npz", "u_nk", 300)
