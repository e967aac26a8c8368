"""How time grows with ten times the frames, and MBAR on many states against pymbar.

python tests/benchmarks/scaling.py [frames|states|legs]
"""

import sys
import tempfile
import time
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np
from speed import peak_mb, timed

import alchemcore as ac
from alchemcore.testing import HarmonicModel, correlated_noise, gaussian_switches

sys.path.insert(0, str(Path(__file__).parents[2] / "fixtures"))
from model_files import AtmModel, gomc_text, mdout_text, namd_text, write_xvg_leg, xvg_text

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
    files = {
        "gromacs": (xvg_text(MODEL, 4, x[4]), "u_nk"),
        "amber": (mdout_text(MODEL, 4, x[4]), "u_nk"),
        "gomc": (gomc_text(x[4]), "u_nk"),
        "namd": (namd_text(x[4]), "u_nk"),
        "atom": (atm.text(*atm.replicas(n)[0]), "atm"),
        "work": ("".join(f"{value:.5f}\n" for value in x[4]), "switches"),
    }
    for name, (text, kind) in files.items():
        (path := folder / f"{name}-{n}").write_text(text)
        yield (
            f"parser {name}",
            partial(ac.read_data, path, kind, 300, options={"work": {"unit": "kt"}}),
        )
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
            command = [
                sys.executable,
                "-m",
                "alchemcore",
                "run",
                f"{folder}/run.toml",
                "--output-format",
                "json",
            ]
            took = np.median([timed(command)[0] for _ in range(3)])
            print(
                f"| {size} | {took:.1f} s | {1000 * took / size:.0f} ms | "
                f"{peak_mb(command):.0f} MB |"
            )


if __name__ == "__main__":
    for part in sys.argv[1:] or ("frames", "states", "legs"):
        {"frames": frames, "states": states, "legs": legs}[part]()
