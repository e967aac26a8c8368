"""What `analyze` costs on whole folders, against programs that only read the same files.

python tests/benchmarks/survey.py WORKLOADS [--rounds N] [--only NAME ...] [--small]
                                  [--against PROGRAM]

somd      processor time on a campaign of .bz2 files, against bzcat
clutter   time on the clock for a leg beside 50,000 unrelated files, against cat
"""

from paired import OURS, argument_parser, comparison, compile_sources, time_in_turn
from workloads import workload

# For each workload, the program that only reads it, and which time is compared.
CASES = {"somd": ("bzcat", "processor"), "clutter": ("cat", "elapsed")}


def main():
    parser = argument_parser(__doc__, CASES, rounds=3)
    parser.add_argument("--against", metavar="PROGRAM", help="another release's alchemcore")
    args = parser.parse_args()
    compile_sources()
    print("| case | time | against | its time | ours | ours over its: median (range) |")
    print("|---|---|---|---|---|---|")
    for name in args.only:
        reader, clock = CASES[name]
        folder = str(workload(args.workloads, name, args.small))
        arguments = ["analyze", folder, "--output-format", "json"]
        commands = {
            reader: ["sh", "-c", f'find "$0" -type f -exec {reader} {{}} + > /dev/null', folder],
            "ours": [OURS, *arguments],
        }
        if args.against:
            commands["the other release"] = [args.against, *arguments]
        seconds = {}
        for program, timings in time_in_turn(commands, args.rounds).items():
            seconds[program] = [getattr(timing, clock) for timing in timings]
        ours = seconds.pop("ours")
        for program, theirs in seconds.items():
            print(f"| {name} | {clock} | {program} | {comparison(ours, theirs)} |", flush=True)


if __name__ == "__main__":
    main()
