"""Finding entry points, without `importlib.metadata` in an ordinary environment.

Importing that module takes a tenth of a whole ordinary analysis. Where every distribution is a
plain folder on `sys.path`, their `entry_points.txt` files are read directly. In any other layout
(zip files, eggs, import hooks that list distributions) the standard module does the work.
"""

import contextlib
import functools
import importlib.machinery
import os
import re
import sys
from typing import NamedTuple


class EntryPoint(NamedTuple):
    name: str
    value: str
    distribution: tuple[str, str]  # its name and version

    def load(self) -> object:
        module, _, attributes = self.value.partition("[")[0].partition(":")
        found: object = importlib.import_module(module.strip())
        for name in attributes.replace(".", " ").split():
            found = getattr(found, name)
        return found


def find_entry_points(group: str) -> list[EntryPoint]:
    finders = [finder for finder in sys.meta_path if hasattr(finder, "find_distributions")]
    plain = not any(os.path.isfile(path) or path.endswith(".egg") for path in map(str, sys.path))
    if plain and finders == [importlib.machinery.PathFinder]:
        return _scan(group)
    return from_standard_library(group)


def from_standard_library(group: str) -> list[EntryPoint]:
    from importlib.metadata import entry_points

    points = entry_points(group=group)
    return [EntryPoint(p.name, p.value, (p.dist.name, p.dist.version)) for p in points if p.dist]


def _text(folder: str, name: str) -> str:
    with contextlib.suppress(OSError), open(os.path.join(folder, name), "rb") as stream:
        return stream.read().decode("utf-8", "replace")
    return ""


def _scan(group: str) -> list[EntryPoint]:
    folders: dict[str, str] = {}  # the first distribution of a name hides later ones
    for path in sys.path:
        with contextlib.suppress(OSError):
            for name in os.listdir(path or "."):
                stem, suffix = os.path.splitext(name.lower())
                if suffix in (".dist-info", ".egg-info"):
                    folders.setdefault(
                        stem.split("-")[0].replace(".", "_"), os.path.join(path, name)
                    )
    points = []
    for folder in folders.values():
        text, section = _text(folder, "entry_points.txt"), ""
        for line in map(str.strip, text.splitlines() if group in text else ()):
            if line.startswith("["):
                section = line.strip("[]")
            elif section == group and "=" in line and not line.startswith("#"):
                name, value = map(str.strip, line.split("=", 1))
                points.append(EntryPoint(name, value, _origin(folder)))
    return points


@functools.cache  # one distribution can have many entry points
def _origin(folder: str) -> tuple[str, str]:
    text = _text(folder, "METADATA") or _text(folder, "PKG-INFO")
    name, version = (re.search(rf"(?mi)^{key}:\s*(\S+)", text) for key in ("Name", "Version"))
    return name[1] if name else "unknown", version[1] if version else "unknown"
