"""The coverage of each estimator's 95% interval, and the verdict on sound models.

python tests/benchmarks/calibrate.py [coverage|bootstrap|verdicts] [REPEATS]
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

sys.path[:0] = [str(Path(__file__).parents[2] / name) for name in ("tests", "fixtures")]
from calibration import MODEL, coverage, sound_runs
from support import codes

SAMPLES = {
    "independent, n = 2,000": (2000, 0),
    "τ = 5, n = 2,000": (2000, 5),
    "τ = 100, n = 5,000": (5000, 100),
    "τ = 100, n = 2,000": (2000, 100),
    "τ = 2 and 100, n = 5,000": (5000, (2, 100)),
    "τ = 2 and 100, n = 2,000": (2000, (2, 100)),
}
ESTIMATORS = ("mbar", "uwham", "bar", "ti", "exp", "dexp", "atm")
AUTOMATIC = {"uncertainty": "correlated", "prep": {"auto_equilibrate": True}}
SETTINGS = {
    "defaults": {},
    "correlated": {"uncertainty": "correlated"},
    "decorrelate": {"prep": {"decorrelate": True}},
    "analyze": AUTOMATIC,
}
SOUND = [
    *((windows, 500, 0, "defaults") for windows in (2, 8, 40)),
    (8, 100, 0, "defaults"),
    (8, 2000, 5, "decorrelate"),
    *((windows, 2000, 5, "correlated") for windows in (2, 8, 40)),
    (8, 2000, 50, "correlated"),
    (8, 5000, (2, 100), "correlated"),
    (8, 2000, 100, "correlated"),
    *((windows, 2000, tau, "analyze") for windows in (8, 40) for tau in (0, 10)),
    (8, 5000, 50, "analyze"),
]


def verdict_row(case, repeats):
    *model, setting = case
    runs = sound_runs(*model, repeats, **SETTINGS[setting])
    alarms = Counter(code for run in runs for code in codes(run))
    seen = ", ".join(f"`{code}` {count}" for code, count in alarms.most_common())
    ok = sum(run.verdict == "ok" for run in runs) / repeats
    found = [run.result() for run in runs]
    covered = (
        sum(abs(r["delta_f"] - MODEL.delta_f) <= 1.96 * r["uncertainty"] for r in found) / repeats
    )
    return f"| {' | '.join(map(str, case))} | {ok:.1%} | {covered:.1%} | {seen} |"


def table(pool, columns, samples, repeats):
    print(f"| samples | {' | '.join(f'{name} {method}' for name, method in columns)} |")
    print("|---" * (len(columns) + 1) + "|")
    for label in samples:
        cells = [pool.submit(coverage, *column, *SAMPLES[label], repeats) for column in columns]
        print(
            f"| {label} | {' | '.join(f'{100 * cell.result():.1f}' for cell in cells)} |",
            flush=True,
        )


def main(part="coverage", repeats=400):
    repeats = int(repeats)
    with ProcessPoolExecutor() as pool:
        if part == "coverage":
            table(
                pool,
                [("mbar", "analytic"), *((name, "correlated") for name in ESTIMATORS)],
                SAMPLES,
                repeats,
            )
            for method in ("analytic", "bootstrap"):
                print(f"nes {method}: {coverage('nes', method, 100, 0, repeats, 200):.1%}")
        elif part == "bootstrap":
            chosen = [label for label in SAMPLES if "2,000" in label and "τ = 5" not in label]
            table(
                pool,
                [(name, "bootstrap") for name in ("mbar", "bar", "ti", "exp")],
                chosen,
                repeats,
            )
        else:
            print(
                "| windows | n | τ | settings | ok | covered | alarms seen |\n" + "|---" * 7 + "|"
            )
            for row in pool.map(verdict_row, SOUND, [repeats] * len(SOUND)):
                print(row, flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
