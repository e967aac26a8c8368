import numpy as np
import pytest
from scipy import special, stats

from alchemcore.data import WorkPair
from alchemcore.numerics import crooks_score
from alchemcore.testing import correlated_noise


def pair(forward, reverse):
    return WorkPair("0", "1", (forward,), (reverse,))


def gaussian(generator, sizes, tau):
    return [
        2 + sign + 2 * correlated_noise(n, tau, generator)
        for sign, n in zip((3, -3), sizes, strict=True)
    ]


def gamma(generator, sizes, tau):
    return generator.gamma(4, 3, sizes[0]), -generator.gamma(4, 0.75, sizes[1])


@pytest.mark.parametrize(
    ("model", "sizes", "tau"),
    [(gaussian, (300, 300), 0), (gaussian, (2000, 500), 5), (gamma, (200, 600), 0)],
)
def test_sound_works_give_students_t(model, sizes, tau):
    generator = np.random.default_rng(0)
    scores = [crooks_score(pair(*model(generator, sizes, tau))) for _ in range(400)]
    p_values = np.array([2 * stats.t.sf(abs(score.t), score.freedom) for score in scores])
    assert 0.02 < np.mean(p_values < 0.1) < 0.14 and np.mean(p_values < 0.005) <= 0.01
    assert abs(np.mean([score.t for score in scores])) < 0.2


def test_the_statistic_by_its_definition():
    """With constant scores, the variance is the least that the relation itself implies."""
    pymbar = pytest.importorskip("pymbar")
    forward, reverse = np.full(30, 2.0), np.full(50, 1.0)
    delta_f = pymbar.other_estimators.bar(forward, reverse, compute_uncertainty=False)["Delta_f"]
    p = special.expit(delta_f - np.log(30 / 50) - np.r_[forward, -reverse])
    c = np.sum(p**2 * (1 - p)) / np.sum(p * (1 - p))
    total = np.sum((p * (p - c))[:30]) - np.sum(((1 - p) * (p - c))[30:])
    expected = total / np.sqrt(np.sum(p * (1 - p) * (p - c) ** 2))
    assert crooks_score(pair(forward, reverse)).t == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("scale", [1 / 4.184, 2.494, 1e-3])
def test_a_wrong_unit_is_seen(scale):
    forward, reverse = gaussian(np.random.default_rng(0), (1000, 1000), 0)
    assert abs(crooks_score(pair(scale * forward, scale * reverse)).t) > 5


@pytest.mark.parametrize("work", [0.0, 7.0, np.inf])
def test_states_that_are_alike_or_never_meet_give_no_evidence(work):
    noise = 1e-12 * np.random.default_rng(0).normal(size=100)
    reverse = np.full(100, np.inf if work == np.inf else -work)
    assert crooks_score(pair(work + noise, reverse)).t == 0


@pytest.mark.parametrize("offset", [0, 0.05, 0.1, 0.2, 0.5])
def test_a_rate_spares_only_pairs_that_pass(offset):
    forward, reverse = np.repeat(np.random.default_rng(0).normal(0.5, 1, (2, 1000)), 3, axis=1)
    pair = WorkPair("0", "1", (forward + offset,), (reverse,))
    full, quick = crooks_score(pair), crooks_score(pair, rate=0.01)
    assert quick == full or abs(full.t) <= abs(quick.t) < 2.576  # the normal quantile of that rate
    if offset in (0, 0.5):
        assert (quick == full) == bool(offset)
