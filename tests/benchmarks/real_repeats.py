"""What one run's error bar and verdict are worth, on public legs with independent repeats.

python tests/benchmarks/real_repeats.py [FOLDER] [--runs]

FOLDER holds other people's data, and is ../shared or $ALCHEMCORE_SHARED by default. Each run is
analysed alone, and compared with the mean of the other repeats of its leg. Its z is that difference
over the error that the bars of all give for it. The RMS of z is 1 if the bars are right.
"""

import argparse
import os
import sys
import warnings
from pathlib import Path

import numpy as np

import alchemcore as ac

DEFAULT = os.environ.get("ALCHEMCORE_SHARED", Path(__file__).parents[3] / "shared")


def legs(shared):
    """Each leg's name, whether it is in a protein, and the inputs and options of each run."""
    for phase in ("lig", "com"):
        runs = sorted((shared / "projects/ties-ptp1b/l6-l14" / phase).glob("**/rep?"))
        by_repeat = {run.name: [same for same in runs if same.name == run.name] for run in runs}
        yield (
            f"TIES {phase}",
            phase == "com",
            [(own, {"temperature": 300}) for own in by_repeat.values()],
        )
    for name in ("t4l", "mdm2_pip2_short"):
        files = sorted((shared / "projects/a3fe-restrain" / name).glob("**/run_0?"))
        by_repeat = {run.name: [same for same in files if same.name == run.name] for run in files}
        yield f"a3fe {name}", True, [(own, {}) for own in by_repeat.values()]
    for phase in ("water", "protein"):
        runs = []
        for n in (1, 2, 3):
            forward, back = (
                shared / f"data/gmx-switch/works/{phase}{n}-integ{k}.dat" for k in (0, 1)
            )
            options = {"temperature": 298, "work_unit": "kj", "work_reverse_sign": "forward"}
            runs.append(([forward], {"reverse": [back], **options}))
        yield f"switches {phase}", phase == "protein", runs


def scores(runs):
    """Each run's result, and its z."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ac.DataWarning)  # the verdict holds them
        results = [ac.analyze(inputs, **options).result() for inputs, options in runs]
    values = np.array([result["delta_f"] for result in results])
    variances = np.array([result["uncertainty"] for result in results]) ** 2
    n = len(values)
    misses = values - (values.sum() - values) / (n - 1)
    return results, misses / np.sqrt(variances + (variances.sum() - variances) / (n - 1) ** 2)


def print_row(name, z, ok):
    figures = [len(z), (abs(z) < 1.96).sum(), (~ok).sum(), (ok & (abs(z) > 3)).sum()]
    print(f"{name:22}{np.sqrt(np.mean(z**2)):6.1f}" + "".join(f"{count:9}" for count in figures))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=DEFAULT)
    parser.add_argument("--runs", action="store_true", help="also list each run")
    args = parser.parse_args()
    if not (args.folder / "projects").is_dir():
        sys.exit(f"This needs other people's data, which {args.folder} does not hold.")
    print(f"{'':22} RMS z     runs  covered  flagged   silent")
    groups = {"in solvent": [], "in a protein": [], "repeats agree": []}
    for name, in_protein, runs in legs(args.folder):
        results, z = scores(runs)
        ok = np.array([result["verdict"] == "ok" for result in results])
        print_row(name, z, ok)
        groups["in a protein" if in_protein else "in solvent"].append((z, ok))
        if np.sqrt(np.mean(z**2)) < 1.5:
            groups["repeats agree"].append((z, ok))
        for result, own in zip(results, z, strict=True) if args.runs else ():
            found = [(w["code"], w["severity"], w.get("effect_kt")) for w in result["warnings"]]
            print(f"    {result['delta_f']:.2f} ± {result['uncertainty']:.2f}, z {own:.1f}", found)
    print()
    for name, members in groups.items():
        print_row(name, *map(np.concatenate, zip(*members, strict=True)))


if __name__ == "__main__":
    main()
