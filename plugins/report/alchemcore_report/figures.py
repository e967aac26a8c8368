"""The report's figures. Each draws a record of `Results.results` on a Matplotlib Axes.

A function raises `UnsupportedError` if the record lacks what it draws.
"""

import os
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import PowerNorm
from matplotlib.figure import Figure

from alchemcore import UnsupportedError
from alchemcore_report._axes import (
    COLOURS,
    GREY,
    MARKERS,
    Record,
    finish,
    literal,
    needed,
    numbers,
    state_ticks,
)

__all__ = [
    "calculated_vs_experimental",
    "convergence",
    "dhdl",
    "edge_comparison",
    "overlap",
    "perturbation_energies",
    "save",
    "switch_convergence",
    "switch_profile",
    "time_series",
    "variance_share",
    "work_distributions",
]

_MOST_ANNOTATED = 12
_MOST_EDGES_FOR_ALL = 15
_MOST_TRACES = 48


def save(draw: Callable[..., None], path: str | os.PathLike[str], *data: Any) -> None:
    """Draw one figure into a file. Its extension gives the format: PNG, SVG or PDF."""
    figure = Figure(figsize=(5.2, 3.9), layout="constrained")
    draw(figure.subplots(), *data)
    figure.savefig(path, dpi=150)


def overlap(ax: Axes, result: Record, leg: str | None = None) -> None:
    """The overlap matrix. For an ATM result, `leg` is "forward" or "reverse"."""
    if leg is None:
        values, states = (needed(result, "overlap", key) for key in ("matrix", "lambdas"))
    else:
        part = needed(result, "details", f"{leg}_leg")
        values, states = part["overlap_matrix"], part["state_ids"]
    values = np.array(values)
    scale = PowerNorm(0.5, 0, values.max())
    mesh = ax.pcolormesh(*[np.arange(len(values))] * 2, values, cmap="Blues", norm=scale)
    mesh.set_rasterized(len(values) > 2 * _MOST_ANNOTATED)
    for (row, column), value in np.ndenumerate(values if len(values) <= _MOST_ANNOTATED else []):
        if value >= 0.005:
            style: Any = {
                "color": "white" if scale(value) > 0.6 else "black",
                "fontsize": "x-small",
            }
            ax.text(column, row, f"{value:.2f}".lstrip("0"), ha="center", va="center", **style)
    ax.invert_yaxis()
    name, _ = (state_ticks(axis, states) for axis in (ax.xaxis, ax.yaxis))
    name = name if leg is None else "state"
    ax.set(xlabel=f"evaluated at {name}", ylabel=f"sampled at {name}")
    ax.figure.colorbar(mesh, ax=ax, label="overlap")


def dhdl(ax: Axes, result: Record) -> None:
    """The mean dH/dlambda of each window, and the curve that TI integrated."""
    for k, part in enumerate(needed(result, "details", "dhdl")):
        colour, label = COLOURS[k % len(COLOURS)], part["component"] and literal(part["component"])
        curve = part["curve_lambda"], numbers(part["curve"])
        ax.fill_between(*curve, color=colour, alpha=0.12, linewidth=0)
        ax.plot(*curve, color=colour, linewidth=1)
        points = part["lambda"], numbers(part["mean"]), numbers(part["standard_error"])
        ax.errorbar(*points, fmt=MARKERS[k % len(MARKERS)], color=colour, ms=4, label=label)
    ax.axhline(0, color=GREY, linewidth=0.6)
    finish(ax, "λ", f"⟨dH/dλ⟩ ({result['units']})", 3)


def edge_comparison(ax: Axes, results: Sequence[Record]) -> None:
    """Each interval by each estimator, relative to the first; with one, the values themselves.

    With more than 15 intervals, only the first three estimators are drawn.
    """
    first = results[0]
    edges = needed(first, "edges")
    keys = [repr((edge["from_lambda"], edge["to_lambda"])) for edge in edges]
    drawn = [result for result in results if result["edges"]]
    drawn = drawn if len(edges) <= _MOST_EDGES_FOR_ALL else drawn[:3]
    base = numbers(edge["delta_f"] for edge in edges) * (len(drawn) > 1)
    for k, result in enumerate(drawn):
        own = {repr((edge["from_lambda"], edge["to_lambda"])): edge for edge in result["edges"]}
        values, errors = (
            numbers(own.get(key, {}).get(name) for key in keys)
            for name in ("delta_f", "uncertainty")
        )
        ax.errorbar(
            np.arange(len(keys)) + 0.15 + 0.7 * (k + 0.5) / len(drawn),
            values - base,
            errors,
            fmt=MARKERS[k % len(MARKERS)],
            color=COLOURS[k % len(COLOURS)],
            ms=4 if len(keys) < 20 else 2.5,
            elinewidth=0.7,
            label=literal(result["provenance"]["estimator"]),
        )
    ax.axhline(0, color=GREY, linewidth=0.6)
    name = state_ticks(ax.xaxis, [edges[0]["from_lambda"], *(edge["to_lambda"] for edge in edges)])
    against = f" \N{MINUS SIGN} {literal(first['provenance']['estimator'])}" * (len(drawn) > 1)
    finish(ax, name, f"ΔF of the interval{against} ({first['units']})", 6)


def _final_band(ax: Axes, result: Record) -> None:
    value, error = result["delta_f"], result["uncertainty"] or 0
    ax.axhspan(value - error, value + error, color=GREY, alpha=0.2, linewidth=0, label="result")


def convergence(ax: Axes, result: Record) -> None:
    """The estimate from ever more of the start of each trajectory, and of its end."""
    for k, side in enumerate(("forward", "reverse")):
        rows = needed(result, "convergence", side)
        share = numbers(100 * (row["stop"] - row["start"]) + k - 0.5 for row in rows)
        values, errors = (numbers(row[key] for row in rows) for key in ("delta_f", "uncertainty"))
        ax.errorbar(
            share, values, errors, fmt=MARKERS[k] + "-", color=COLOURS[k], ms=4, lw=1, label=side
        )
    _final_band(ax, result)
    finish(ax, "share of each trajectory used (%)", f"ΔF ({result['units']})")


def time_series(ax: Axes, result: Record) -> None:
    """Each window's observable along time, with the part that was dropped.

    The result needs traces: ask for a report, or set `traces = true` under `[analysis]`.
    """
    every = needed(result, "traces")
    rows = np.unique(np.linspace(0, len(every) - 1, min(len(every), _MOST_TRACES)).astype(int))
    for height, trace in enumerate(every[row] for row in rows):
        times, values = numbers(trace["time_ps"]), numbers(trace["values"])
        finite = values[np.isfinite(values)] if np.isfinite(values).any() else np.zeros(1)
        low, middle, high = np.percentile(finite, [5, 50, 95])
        y = height + np.clip(0.6 * (values - middle) / ((high - low) or 1), -0.8, 0.8)
        cut = int(np.searchsorted(times, trace["t0_ps"]))
        ax.plot(times[cut:], y[cut:], color=COLOURS[0], lw=0.6, label=None if height else "kept")
        ax.plot(
            times[: cut + 1] if cut else [],
            y[: cut + 1] if cut else [],
            color=COLOURS[4],
            lw=0.6,
            label=None if height else "dropped",
        )
        ax.plot(trace["t0_ps"], height, "|", color="black", ms=7, label=None if height else "cut")
    lambdas = [window["lambda"] for window in result["windows"]]
    name = "replica"
    if len(lambdas) == len(every) and None not in lambdas:
        name = state_ticks(ax.yaxis, [lambdas[row] for row in rows]).replace("state", "window")
    else:
        ax.yaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    clock = "sample" if name == "replica" else "time (ps)"
    signal = {"dhdl": "dH/dλ", "atm": "perturbation energy"}.get(every[0]["observable"])
    ax.locator_params("x", nbins=6)
    finish(ax, clock, f"{signal or literal(every[0]['observable'])}, rescaled, by {name}")


def variance_share(ax: Axes, result: Record) -> None:
    """How much of the variance of the result comes from each state, or each replica."""
    shares: dict[str, list[Any]] = {}
    for window in needed(result, "windows"):
        if window["variance_share"] is None:
            raise UnsupportedError("this result has no variance shares to draw")
        key = repr(window["lambda"] if window["lambda"] is not None else window["source"])
        shares.setdefault(key, [window["lambda"], 0.0])[1] += 100 * window["variance_share"]
    lambdas, heights = zip(*shares.values(), strict=True)
    ax.bar(range(len(heights)), heights, color=COLOURS[0])
    ax.axhline(
        100 / len(heights), color=COLOURS[1], linestyle="--", linewidth=1, label="an even share"
    )
    name = state_ticks(ax.xaxis, lambdas)
    finish(ax, "replica" if None in lambdas else name, "share of the variance (%)")


def work_distributions(ax: Axes, result: Record) -> None:
    """The forward works, and the reverse works with their sign turned."""
    works = needed(result, "details", "work")
    sides = {"forward": numbers(works["forward"]), "reverse, negated": -numbers(works["reverse"])}
    every = np.concatenate(list(sides.values()))
    edges = np.histogram_bin_edges(every, int(np.clip(2 * np.sqrt(len(every)), 8, 50)))
    for k, (label, values) in enumerate(sides.items()):
        if len(values):
            counts = np.histogram(values, edges)[0]
            ax.stairs(counts, edges, fill=True, color=COLOURS[k], alpha=0.45, label=label)
            ax.stairs(counts, edges, color=COLOURS[k], linestyle="-:"[k])
    ax.axvline(result["delta_f"], color="black", linestyle="--", linewidth=1, label="ΔF")
    ax.yaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    finish(ax, f"work ({result['units']})", "switches")


def switch_convergence(ax: Axes, result: Record) -> None:
    """The estimate against the number of switches."""
    rows = needed(result, "details", "by_number")
    x, y, error = (
        numbers(row[key] for row in rows) for key in ("switches", "delta_f", "uncertainty")
    )
    ax.errorbar(x, y, error, fmt="o-", color=COLOURS[0], ms=4, lw=1, label="estimate")
    _final_band(ax, result)
    ax.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    finish(ax, "switches used", f"ΔF ({result['units']})")


def switch_profile(ax: Axes, result: Record) -> None:
    """The mean dV/dlambda along the switches, with its regions of high curvature."""
    profile = needed(result, "details", "profile")
    for k, side in enumerate(("forward", "reverse")):
        if side in profile:
            ax.plot(
                profile["lambda"],
                profile[side],
                MARKERS[k] + "-",
                color=COLOURS[k],
                ms=3,
                lw=1,
                label=side,
            )
    for k, (start, end) in enumerate(profile["high_curvature"]):
        ax.axvspan(start, end, color=GREY, alpha=0.2, lw=0, label=None if k else "high curvature")
    finish(ax, "λ", f"⟨dV/dλ⟩ ({result['units']})")


def perturbation_energies(ax: Axes, result: Record, leg: str = "forward") -> None:
    """The distribution of the perturbation energy in each state of one ATM leg."""
    part = needed(result, "details", f"{leg}_leg")
    edges, ids = numbers(part["perturbation_edges"]), part["state_ids"]
    for k, counts in enumerate(np.array(part["perturbation_counts"])):
        label = {0: f"state {ids[0]} (end)", len(ids) - 1: f"state {ids[-1]} (intermediate)"}.get(k)
        density = counts / max(counts.sum(), 1) / np.diff(edges)
        colour = colormaps["viridis"](0.9 * k / (len(ids) - 1))
        ax.plot((edges[1:] + edges[:-1]) / 2, density, color=colour, lw=1.2, label=label)
    finish(ax, f"perturbation energy ({result['units']})", f"density (per {result['units']})")


def calculated_vs_experimental(ax: Axes, network: Record) -> None:
    """`Results.network`: each ligand, moved onto the measured mean, against its measurement."""
    ligands = [
        one for one in network["ligands"] if None not in (one["aligned"], one["experimental"])
    ]
    if not ligands:
        raise UnsupportedError("this network has no experimental values to draw")
    x, y, error = (
        numbers(one[key] for one in ligands) for key in ("experimental", "aligned", "uncertainty")
    )
    band = {"kcal/mol": 1.0, "kJ/mol": 4.0}.get(network["units"], 2.0)
    span = np.array([min(x.min(), y.min()) - band / 2, max(x.max(), y.max()) + band / 2])
    within = f"within {band:g} {network['units']}"
    ax.fill_between(span, span - band, span + band, color=GREY, alpha=0.15, lw=0, label=within)
    ax.plot(span, span, color=GREY, linewidth=0.8)
    ax.errorbar(x, y, error, fmt="o", color=COLOURS[0], ms=4, elinewidth=0.8)
    for k in np.argsort(-np.abs(x - y))[:8]:
        name = literal(ligands[k]["name"])[:24]
        ax.annotate(name, (x[k], y[k]), (4, 3), textcoords="offset points", fontsize="x-small")
    ax.set(xlim=span, ylim=span, aspect="equal")
    finish(ax, f"experimental ΔG ({network['units']})", f"calculated ΔG ({network['units']})")
