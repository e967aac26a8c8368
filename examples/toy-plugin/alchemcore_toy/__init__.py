"""A plugin for a made-up engine, with an object for most of the hooks."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

import alchemcore as ac
from alchemcore.analysis import Analysis
from alchemcore.campaign import Summed, Term
from alchemcore.data import Floats, energy_text
from alchemcore.io import Survey, parse_number, read_table
from alchemcore.numerics import Edges, apply_uncertainty
from alchemcore.project import Leg, Project, Sum
from alchemcore.results import EstimatorResult

if TYPE_CHECKING:
    from matplotlib.axes import Axes

ALCHEMCORE_API = 1


class ToyParser:
    """`#TOY temperature own-lambda lambdas...`, then rows of a time and energies in kJ/mol."""

    name = "toy"
    gives = ("u_nk",)

    def detect(self, head: bytes) -> bool:
        return head.startswith(b"#TOY")

    def read(self, source: ac.Source, options: None) -> ac.Contents:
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
class CumulantOptions(ac.UncertaintyOptions):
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
        spreads = []
        for number, (start, end) in enumerate(pairwise(route)):
            work = edges.work(start, end)
            terms = work.values
            if self.options.order == 2:
                terms = terms - (terms - terms.mean()) ** 2 / 2
            delta_f += terms.mean()
            variance += terms.var() / len(terms)
            edges.record(number, work, influence=(terms - terms.mean()) / len(terms))
            spreads.append(ac.Energy(work.values.std()))
        first, last = edges.path.pick([route[0], route[-1]])
        fit = ac.Fit(
            ac.FreeEnergyEstimate(delta_f, np.sqrt(variance), first, last),
            warnings=edges.path.coverage(first, last),
            details={"work_spreads": spreads},
        )
        return apply_uncertainty(
            fit,
            data,
            self.options,
            response=lambda index: edges.response(index, len(route)),
            refit=Cumulant(replace(self.options, uncertainty="none")).fit,
        )


@dataclass(frozen=True)
class SpreadOptions:
    max_spread: float = ac.option(1.5, "wide-step: the widest spread of a step, in kT.", above=0)


class SpreadCheck(ac.Check[SpreadOptions]):
    """The cumulant expansion holds only for narrow distributions of work."""

    name = "spread"
    Options = SpreadOptions

    def applies(self, estimator: type[ac.Estimator[object]], kind: ac.DataKind) -> bool:
        return estimator is Cumulant

    def findings(self, analysis: Analysis, options: SpreadOptions) -> Iterator[ac.Finding]:
        for number, spread in enumerate(analysis.fit.details["work_spreads"], 1):
            if spread > options.max_spread:
                yield ac.Finding(
                    "wide-step",
                    f"the work of step {number} has a spread of " + energy_text(spread, ".1f"),
                    severity="caution",
                    place=f"step {number}",
                    remedy="add a window there",
                )


class SpreadFigure(ac.Figure[EstimatorResult]):
    """The spread of the work in each step."""

    name = "spread"
    title = "Spread of the work"
    caption = "The cumulant expansion is poor where the bars are tall."

    def applies(self, result: EstimatorResult) -> bool:
        return result.estimator == "cumulant"

    def draw(self, ax: "Axes", result: EstimatorResult) -> None:
        spreads = result.details["work_spreads"]
        ax.bar(range(1, len(spreads) + 1), spreads)
        ax.set(xlabel="step", ylabel=f"standard deviation ({result.units})")


class ToyLayout(ac.Layout[object]):
    """The toy engine writes both legs into one folder, as bound-*.toy and free-*.toy."""

    name = "toy"

    def recognise(self, survey: Survey, options: object) -> Project | None:
        legs = {}
        for phase in ("bound", "free"):
            paths = []
            for parsed in survey.files:
                if parsed.parser == "toy" and Path(parsed.file.path).name.startswith(f"{phase}-"):
                    paths.append(parsed.file.path)
            if not paths:
                return None
            legs[phase] = Leg(tuple(paths), why=("toy-prefix: the file's name says its phase",))
        binding = Sum({"bound": 1, "free": -1}, why=("toy-binding: both legs make the ligand",))
        return Project(legs, sums={"binding": binding})


@dataclass(frozen=True)
class BoxOptions:
    volume_nm3: float = ac.option(1.0, "The volume that the bound ligand is held in.", above=0)


class BoxCorrection(ac.Correction[BoxOptions]):
    """Confining a ligand from the standard volume, that of 1 mol/L, to its box."""

    name = "box"
    Options = BoxOptions

    def term(self, options: BoxOptions, legs: Summed) -> Term:
        return Term("standard state", value=np.log(1.6605 / options.volume_nm3))


class CountCommand(ac.Command[object]):
    """Count the samples of each leg."""

    name = "count"
    borrows = "analysis"

    def run(self, paths: Sequence[str], options: object, **keywords: Any) -> str:
        run = ac.analyze(paths, **keywords).typed
        counts = {result.leg: result.provenance.samples_in for result in run.results}
        return "\n".join(f"{leg}: {count} samples" for leg, count in counts.items())


@ac.hookimpl
def alchemcore_parsers() -> list[ac.Parser]:
    return [ToyParser()]


@ac.hookimpl
def alchemcore_observables() -> list[ac.Observable]:
    return [Span()]


@ac.hookimpl
def alchemcore_estimators() -> list[type[Cumulant]]:
    return [Cumulant]


@ac.hookimpl
def alchemcore_checks() -> list[SpreadCheck]:
    return [SpreadCheck()]


@ac.hookimpl
def alchemcore_figures() -> list[SpreadFigure]:
    return [SpreadFigure()]


@ac.hookimpl
def alchemcore_layouts() -> list[ToyLayout]:
    return [ToyLayout()]


@ac.hookimpl
def alchemcore_corrections() -> list[BoxCorrection]:
    return [BoxCorrection()]


@ac.hookimpl
def alchemcore_commands() -> list[CountCommand]:
    return [CountCommand()]
