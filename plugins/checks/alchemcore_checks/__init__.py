"""The checks behind the verdict."""

from typing import Any

from alchemcore import Check, hookimpl
from alchemcore_checks._agreement import AgreementCheck, QuadratureCheck
from alchemcore_checks._campaign import AnswerCheck, ScatterCheck
from alchemcore_checks._components import ComponentsCheck
from alchemcore_checks._drift import DriftCheck
from alchemcore_checks._equilibration import EquilibrationCheck
from alchemcore_checks._error_bar import CorrelationCheck, ErrorBarCheck
from alchemcore_checks._exchange import ExchangeCheck, ExchangeFigure
from alchemcore_checks._neighbours import NeighboursCheck
from alchemcore_checks._overlap import OverlapCheck
from alchemcore_checks._sampling import SamplesCheck

__all__: list[str] = []
ALCHEMCORE_API = 1


@hookimpl
def alchemcore_checks() -> list[Check[Any]]:
    return [
        OverlapCheck(),
        EquilibrationCheck(),
        SamplesCheck(),
        DriftCheck(),
        NeighboursCheck(),
        ExchangeCheck(),
        CorrelationCheck(),
        ErrorBarCheck(),
        QuadratureCheck(),
        AgreementCheck(),
        ComponentsCheck(),
        ScatterCheck(),
        AnswerCheck(),
    ]


@hookimpl
def alchemcore_figures() -> list[ExchangeFigure]:
    return [ExchangeFigure()]
