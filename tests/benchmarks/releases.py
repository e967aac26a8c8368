"""This alchemcore against another release, as whole processes, in turn.

python tests/benchmarks/releases.py WORKLOADS --against PROGRAM [--rounds N] [--only NAME ...]

PROGRAM is the `alchemcore` of an environment that has the other release with its `report` extra.
What the folder WORKLOADS lacks is written there first. A ratio over 1 means that we are slower.
"""

import argparse
import tempfile
from itertools import product
from pathlib import Path

from paired import OURS, comparison, compile_sources, ratio_range, time_in_turn
from workloads import workload

TASKS = ("mbar", "analyze", "report")
CASES = [f"{task}-{name}" for name, task in product(("abfe", "amber", "large"), TASKS)]


def arguments_of(case, workloads, scratch):
    task, name = case.split("-")
    inputs = [str(workload(workloads, name)), "--output-format", "json"]
    if task == "report":
        return ["analyze", *inputs, "--report", f"{scratch}/report.html"]
    return [task, *inputs]


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("workloads", type=Path)
    parser.add_argument("--against", metavar="PROGRAM", required=True)
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--only", nargs="+", choices=CASES, default=CASES)
    args = parser.parse_args()
    compile_sources()
    print("| case | the other release | ours | ratio: median (range) | in processor time |")
    print("|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as scratch:
        for case in args.only:
            arguments = arguments_of(case, args.workloads, scratch)
            commands = {"theirs": [args.against, *arguments], "ours": [OURS, *arguments]}
            time_in_turn(commands, rounds=1)  # fills the page cache and Matplotlib's font cache
            timings = time_in_turn(commands, args.rounds)
            our_elapsed, our_processor = zip(*timings["ours"], strict=True)
            their_elapsed, their_processor = zip(*timings["theirs"], strict=True)
            elapsed = comparison(our_elapsed, their_elapsed)
            processor = ratio_range(our_processor, their_processor)
            print(f"| {case} | {elapsed} | {processor} |", flush=True)


if __name__ == "__main__":
    main()
