"""This alchemcore against another release, as whole processes, in turn.

python tests/benchmarks/releases.py WORKLOADS --against PROGRAM [--rounds N]
                                    [--only NAME ...] [--small]

PROGRAM is the `alchemcore` of an environment that has the other release with its `report` extra.
A ratio over 1 means that we are slower.
"""

import tempfile
from itertools import product

from paired import OURS, argument_parser, comparison, compile_sources, ratio_range, time_in_turn
from workloads import workload

TASKS = ("mbar", "analyze", "report")
CASES = [f"{task}-{name}" for name, task in product(("abfe", "amber", "large"), TASKS)]


def arguments_of(case, args, scratch):
    task, name = case.split("-")
    inputs = [str(workload(args.workloads, name, args.small)), "--output-format", "json"]
    if task == "report":
        return ["analyze", *inputs, "--report", f"{scratch}/report.html"]
    return [task, *inputs]


def main():
    parser = argument_parser(__doc__, CASES, rounds=5)
    parser.add_argument("--against", metavar="PROGRAM", required=True)
    args = parser.parse_args()
    compile_sources()
    print("| case | the other release | ours | ratio: median (range) | in processor time |")
    print("|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as scratch:
        for case in args.only:
            arguments = arguments_of(case, args, scratch)
            commands = {"theirs": [args.against, *arguments], "ours": [OURS, *arguments]}
            time_in_turn(commands, rounds=1)  # fills the page cache and Matplotlib's font cache
            timings = time_in_turn(commands, args.rounds)
            our_elapsed, our_processor, _ = zip(*timings["ours"], strict=True)
            their_elapsed, their_processor, _ = zip(*timings["theirs"], strict=True)
            elapsed = comparison(our_elapsed, their_elapsed)
            processor = ratio_range(our_processor, their_processor)
            print(f"| {case} | {elapsed} | {processor} |", flush=True)


if __name__ == "__main__":
    main()
