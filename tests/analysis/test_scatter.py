"""A campaign learns its scatter, on runs that are drawn about a known answer."""

import runpy

import numpy as np
import pytest
from scipy import stats

from alchemcore.campaign.collect import collect
from alchemcore.config.settings import Campaign
from support import ROOT

BENCHMARK = runpy.run_path(str(ROOT / "tests/benchmarks/campaigns.py"))


def legs_of(factors, repeats=2, seed=0):
    """`factors` has, by each leg's name, how far its repeats scatter beyond their bars of 0.1."""
    rng = np.random.default_rng(seed)
    outcomes = []
    for leg, factor in factors.items():
        labels = [None] if leg.startswith("single") else map(str, range(repeats))
        outcomes += [BENCHMARK["outcome"](rng, leg, label, 0.1, factor) for label in labels]
    return {result.leg: result for result in collect(outcomes, Campaign(0.005), (), {}).results}


def test_a_single_run_borrows_from_its_like_alone():
    factors = {f"{k}/complex": 3 for k in range(40)} | {f"{k}/solvent": 1 for k in range(40)}
    legs = legs_of(factors | {"single/complex": 3, "single/solvent": 1}, repeats=4)
    assert legs["single/complex"].uncertainty == pytest.approx(0.3, rel=0.2)
    assert legs["single/solvent"].uncertainty == pytest.approx(0.1, rel=0.2)


def test_a_wild_leg_keeps_its_own_scatter_and_spares_the_rest():
    legs = legs_of({"wild/complex": 100} | {f"{k}/complex": 1 for k in range(15)}, repeats=3)
    wild = legs.pop("wild/complex")
    assert wild.uncertainty == pytest.approx(wild.between_repeat_uncertainty, rel=1e-9)
    assert max(leg.scatter.factor for leg in legs.values()) < 2


def test_a_lone_legs_interval_is_students():
    leg = legs_of({"complex": 10}, repeats=3)["complex"]
    values = [run.delta_f for run in leg.repeats]
    expected = stats.t.interval(0.95, 2, np.mean(values), stats.sem(values))
    assert (leg.scatter.low_95, leg.scatter.high_95) == pytest.approx(expected)


@pytest.mark.slow
@pytest.mark.parametrize("repeats", [2, 3])
def test_coverage(repeats):
    figures = BENCHMARK["coverage"](BENCHMARK["LARGE"], repeats, 2.5, 200)
    covered, far_off = figures["complex"]
    assert covered >= 92 and far_off <= 2
    assert 94 <= figures["solvent"][0] <= 97
