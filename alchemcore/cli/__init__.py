"""The `alchemcore` command."""

import gc
import os
import sys

__all__ = ["main"]
_LARGE_BLOCK = 31 << 20
_OBJECTS_BETWEEN_COLLECTIONS = 200_000


def main() -> None:
    """Run the command line, and exit."""
    # Work is shared among processes; BLAS threads on top of those only get in each other's way.
    for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    # Freeing one large block teaches glibc to reuse memory, not to map fresh pages for each array.
    bytes(_LARGE_BLOCK)
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)  # imports make many objects, and no garbage
    from alchemcore.cli.group import cli

    try:
        cli(prog_name="alchemcore")
    finally:
        gc.freeze()  # spares the interpreter a last collection
