"""A planned schedule as Tcl lists, for a NAMD configuration to loop over."""

from collections.abc import Iterable


def tcl_lists(lambdas: Iterable[float], steps: list[int]) -> str:
    values = " ".join(f"{value:g}" for value in lambdas)
    return f"set lambdas {{{values}}}\nset steps {{{' '.join(map(str, steps))}}}"
