"""alchemcore against alchemlyb, as whole processes, in turn.

python tests/benchmarks/speed.py WORKLOADS [--rounds N] [--only NAME ...] [--small]

alchemlyb reads the files and fits MBAR, whatever our command is. Only in report-abfe does it run
its whole ABFE workflow, with figures. A ratio is its time over ours, in the same round.
"""

import json
import statistics
import sys
import tempfile
from collections import defaultdict
from typing import NamedTuple

from paired import OURS, argument_parser, compile_sources, peak_mb, ratio_range, time_in_turn
from workloads import workload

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


def our_command(case, folder, scratch):
    command = [OURS, case.command, folder, "--output-format", "json"]
    return [*command, "--report", f"{scratch}/report.html"] if case.report else command


def row(name, ours, theirs, memory):
    difference = ""
    if CASES[name].command == "mbar":  # analyze cuts the start, and has another error bar
        result, expected = json.loads(ours[0].printed), json.loads(theirs[0].printed)
        difference = f"{max(abs(result[key] - expected[key]) for key in expected):.0e} kT"
    our_seconds = [timing.elapsed for timing in ours]
    their_seconds = [timing.elapsed for timing in theirs]
    cells = (
        name,
        f"{statistics.median(their_seconds):.2f} s",
        f"{statistics.median(our_seconds):.2f} s",
        ratio_range(their_seconds, our_seconds),
        f"{memory:.0f} MB",
        difference,
    )
    return f"| {' | '.join(cells)} |"


def main():
    args = argument_parser(__doc__, CASES, rounds=7).parse_args()
    compile_sources()
    # alchemlyb takes most of the time, so cases that ask the same of it share its runs.
    by_peer = defaultdict(list)
    for name in args.only:
        by_peer[CASES[name].peer, CASES[name].workload].append(name)
    print("| case | alchemlyb | ours | ratio: median (range) | our peak memory | difference |")
    print("|---|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as scratch:
        for (peer, workload_name), names in by_peer.items():
            folder = str(workload(args.workloads, workload_name, args.small))
            commands = {name: our_command(CASES[name], folder, scratch) for name in names}
            # This also brings the files into the page cache, for both.
            memory = {name: peak_mb(command) for name, command in commands.items()}
            commands["peer"] = [sys.executable, "-c", *peer, folder]
            timings = time_in_turn(commands, args.rounds)
            for name in names:
                print(row(name, timings[name], timings["peer"], memory[name]), flush=True)


if __name__ == "__main__":
    main()
