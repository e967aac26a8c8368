"""For a plugin's own tests: contract checks, and model systems with exact answers.

Each check raises `ContractError`, an `AssertionError`, that says which rule was broken.
"""

from alchemcore.testing._requiring import ContractError
from alchemcore.testing.contracts import (
    check_observable,
    check_parser,
    check_plugin,
    check_writer,
)
from alchemcore.testing.estimators import check_estimator
from alchemcore.testing.features import (
    check_combiner,
    check_command,
    check_correction,
    check_executor,
    check_layout,
)
from alchemcore.testing.models import HarmonicModel, correlated_noise, gaussian_switches

__all__ = [
    "ContractError",
    "HarmonicModel",
    "check_combiner",
    "check_command",
    "check_correction",
    "check_estimator",
    "check_executor",
    "check_layout",
    "check_observable",
    "check_parser",
    "check_plugin",
    "check_writer",
    "correlated_noise",
    "gaussian_switches",
]
