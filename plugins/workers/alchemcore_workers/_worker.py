"""One worker process: how it is started and spoken to, and what it does."""

import contextlib
import multiprocessing
import os
import pickle
import signal
import socket
import threading
import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

from alchemcore import ConfigError
from alchemcore.hookspecs import Task

_NAME = "alchemcore-worker"
_EXIT_NO_GUARD = 78  # EX_CONFIG of sysexits.h
_SECONDS_TO_END = 5
_NO_GUARD = (
    "worker processes could not start: here each one begins by importing your script, and so ran "
    'it again; put its work under `if __name__ == "__main__":`, or give jobs=1'
)


class WorkerLost(Exception):
    """A worker has ended without an answer. The message says how."""


class _Warned(NamedTuple):
    """The arguments of `warnings.warn_explicit`."""

    message: str
    category: type[Warning]
    filename: str
    lineno: int


def start_method() -> str:
    """The one that the program has set, or else Python's default. Asking does not fix it."""
    chosen = multiprocessing.get_start_method(allow_none=True)
    return chosen or multiprocessing.get_all_start_methods()[0]


def end_if_script_is_run_again() -> None:
    """Unless it is forked, a worker first imports the user's script, which must not start a run.

    At that time it has been given its name, and does not yet know its parent.
    """
    if multiprocessing.current_process().name == _NAME and not multiprocessing.parent_process():
        os._exit(_EXIT_NO_GUARD)  # the script might catch an exception, and go on


class Worker:
    """The parent's view of a worker, which does one of `tasks` at a time.

    They talk by pickles on a socket. Unlike a `multiprocessing.Pipe`, that moves a large array
    from its place in one process to its place in the other with no copy in between.
    """

    def __init__(self, tasks: Sequence[Task]) -> None:
        self.tasks = tasks
        self.is_forked = start_method() == "fork"
        context: Any = multiprocessing.get_context(start_method())
        self.socket, theirs = socket.socketpair()
        self.socket.settimeout(None)  # the program may have set a default for all sockets
        inherited = tasks if self.is_forked else ()
        # It is no daemon, as a leg's worker may have workers of its own.
        self.process = context.Process(target=_serve, args=(theirs, inherited), name=_NAME)
        with theirs:
            try:
                self.process.start()
            except (RuntimeError, EOFError, ConnectionError):
                # From Python 3.14 the fork server imports the script too. Python refuses to let
                # it start a process, and so the server ends.
                raise ConfigError(_NO_GUARD) from None

    def give(self, number: int) -> None:
        """A forked worker has all tasks already, so they need not be fit to pickle."""
        with contextlib.suppress(OSError):  # it has died, as `result` will find
            _send(self.socket, number if self.is_forked else self.tasks[number])

    def result(self) -> object:
        """What its task returned. The task's warnings are given here, with their class."""
        try:
            result, warned = _receive(self.socket)
        except Exception as error:
            raise WorkerLost(self._fate(error)) from None
        for warning in warned:
            warnings.warn_explicit(*warning)
        return result

    def _fate(self, error: Exception) -> str:
        """Why no answer came, when reading it has raised `error`."""
        with contextlib.suppress(OSError):
            self.socket.shutdown(socket.SHUT_RDWR)  # a worker that still lives then ends
        self.process.join(_SECONDS_TO_END)
        code = self.process.exitcode
        if code == _EXIT_NO_GUARD:
            raise ConfigError(_NO_GUARD) from None
        if not code:
            return f"the answer of its worker could not be read: {type(error).__name__}: {error}"
        if code > 0:
            return f"its worker process ended with exit code {code}"
        if -code == signal.SIGKILL:  # the signal that the system uses when memory runs out
            return "its worker process was killed, perhaps for lack of memory"
        return f"its worker process was ended by a signal ({signal.strsignal(-code)})"

    def kill(self) -> None:
        self.process.kill()

    def close(self) -> None:
        self.kill()
        self.process.join()
        self.process.close()
        self.socket.close()


def _send(channel: socket.socket, value: object) -> None:
    with channel.makefile("wb") as stream:
        pickle.dump(value, stream, protocol=5)


def _receive(channel: socket.socket) -> Any:
    # The two sides speak in turn, so the buffer never holds the start of a later message.
    with channel.makefile("rb") as stream:
        return pickle.load(stream)


def _serve(channel: socket.socket, inherited: Sequence[Task]) -> None:
    """The life of a worker. Its parent kills it when there is no more to do."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent takes Ctrl-C, and stops the workers
    threading.Thread(target=_end_with_parent, daemon=True).start()
    _use_one_blas_thread()
    channel.settimeout(None)
    with contextlib.suppress(EOFError, ConnectionError):  # the parent has stopped listening
        while True:
            given = _receive(channel)
            answer = _answer(inherited[given] if inherited else given)
            _send(channel, answer)


def _end_with_parent() -> None:
    """A parent that is killed outright cannot stop its workers."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _use_one_blas_thread() -> None:
    """With a process on each core, BLAS threads only get in each other's way."""
    if os.environ.get("OPENBLAS_NUM_THREADS") != "1":  # as the command line sets it
        import numpy  # noqa: F401  (its BLAS must be loaded to be limited)
        import threadpoolctl

        threadpoolctl.threadpool_limits(1)


def _answer(task: Task) -> tuple[object, list[_Warned]]:
    with warnings.catch_warnings(record=True) as raised:
        result = task()
    warned = []
    for warning in raised:
        category = _nearest_that_pickles(warning.category)
        warned.append(_Warned(str(warning.message), category, warning.filename, warning.lineno))
    return result, warned


def _nearest_that_pickles(category: type[Warning]) -> type[Warning]:
    """A class that was defined inside a function cannot be sent, so its base stands for it."""
    for base in category.__mro__:
        with contextlib.suppress(pickle.PicklingError, AttributeError):
            pickle.dumps(base)
            if issubclass(base, Warning):
                return base
    return Warning
