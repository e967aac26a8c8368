"""A parser, an observable and an estimator for a made-up engine."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

import alchemcore as ac
from alchemcore.data import Floats
from alchemcore.io import parse_number, read_table
from alchemcore.numerics import Edges

ALCHEMCORE_API = 1


class ToyParser:
    """`#TOY temperature own-lambda lambdas...`, then rows of a time and energies in kJ/mol."""

    name = "toy"
    gives = ("u_nk",)

    def detect(self, head: bytes) -> bool:
        return head.startswith(b"#TOY")

    def read(self, source: ac.Source, options: Any) -> ac.Contents:
        fields = source.data.partition(b"\n")[0].split()[1:]
        numbers = [x for field in fields if (x := parse_number(field)) is not None]
        if len(numbers) < max(len(fields), 4) or numbers[1] not in numbers[2:]:
            raise source.error("expected a temperature, the own lambda and all lambdas", line=1)
        temperature_k, own, lambdas = source.temperature(numbers[0]), numbers[1], numbers[2:]
        table = read_table(source.data, columns=1 + len(lambdas))
        frames = ac.Frames(
            "u_nk",
            values=table.values[:, 1:] / ac.thermal_energy(temperature_k, "kj"),
            time_ps=table.values[:, 0],
            states=tuple(ac.StatePoint(value, temperature_k) for value in lambdas),
            sampled=lambdas.index(own),
            lines=table.lines,
        )
        return ac.Contents([frames], ac.rows_dropped(source.name, table.bad_lines, "not a row"))


class Span:
    """The energy at the last state minus that at the first."""

    name = "span"

    def __call__(self, window: ac.UNkMatrix) -> Floats:
        return window.data[:, -1] - window.data[:, 0]


@dataclass(frozen=True)
class CumulantOptions:
    order: int = ac.option(2, "Use this many cumulants: 1 or 2.", minimum=1)

    def __post_init__(self) -> None:
        if self.order > 2:
            raise ac.ConfigError("order: must be 1 or 2")


class Cumulant(ac.Estimator[CumulantOptions]):
    """The cumulant expansion of each forward step."""

    name = "cumulant"
    takes = "u_nk"
    Options = CumulantOptions
    adjacent_only = True

    def fit(self, data: Sequence[ac.UNkMatrix]) -> ac.Fit:
        edges = Edges(data)
        route = edges.route(edges.path.sampled, edges.reaches)
        delta_f = variance = 0.0
        for step in range(len(route) - 1):
            work = edges.work(route[step], route[step + 1]).values
            terms = work - (self.options.order - 1) * (work - work.mean()) ** 2 / 2
            delta_f += terms.mean()
            variance += terms.var() / len(terms)
        first, last = edges.path.pick([route[0], route[-1]])
        estimate = ac.FreeEnergyEstimate(delta_f, np.sqrt(variance), first, last)
        return ac.Fit(estimate, warnings=edges.path.coverage(first, last))


@ac.hookimpl
def alchemcore_parsers() -> list[ac.Parser]:
    return [ToyParser()]


@ac.hookimpl
def alchemcore_observables() -> list[ac.Observable]:
    return [Span()]


@ac.hookimpl
def alchemcore_estimators() -> list[type[Cumulant]]:
    return [Cumulant]
