"""The `alchemcore` command."""

import os
import sys

__all__ = ["main"]


def main() -> None:
    """Run the command line, and exit."""
    # Work is shared among processes; BLAS threads on top of those only get in each other's way.
    for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    from alchemcore.cli.group import cli  # only now, as NumPy reads those variables when it loads

    cli(prog_name="alchemcore")
