"""Exponential averaging (Zwanzig), forwards and backwards."""

from alchemcore import hookimpl
from alchemcore_exp._estimators import DexpEstimator, ExpEstimator, ExpOptions

__all__ = ["DexpEstimator", "ExpEstimator", "ExpOptions"]
ALCHEMCORE_API = 1


@hookimpl
def alchemcore_estimators() -> list[type[ExpEstimator]]:
    return [ExpEstimator, DexpEstimator]
