"""The folders that a network's `pattern` finds."""

import glob
import os
import re
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from alchemcore.errors import ConfigError
from alchemcore.io import natural_key
from alchemcore.text import suggest

_FIELDS = ("from", "to", "leg", "stage", "repeat")


class Match(NamedTuple):
    """The values of a pattern's fields; empty for one that it does not have."""

    start: str
    end: str
    leg: str
    stage: str
    repeat: str


def _normal(pattern: str) -> str:
    return os.path.normpath(os.path.expanduser(pattern))


def fields_of(pattern: str) -> set[str]:
    return set(re.findall(r"\{([^{}]*)\}", pattern))


def _translate(pattern: str, key: str) -> tuple[str, str]:
    """The pattern as a glob, and as a regular expression."""
    wildcard, expression, seen = "", "", set()
    for piece in re.split(r"(\{[^{}]*\}|\*)", _normal(pattern)):
        field = piece[1:-1]
        if piece == "*":
            expression += r"[^/\\]*"
        elif not piece.startswith("{"):
            expression += re.escape(piece)
        elif field not in _FIELDS:
            raise ConfigError(f"{key}: unknown field {piece}; {suggest(field, _FIELDS)}")
        else:
            expression += f"(?P={field})" if field in seen else rf"(?P<{field}>[^/\\]+)"
            seen.add(field)
        wildcard += "*" if piece == "*" or piece.startswith("{") else glob.escape(piece)
    if not {"from", "to"} <= seen:
        raise ConfigError(key + ': needs {from} and {to}, as in "edges/{from}~{to}/{leg}"')
    return wildcard, expression


def find_matches(pattern: str, base: str, key: str) -> dict[Match, list[str]]:
    """The paths that `pattern` finds, by the values of its fields."""
    wildcard, expression = _translate(pattern, key)
    shortest = re.compile(expression.replace("]+)", "]+?)"))
    paths = defaultdict(list)
    for path in sorted(glob.glob(wildcard, root_dir=base), key=natural_key):
        if match := re.fullmatch(expression, path):
            other = shortest.fullmatch(path)
            if other and other.groupdict() != match.groupdict():
                raise ConfigError(
                    f"{key}: {path} can be read as {_reading(match)} or as {_reading(other)}; "
                    "use separators that are in no name"
                )
            paths[Match(*(match.groupdict().get(field, "") for field in _FIELDS))].append(path)
    return paths


def _reading(match: re.Match[str]) -> str:
    rest = [f"{f} {text}" for f, text in match.groupdict().items() if f not in ("from", "to")]
    return ", ".join([f"{match['from']} to {match['to']}", *rest])


def passed_over(pattern: str, used: Iterable[str], base: str) -> list[str]:
    """Folders that lie beside those `used`, at a level of the pattern that has a field."""
    levels = [k for k, part in enumerate(_normal(pattern).split(os.sep)) if "{" in part]
    paths = [path.split(os.sep) for path in used]
    passed = []
    for level in levels:
        taken = {os.sep.join(path[: level + 1]) for path in paths}
        for parent in {os.path.dirname(path) for path in taken}:
            beside = glob.glob(os.path.join(glob.escape(parent), "*", ""), root_dir=base)
            passed += [name for name in map(os.path.normpath, beside) if name not in taken]
    return sorted(passed, key=natural_key)
