"""Timing whole processes in turn, so that a busy machine slows all of them alike."""

import compileall
import resource
import statistics
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

OURS = str(Path(sys.executable).with_name("alchemcore"))


class Timing(NamedTuple):
    """Seconds on the clock, and seconds of processor time with those of all workers."""

    elapsed: float
    processor: float


def compile_sources():
    """pip compiles an ordinary install, but not an editable one."""
    for folder in ("alchemcore", "plugins"):
        compileall.compile_dir(Path(__file__).parents[2] / folder, quiet=1)


def processor_seconds():
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def time_once(command):
    clock, processor = time.perf_counter(), processor_seconds()
    done = subprocess.run(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)
    if done.returncode:
        sys.exit(f"{command[0]} ended with code {done.returncode}:\n{done.stderr}")
    return Timing(time.perf_counter() - clock, processor_seconds() - processor)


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
