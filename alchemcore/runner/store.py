"""Finished jobs, kept in the output folder under a key of everything that decides them."""

import hashlib
import json
import os
from collections.abc import Sequence
from typing import Any

from alchemcore import registry
from alchemcore._version import __version__
from alchemcore.io.finding import InputFile
from alchemcore.io.opening import opened
from alchemcore.io.reading import is_claimed
from alchemcore.io.writing import write_atomically
from alchemcore.runner.payload import plain
from alchemcore.runner.pipeline import Summary, request_for
from alchemcore.runner.settings import Job, Settings
from alchemcore.units import Energy

FORMAT_VERSION = 1


def _digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True, default=vars).encode()).hexdigest()


def key_of(job: Job, files: Sequence[InputFile], settings: Settings) -> str | None:
    """None if a plugin was registered by hand: it has no version, so it may have changed."""
    plugins = [plugin for plugin in registry.active_plugins() if not plugin.failure]
    if not all(plugin.distribution for plugin in plugins):
        return None
    request, contents = request_for(job, settings), []
    for file in files:
        if file.named or is_claimed(file, request):  # not the trajectories that lie beside them
            with opened(file.path, file.name) as stream:
                contents.append((file[1:], hashlib.file_digest(stream, "sha256").hexdigest()))
    versions = [__version__, *((plugin.name, plugin.origin) for plugin in plugins)]
    how = (job.files.parser, job.files.temperature, job.estimators, settings)
    return _digest([FORMAT_VERSION, contents, how, versions])


def _path(folder: str, key: str) -> str:
    return os.path.join(folder, f"{key}.json")


def save(folder: str, key: str, job: Job, summary: Summary) -> None:
    data = plain(summary, lambda value: {"$kT": float(value)})
    entry = {"format": FORMAT_VERSION, "leg": job.name, "checksum": _digest([key, data])}
    write_atomically(_path(folder, key), json.dumps({**entry, "summary": data}))


def load(folder: str, key: str) -> Summary | None:
    """None if there is no entry, or it is damaged."""
    try:
        with open(_path(folder, key), "rb") as stream:
            text = stream.read()
        entry = json.loads(text)
        if entry["format"] != FORMAT_VERSION or entry["checksum"] != _digest(
            [key, entry["summary"]]
        ):
            return None
    except (OSError, ValueError, LookupError, TypeError, RecursionError):
        return None
    marked = json.loads(text, object_hook=lambda d: Energy(d["$kT"]) if "$kT" in d else d)
    summary: Summary = marked["summary"]
    return summary
