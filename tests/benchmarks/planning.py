"""What following `alchemcore plan` is worth, on the models of planning_models.py.

python tests/benchmarks/planning.py [PILOTS [MODEL ...]]

Each pilot run is planned for at equal cost, and each plan is run 20 times.

gain       the mean squared error of the pilot's schedule over the plans'; ± 8% with 30 pilots
foreseen   the error that the plans expected, over the error that they had
"""

import os
import sys
import tempfile
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # each core has a process of its own

import numpy as np
from planning_models import PATHS

import alchemcore as ac
import alchemcore_planner

FRAMES, RERUNS, FRAME_PS = 1000, 20, 2.0


def mbar(run):
    """The free energy of the last state by Newton's method, with nothing of alchemcore's in it."""
    u, n = np.concatenate(run.du), np.array([len(du) for du in run.du])
    steps = [
        (np.median(run.du[k][:, k + 1]) - np.median(run.du[k + 1][:, k])) / 2
        for k in range(len(n) - 1)
    ]
    f = np.append(0, np.cumsum(steps))
    for _ in range(200):
        logs = f - u + np.log(n)
        p = np.exp(logs - logs.max(axis=1, keepdims=True))
        p /= p.sum(axis=1, keepdims=True)
        total = p.sum(axis=0)
        if np.abs(total / n - 1).max() < 1e-6:
            return f[-1]
        step = np.linalg.solve((np.diag(total) - p.T @ p)[1:, 1:], (n - total)[1:])
        f[1:] += step / max(1, np.abs(step).max() / 2)
    raise ArithmeticError("MBAR did not converge")


def follow(name, seed):
    """The mean squared errors of the pilot's schedule and of its plan, and that foreseen."""
    model = PATHS[name]
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore", ac.DataWarning)
        model.run(seed, model.pilot, FRAMES).write(folder)
        plan = alchemcore_planner.plan(folder)["plans"][0]
    lambdas = [window["lambda"] for window in plan["windows"]]
    frames = np.array([window["time_ps"] / FRAME_PS for window in plan["windows"]]).round()
    assert frames.sum() <= 1.02 * FRAMES * model.windows, "the plan costs more than the pilot"
    before = [mbar(model.run([1, seed, k], model.pilot, FRAMES)) for k in range(RERUNS)]
    after = [mbar(model.run([2, seed, k], lambdas, frames)) for k in range(RERUNS)]
    squares = np.mean((np.array([before, after]) - model.exact) ** 2, axis=1)
    return [*squares, plan["uncertainty"] ** 2]


def main():
    pilots = int(sys.argv[1]) if sys.argv[1:] else 30
    with ProcessPoolExecutor() as pool:
        for name in sys.argv[2:] or PATHS:
            old, new, foreseen = np.mean(list(pool.map(partial(follow, name), range(pilots))), 0)
            ratio = np.sqrt(foreseen / new)
            print(f"{name:14} gain {old / new:5.2f}   foreseen {ratio:4.2f}", flush=True)


if __name__ == "__main__":
    main()
