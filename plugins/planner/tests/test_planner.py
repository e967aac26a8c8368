"""The plugin alone keeps the contract."""

import alchemcore_planner
from alchemcore.testing import check_plugin


def test_contract():
    check_plugin(alchemcore_planner)
