"""alchemcore against alchemlyb, as whole processes, in turn.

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
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

import psutil

PEER_MBAR = """
import json, sys
from pathlib import Path
import alchemlyb
from alchemlyb.estimators import MBAR
engine, folder = sys.argv[1:]
parser = __import__("alchemlyb.parsing." + engine, fromlist=["extract_u_nk"])
windows = [parser.extract_u_nk(str(path), T=300) for path in sorted(Path(folder).iterdir())]
fit = MBAR().fit(alchemlyb.concat(windows))
print(json.dumps({"delta_f": fit.delta_f_.iloc[0, -1], "uncertainty": fit.d_delta_f_.iloc[0, -1]}))
"""
PEER_WORKFLOW = """
import sys, tempfile
import matplotlib
matplotlib.use("Agg")
from alchemlyb.workflows import ABFE
with tempfile.TemporaryDirectory() as out:
    workflow = ABFE(T=300, software="GROMACS", dir=sys.argv[1], prefix="dhdl", outdirectory=out)
    workflow.run(uncorr="dE", estimators=("MBAR", "BAR", "TI"), breakdown=True, forwrev=10)
print("{}")
"""


class Case(NamedTuple):
    command: str
    workload: str
    report: bool
    peer: tuple[str, ...]  # its program, and the arguments before the folder


CASES = {
    "mbar-large": Case("mbar", "large", False, (PEER_MBAR, "gmx")),
    "analyze-large": Case("analyze", "large", False, (PEER_MBAR, "gmx")),
    "report-large": Case("analyze", "large", True, (PEER_MBAR, "gmx")),
    "report-abfe": Case("analyze", "abfe", True, (PEER_WORKFLOW,)),
    "mbar-amber": Case("mbar", "amber", False, (PEER_MBAR, "amber")),
    "mbar-abfe": Case("mbar", "abfe", False, (PEER_MBAR, "gmx")),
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


def our_command(case, workloads, scratch):
    program = str(Path(sys.executable).with_name("alchemcore"))
    command = [program, case.command, str(workloads / case.workload), "--output-format", "json"]
    return [*command, "--report", f"{scratch}/report.html"] if case.report else command


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("workloads", type=Path)
    parser.add_argument("--rounds", type=int, default=7)
    parser.add_argument("--only", nargs="+", choices=CASES, default=list(CASES))
    args = parser.parse_args()
    # pip compiles an ordinary install, and alchemlyb's, but not an editable one.
    for folder in ("alchemcore", "plugins"):
        compileall.compile_dir(Path(__file__).parents[2] / folder, quiet=1)
    by_peer = defaultdict(list)
    for name in args.only:
        by_peer[CASES[name].peer, CASES[name].workload].append(name)
    print("| case | alchemlyb | alchemcore | ratio | our peak memory | difference |")
    print("|---|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as scratch:
        for (peer, workload), names in by_peer.items():
            commands = {name: our_command(CASES[name], args.workloads, scratch) for name in names}
            # This also brings the files into the page cache, for both.
            memory = {name: peak_mb(command) for name, command in commands.items()}
            commands["peer"] = [sys.executable, "-c", *peer, str(args.workloads / workload)]
            runs = defaultdict(list)
            for _ in range(args.rounds):
                for name, command in commands.items():
                    runs[name].append(timed(command))
            for name in names:
                print(row(name, runs[name], runs["peer"], memory[name]), flush=True)


def row(name, ours, theirs, memory):
    fast, slow = (statistics.median(seconds for seconds, _ in runs) for runs in (ours, theirs))
    difference = ""
    if CASES[name].command == "mbar":  # analyze cuts the start, and has another error bar
        (_, result), (_, expected) = ours[0], theirs[0]
        difference = f"{max(abs(result[key] - expected[key]) for key in expected):.0e} kT"
    cells = (f"{slow:.2f} s", f"{fast:.2f} s", f"{slow / fast:.1f}x", f"{memory:.0f} MB")
    return f"| {name} | {' | '.join(cells)} | {difference} |"


if __name__ == "__main__":
    main()
