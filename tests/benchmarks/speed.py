"""`alchemcore mbar` against the same analysis in alchemlyb, as whole processes, in turn.

python tests/benchmarks/speed.py WORKLOADS [--rounds N] [--only NAME ...]

WORKLOADS holds the folders abfe, amber and large; docs/performance.md says what is in them.
"""

import argparse
import compileall
import json
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil

PEER = """
import json, sys
import alchemlyb
from alchemlyb.estimators import MBAR
from alchemlyb.preprocessing import decorrelate_u_nk
engine, prep, *paths = sys.argv[1:]
parser = __import__("alchemlyb.parsing." + engine, fromlist=["extract_u_nk"])
windows = [parser.extract_u_nk(path, T=300) for path in paths]
if prep == "prep":
    windows = [decorrelate_u_nk(window, remove_burnin=True) for window in windows]
fit = MBAR().fit(alchemlyb.concat(windows))
print(json.dumps({"delta_f": fit.delta_f_.iloc[0, -1], "uncertainty": fit.d_delta_f_.iloc[0, -1]}))
"""
CASES = {
    "abfe": ("abfe", "gmx", False),
    "amber": ("amber", "amber", False),
    "large": ("large", "gmx", False),
    "large-prep": ("large", "gmx", True),
}


def timed(command, timeout=None):
    start = time.perf_counter()
    done = subprocess.run(command, capture_output=True, check=True, timeout=timeout)
    return time.perf_counter() - start, json.loads(done.stdout)


def peak_mb(command):
    """The most memory that the process and its workers hold together. A run of its own, as
    watching slows it. Shared pages count once."""
    with tempfile.TemporaryFile() as sink:
        child, peak = psutil.Popen(command, stdout=sink, stderr=sink), 0
        while child.poll() is None:
            try:
                family = [child, *child.children(recursive=True)]
                peak = max(peak, sum(one.memory_full_info().pss for one in family))
            except psutil.Error:
                continue
            time.sleep(0.005)
    return peak / 1e6


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("workloads", type=Path)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--only", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument("--peer-timeout", type=float, default=200, help="for large-prep, seconds")
    args = parser.parse_args()
    # pip compiles an ordinary install, and alchemlyb's, but not an editable one.
    for folder in ("alchemcore", "plugins"):
        compileall.compile_dir(Path(__file__).parents[2] / folder, quiet=1)
    print("| workload | alchemlyb | alchemcore | ratio | peak memory, theirs / ours | difference |")
    print("|---|---|---|---|---|---|")
    for name in args.only:
        folder, engine, prep = CASES[name]
        paths = sorted(map(str, (args.workloads / folder).iterdir()))
        flags = ["--auto-equilibrate", "--decorrelate"] * prep + ["--output-format", "json"]
        ours = [str(Path(sys.executable).with_name("alchemcore")), "mbar", *paths, *flags]
        theirs = [sys.executable, "-c", PEER, engine, "prep" * prep, *paths]
        timed(ours)  # the files are in the page cache for both
        try:
            limit = args.peer_timeout if prep else None
            rounds = [(timed(theirs, limit), timed(ours)) for _ in range(args.rounds)]
        except subprocess.TimeoutExpired:
            fast = statistics.median(timed(ours)[0] for _ in range(args.rounds))
            print(f"| {name} | over {limit:g} s | {fast:.2f} s | | - / {peak_mb(ours):.0f} MB | |")
            continue
        slow, fast = (statistics.median(pair[k][0] for pair in rounds) for k in (0, 1))
        (_, expected), (_, found) = rounds[0]
        gap = max(abs(found[key] - value) for key, value in expected.items())
        memory = f"{peak_mb(theirs):.0f} / {peak_mb(ours):.0f} MB"
        print(
            f"| {name} | {slow:.2f} s | {fast:.2f} s | {slow / fast:.1f}x | "
            f"{memory} | {gap:.0e} kT |",
            flush=True,
        )


if __name__ == "__main__":
    main()
