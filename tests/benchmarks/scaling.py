"""How time grows with the frames, states, legs, replicas and files.

python tests/benchmarks/scaling.py [frames|states|legs|commands|exchange|files]
"""

import sys
import tempfile
import time
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np
from paired import peak_mb, time_once

import alchemcore as ac
from alchemcore.testing import HarmonicModel, correlated_noise, gaussian_switches

sys.path.insert(0, str(Path(__file__).parents[2] / "fixtures"))
from model_files import AtmModel, tinker_text, write_xvg_leg

MODEL = HarmonicModel()
TRENDS = {
    "stationary": lambda t: 0,
    "decaying start": lambda t: 8 * np.exp(-20 * t),
    "weak drift": lambda t: t,
    "strong drift": lambda t: 10 * t,
    "pure ramp": lambda t: 1e4 * t,
}


def seconds(task):
    start = time.perf_counter()
    task()
    return time.perf_counter() - start


def tasks(n, folder):
    x, atm = MODEL.sample(n, tau=10), AtmModel()
    atm.write(folder / f"atm-{n}", n)
    data = {
        "u_nk": MODEL.u_nk(x),
        "dhdl": MODEL.dhdl(x),
        "switches": gaussian_switches(1, 1, n // 10, n // 10),
        "atm": ac.read_data(folder / f"atm-{n}", "atm"),
    }
    for name, cls in ac.registry.estimators.items():
        yield f"estimator {name}", partial(cls().fit, data[cls.takes])
    for name, trend in TRENDS.items():
        series = correlated_noise(n, 10, np.random.default_rng(0)) + trend(np.linspace(0, 1, n))
        for fast in (True, False):
            yield (
                f"equilibration, {name}{', fast' * fast}",
                partial(ac.detect_equilibration, series, fast),
            )


def frames():
    print("| step | 5,000 frames | 50,000 frames | ratio |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        for (name, small), (_, large) in zip(
            tasks(5000, Path(folder)), tasks(50_000, Path(folder)), strict=True
        ):
            a, b = np.median([(seconds(small), seconds(large)) for _ in range(7)], axis=0)
            print(f"| {name} | {1000 * a:.1f} ms | {1000 * b:.0f} ms | {b / a:.1f} |", flush=True)


def states():
    import pymbar

    model = HarmonicModel(np.linspace(0, 1, 200), shift=40, stiffening=3)
    u_kn, counts = (
        np.concatenate([w.data for w in model.u_nk(model.sample(1000))]).T.copy(),
        [1000] * 200,
    )

    def ours():
        return (
            ac.registry.estimators["mbar"]().fit(ac.windows_from_u_kn(u_kn, counts, 300)).estimate
        )

    fast = np.median([seconds(ours) for _ in range(3)])
    tracemalloc.start()
    estimate, memory = ours(), 1 + tracemalloc.get_traced_memory()[1] / u_kn.nbytes
    tracemalloc.stop()
    start = time.perf_counter()
    peer = pymbar.MBAR(u_kn, counts).compute_free_energy_differences()
    slow = time.perf_counter() - start
    gaps = peer["Delta_f"][0, -1] - estimate.delta_f, peer["dDelta_f"][0, -1] - estimate.uncertainty
    print(f"pymbar {slow:.1f} s, alchemcore {fast:.2f} s: {slow / fast:.0f}x")
    print(
        f"peak memory {memory:.2f} times the matrix, itself included; "
        f"difference {max(map(abs, gaps)):.0e} kT"
    )


def legs():
    model = HarmonicModel((0, 0.25, 0.5, 0.75, 1))
    print("| legs | time | time for each | peak memory |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        for number in range(500):
            write_xvg_leg(f"{folder}/{number}", model, model.sample(500, seed=number))
        for size in (50, 250, 500):
            tables = "".join(f'[legs.{k}]\ninputs = ["{k}"]\n' for k in range(size))
            Path(folder, "run.toml").write_text(tables + "[estimators.mbar]\n")
            command = command_line("run", f"{folder}/run.toml")
            took = np.median([time_once(command).elapsed for _ in range(3)])
            print(
                f"| {size} | {took:.1f} s | {1000 * took / size:.0f} ms | "
                f"{peak_mb(command):.0f} MB |"
            )


def command_line(*words):
    return [sys.executable, "-m", "alchemcore", *words, "--output-format", "json"]


def commands():
    """`analyze` against `mbar`, on 500 states of 400 samples."""
    model = HarmonicModel(np.round(np.linspace(0, 1, 500), 4), shift=4, stiffening=3)
    with tempfile.TemporaryDirectory() as folder:
        write_xvg_leg(folder, model, model.sample(400))
        mbar, analyze = (
            time_once(command_line(name, folder)).elapsed for name in ("mbar", "analyze")
        )
    print(f"500 states: mbar {mbar:.1f} s, analyze {analyze:.1f} s: {analyze / mbar:.1f}x")


def write_exchange(folder, replicas, blocks, rows=10):
    """NAMD lambda exchange: a folder for each replica, and a trial swap after every block."""
    rng = np.random.default_rng(0)
    lambdas, kt = np.linspace(0, 1, replicas), ac.thermal_energy(300, "kcal")
    walks, states = [], np.arange(replicas)
    for block in range(blocks):
        walks.append(states)
        swapped = np.arange(replicas)
        lower = np.arange(block % 2, replicas - 1, 2)
        lower = lower[rng.random(len(lower)) < 0.7]
        swapped[lower], swapped[lower + 1] = lower + 1, lower
        states = swapped[states]
    row = "FepEnergy: %6d" + "     -1000.0000" * 4 + " %14.4f" + "       300.0000" * 3 + "\n"
    footer = "#Free energy change for lambda window [ %g %g ] is 0 ; net change until now is 0\n"
    for replica, walk in enumerate(np.transpose(walks)):
        lines = ["#   STEP   Elec   vdW   dE   dE_avg   Temp   dG\n"]
        for block, own in enumerate(walk):
            other = own + 1 if (own + block) % 2 == 0 else own - 1
            other = other if 0 <= other < replicas else 2 * own - other
            shift = 10 * (lambdas[other] - lambdas[own])  # of a well of unit width
            works = kt * (shift**2 / 2 - shift * rng.normal(size=rows))
            lines += [row % (10 * (block * rows + n), work) for n, work in enumerate(works, 1)]
            lines.append(footer % (lambdas[own], lambdas[other]))
            lines.append(footer % (lambdas[other], lambdas[own]))
        (path := Path(folder, str(replica), f"fep.job0.{replica}.fepout")).parent.mkdir(
            parents=True
        )
        path.write_text("".join(lines))


def exchange():
    """`analyze` against reading alone, on 128 replicas."""
    print("| input | samples | reading | analyze | peak memory |\n|---|---|---|---|---|")
    for blocks in (770, 7700):
        with tempfile.TemporaryDirectory() as folder:
            write_exchange(folder, 128, blocks)
            size = sum(path.stat().st_size for path in Path(folder).rglob("*.fepout"))
            reading = seconds(partial(ac.read_data, folder, "u_nk", 300))
            command = command_line("analyze", folder, "--temperature", "300")
            print(
                f"| {size / 1e6:.0f} MB | {128 * blocks * 10:,} | {reading:.1f} s | "
                f"{time_once(command).elapsed:.1f} s | {peak_mb(command):.0f} MB |"
            )


def files():
    """Ten times the Tinker files, whose order only their energies give."""
    print("| Tinker files | reading |\n|---|---|")
    for size in (50, 500):
        model = HarmonicModel(np.linspace(0, 1, size + 1))
        x = model.sample(100)
        with tempfile.TemporaryDirectory() as folder:
            for name, k in enumerate(np.random.default_rng(0).permutation(size)):
                Path(folder, f"{name}.bar").write_text(tinker_text(model, x, k, k + 1))
            print(f"| {size} | {seconds(partial(ac.read_data, folder, 'u_nk')):.2f} s |")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (frames, states, legs, commands, exchange, files)}
    for name in sys.argv[1:] or parts:
        parts[name]()
