from itertools import pairwise

import numpy as np
import pytest

import alchemcore_exp
from alchemcore import registry
from alchemcore.testing import HarmonicModel, check_plugin
from alchemcore_exp import DexpEstimator, ExpEstimator
from support import near

MODEL = HarmonicModel((0, 0.3, 0.6, 1), shift=1)
WINDOWS = MODEL.u_nk(MODEL.sample(500))


def peer_step(start, end):
    peer, data = pytest.importorskip("pymbar.other_estimators"), WINDOWS[start].data
    found = peer.exp(data[:, end] - data[:, start])
    return found["Delta_f"], found["dDelta_f"]


def test_contract():
    check_plugin(alchemcore_exp)
    assert registry.estimators["iexp"] is ExpEstimator


@pytest.mark.parametrize(
    ("cls", "route"), [(ExpEstimator, [0, 1, 2, 3]), (DexpEstimator, [3, 2, 1, 0])]
)
def test_adjacent_steps_are_summed(cls, route):
    values, errors = np.transpose([peer_step(*pair) for pair in pairwise(route)])
    fit = cls().fit(WINDOWS)
    assert (fit.estimate.delta_f, fit.estimate.uncertainty) == near(
        (values.sum(), np.linalg.norm(errors))
    )
    assert (fit.estimate.from_state, fit.estimate.to_state) == (
        MODEL.states[route[0]],
        MODEL.states[route[-1]],
    )
    assert fit.matrix.values[route[0], route[2]] == near(values[:2].sum())


def test_the_direct_matrix_holds_single_steps():
    fit = ExpEstimator(path="direct").fit(WINDOWS)
    for start, end in [(0, 3), (3, 0), (1, 2)]:
        assert (fit.matrix.values[start, end], fit.matrix.uncertainties[start, end]) == near(
            peer_step(start, end)
        )
    assert DexpEstimator(path="direct").fit(WINDOWS).estimate.delta_f == near(peer_step(3, 0)[0])


def test_an_average_carried_by_one_sample_is_flagged():
    model = HarmonicModel((0, 1), shift=10)
    assert [w.code for w in ExpEstimator().fit(model.u_nk(model.sample(200))).warnings] == [
        "few-samples"
    ]
