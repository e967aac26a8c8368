"""Timing whole processes in turn, so that a busy machine slows all of them alike."""

import argparse
import compileall
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import psutil

OURS = str(Path(sys.executable).with_name("alchemcore"))


class Timing(NamedTuple):
    """Seconds on the clock, seconds of processor time with all workers', and what was printed."""

    elapsed: float
    processor: float
    printed: bytes


def argument_parser(description, cases, rounds):
    """The arguments that the paired benchmarks share."""
    parser = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("workloads", type=Path, help="a folder; what it lacks is written first")
    parser.add_argument("--rounds", type=int, default=rounds)
    parser.add_argument("--only", nargs="+", choices=list(cases), default=list(cases))
    parser.add_argument("--small", action="store_true", help="a quick trial, on small models")
    return parser


def compile_sources():
    """pip compiles an ordinary install, but not an editable one."""
    for folder in ("alchemcore", "plugins"):
        compileall.compile_dir(Path(__file__).parents[2] / folder, quiet=1)


def processor_seconds():
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def time_once(command):
    clock, processor = time.perf_counter(), processor_seconds()
    done = subprocess.run(command, capture_output=True)
    if done.returncode:
        sys.exit(f"{command[0]} ended with code {done.returncode}:\n{done.stderr.decode()}")
    return Timing(time.perf_counter() - clock, processor_seconds() - processor, done.stdout)


def peak_mb(command):
    """The most memory that the process and its workers hold together. Shared pages count once.

    This is a run of its own, as watching slows it.
    """
    with tempfile.TemporaryFile() as sink:
        child, peak = psutil.Popen(command, stdout=sink, stderr=sink), 0
        while child.poll() is None:
            try:
                family = [child, *child.children(recursive=True)]
                peak = max(peak, sum(one.memory_full_info().pss for one in family))
            except psutil.Error:  # one of them has just ended
                continue
            time.sleep(0.005)
    return peak / 1e6


def time_in_turn(commands, rounds):
    """The timings of each named command. Every other round takes them in the opposite order."""
    timings = {name: [] for name in commands}
    order = list(commands)
    for _ in range(rounds):
        for name in order:
            timings[name].append(time_once(commands[name]))
        order.reverse()
    return timings


def ratio_range(numerators, denominators):
    """The median of the rounds' ratios, and their range: `1.02 (0.97 to 1.10)`."""
    ratios = [a / b for a, b in zip(numerators, denominators, strict=True)]
    return f"{statistics.median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})"


def comparison(ours, theirs):
    """Three cells of a table: their median seconds, ours, and ours over theirs."""
    medians = f"{statistics.median(theirs):.2f} s | {statistics.median(ours):.2f} s"
    return f"{medians} | {ratio_range(ours, theirs)}"
