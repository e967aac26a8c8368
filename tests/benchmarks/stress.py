"""How often `analyze` is wrong and says ok, on models with exact answers.

python tests/benchmarks/stress.py [SEEDS [FIRST_SEED [MODEL ...]]]

covered  the share of runs whose 95% interval holds the exact answer
ok       the share with the verdict ok
silent   the share with the verdict ok, though the exact answer is over 3 error bars away

A SOUND run is well sampled: it must be covered and get ok. A SLOW one is short for its slowest
motion: it must be covered or be flagged. A BROKEN one is biased: it must not be silent.

It fails if a whole group misses a target. The targets are for 100 seeds. With fewer, each is eased
by two of its standard errors.
"""

import argparse
import math
import os
import sys
import tempfile
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # each core has a process of its own

import numpy as np
import stress_models as models

import alchemcore as ac


def unequal_lengths(seed):
    return models.harmonic(seed, slow=10, pull=3)._replace(lengths=(1000, 400, 700) * 4)


def gradients_only(seed):
    return models.two_basins(seed, flips=6, start="equilibrium")._replace(gradients_only=True)


SOUND = {
    "fast": models.harmonic,
    "slow-20": partial(models.harmonic, slow=20, pull=3),
    "unequal-lengths": unequal_lengths,
    "soft-core": models.soft_core,
    "exchange-1": partial(models.replica_exchange, slow=1),
    "exchange-20": partial(models.replica_exchange, slow=20),
    "one-late-window": models.late_windows,
    "first-frame-spike": partial(models.late_windows, late=range(12), start=-3, slow=30, spike=12),
    "works": models.gaussian_works,
    "works-skewed": models.gamma_works,
    "works-two-basins": models.bimodal_works,
}
SLOW = {
    "slow-100": partial(models.harmonic, slow=100, pull=2),
    "short": partial(models.harmonic, frames=200, slow=50, pull=3),
    "exchange-100": partial(models.replica_exchange, slow=100),
    "flips-10": partial(models.two_basins, flips=10),
    "flips-6-gradients-only": gradients_only,
    "relaxes-in-50": partial(models.harmonic, slow=50, pull=1, start=-3),
    "works-correlated": partial(models.gaussian_works, share=0.5),
}
BROKEN = {
    "flips-2": partial(models.two_basins, flips=2),
    "flips-0.5": partial(models.two_basins, flips=0.5),
    "stuck-at-a-junction": partial(models.two_basins, flips=0, start=0.2),
    "stuck-at-random": partial(models.two_basins, flips=0, start="random"),
    "relaxes-in-200": partial(models.harmonic, slow=200, pull=1, start=-3),
    "sequential": partial(models.sequential, slow=200),
    "exchange-torsion": partial(models.replica_exchange, slow=1, pull=0, end_rate=0.1),
    "works-correlated-basins": partial(models.bimodal_works, tau=20),
    "works-one-way-skewed": partial(models.gamma_works, one_way=True),
}
GROUPS = {"SOUND": SOUND, "SLOW": SLOW, "BROKEN": BROKEN}

# The targets, in percent.
LEAST = {"SOUND": {"covered": 94, "ok": 97}, "SLOW": {"covered": 90, "ok": 70}}
MOST_SILENT = {"SLOW": 1.5, "BROKEN": 5}


def analyze(model, seed):
    """The distance from the exact answer, in error bars, and whether the verdict is ok."""
    run = model(seed)
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore", ac.DataWarning)  # the verdict holds them
        run.write(folder)
        if isinstance(run, models.Switches):
            options = {"work_unit": "kt", "temperature": 300}
            if len(run.reverse):
                options["reverse"] = [f"{folder}/reverse.dat"]
            results = ac.analyze(f"{folder}/forward.dat", **options)
        else:
            results = ac.analyze(folder)
    best = results.result()
    return abs(best["delta_f"] - run.exact) / best["uncertainty"], results.verdict == "ok"


def score(model, seeds, pool):
    """Covered, ok and silent, in percent."""
    distances, oks = zip(*pool.map(partial(analyze, model), seeds), strict=True)
    distance, ok = np.array(distances), np.array(oks)
    return 100 * np.mean([distance < 1.96, ok, ok & (distance > 3)], axis=1)


def missed_targets(group, means, n_seeds):
    figures = dict(zip(("covered", "ok", "silent"), means, strict=True))
    runs = n_seeds * len(GROUPS[group])

    def allowance(target):
        return 2 * math.sqrt(target * (100 - target) / runs) if n_seeds < 100 else 0

    for name, least in LEAST.get(group, {}).items():
        if figures[name] < least - allowance(least):
            yield f"{group}: {name} is {figures[name]:.1f}, under {least}"
    most = MOST_SILENT.get(group)
    if most and figures["silent"] > most + allowance(most):
        yield f"{group}: silent is {figures['silent']:.1f}, over {most}"


def print_row(name, figures, decimals):
    print(f"{name:25}" + "".join(f"{figure:8.{decimals}f}" for figure in figures), flush=True)


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("seeds", type=int, nargs="?", default=100)
    parser.add_argument("first_seed", type=int, nargs="?", default=0)
    parser.add_argument("models", nargs="*")
    args = parser.parse_args()
    known = [*SOUND, *SLOW, *BROKEN]
    if unknown := set(args.models) - set(known):
        parser.error(f"there is no model {min(unknown)}; the models are {', '.join(known)}")
    seeds = range(args.first_seed, args.first_seed + args.seeds)

    missed = []
    print(f"{'':26}covered      ok  silent")
    with ProcessPoolExecutor() as pool:
        for group, members in GROUPS.items():
            rows = []
            for name, model in members.items():
                if name in (args.models or known):
                    rows.append(score(model, seeds, pool))
                    print_row(name, rows[-1], decimals=0)
            if len(rows) == len(members):
                means = np.mean(rows, axis=0)
                print_row(f"{group}, mean", means, decimals=1)
                print()
                missed += missed_targets(group, means, args.seeds)
    sys.exit("\n".join(missed) or 0)


if __name__ == "__main__":
    main()
