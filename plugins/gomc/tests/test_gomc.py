import pytest

import alchemcore as ac
import alchemcore_gomc
from alchemcore.testing import check_plugin
from support import alchemtest, near


def test_contract():
    check_plugin(alchemcore_gomc, [alchemtest("gomc/benzene/inWater/*_0[012].dat.bz2")])


def test_values_match_alchemlyb():
    peer = pytest.importorskip("alchemlyb.parsing.gomc")
    path = str(alchemtest("gomc/benzene/inWater/Free_Energy_BOX_0_PRODUCTION_17.dat.bz2"))
    window, expected = ac.extract_u_nk(path), peer.extract_u_nk(path, T=298).to_numpy()
    assert window.data == near(expected - expected[:, [17]])
    assert ac.extract_dhdl(path).values == near(peer.extract_dHdl(path, T=298).to_numpy())
    assert (window.sampled_column, window.lambda_labels) == (17, ("Coulomb-lambda", "VDW-lambda"))
    with pytest.raises(ac.StateError, match="298 K"):
        ac.extract_u_nk(path, 300)
