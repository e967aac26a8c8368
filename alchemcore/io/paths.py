"""From files, globs and folders to a list of files."""

import contextlib
import functools
import glob
import os
import re
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from alchemcore.errors import InputError

PathLike = str | os.PathLike[str]
_WORD_AND_NUMBER = re.compile(r"(\D*)(\d{0,18})")
_BACKUP = re.compile(r"#.*#(\.\w+)?|\..*|.*(~|\.bak)", re.IGNORECASE)


class InputFile(NamedTuple):
    """A file to read.

    Attributes:
        path: Absolute.
        name: As the user would write it.
        named: The user named this very file, so it is an error if it is of no use.
        reverse: The user listed it as a reverse switch.
    """

    path: str
    name: str
    named: bool = True
    reverse: bool = False


def natural_key(text: str) -> list[tuple[str, int]]:
    """Sorts `run2` before `run10`."""
    parts = _WORD_AND_NUMBER.findall(text.lower())
    return [(word, int(digits or -1)) for word, digits in parts]


class _Found(NamedTuple):
    """A file's absolute path, and the same with all links followed."""

    path: str
    real: str
    named: bool = False


def find_files(
    inputs: Iterable[PathLike], base: str = ".", reverse: Iterable[PathLike] = ()
) -> list[InputFile]:
    """Every file that `inputs` and `reverse` stand for, once each, in natural order.

    Raises:
        InputError: A file is missing, a glob has no match, a folder is empty, or the same
            is given for both directions.
    """
    files: dict[str, InputFile] = {}
    given_forward: set[frozenset[str]] = set()
    given_twice = []
    name_from = renaming(lambda folder: os.path.relpath(folder, base))
    for patterns, is_reverse in ((inputs, False), (reverse, True)):
        for pattern in (os.fspath(given) for given in patterns):
            found = _expand(pattern, base)
            real_paths = frozenset(one.real for one in found)
            if not is_reverse:
                given_forward.add(real_paths)
            elif real_paths in given_forward:
                given_twice.append(pattern)
            for path, real, named in found:
                if known := files.get(real):
                    files[real] = known._replace(named=known.named or named, reverse=is_reverse)
                else:
                    name = path if os.path.isabs(pattern) else name_from(path)
                    files[real] = InputFile(path, name, named, is_reverse)
    # With other inputs beside it, as from a shell's glob, `reverse` only says which those are.
    if given_twice and all(file.reverse for file in files.values()):
        raise InputError(
            f"{given_twice[0]}: is given both as forward and as reverse; give it only once, as "
            "what it is"
        )
    return sorted(files.values(), key=lambda file: (natural_key(file.name), file.name))


def renaming(rename_folder: Callable[[str], str]) -> Callable[[str], str]:
    """A function that renames files by their folders. It asks once for a folder of thousands."""
    known_folder = functools.cache(rename_folder)

    def rename(path: str) -> str:
        folder, _, leaf = path.rpartition(os.sep)
        renamed = known_folder(folder or os.sep)
        return leaf if renamed == "." else os.path.join(renamed, leaf)

    return rename


def _expand(pattern: str, base: str) -> list[_Found]:
    """The files that one input stands for."""
    if "\0" in pattern or not pattern:
        raise InputError(f"{pattern!r} is not a path")
    base = os.path.abspath(base)
    spellings = [os.path.expanduser(pattern)]
    with contextlib.suppress(UnicodeError):  # a folder whose name on disk is Latin-1
        spellings.append(os.fsdecode(spellings[0].encode("latin-1")))
    for spelling in dict.fromkeys(spellings):
        literal = os.path.abspath(os.path.join(base, spelling))
        if os.path.exists(literal) and not os.path.isdir(literal):
            return [_Found(literal, os.path.realpath(literal), named=True)]
        matches = [literal] if os.path.exists(literal) else _glob(spelling, base)
        if matches:
            seen: dict[str, str] = {}
            files = [found for match in sorted(matches) for found in _walk(match, seen)]
            if not files:
                raise InputError(f"{pattern}: the folder holds no files")
            return files
    where = "" if os.path.isabs(pattern) or base == os.getcwd() else f" in {base}"
    if glob.has_magic(pattern):
        raise InputError(f"{pattern}: no file matches this pattern{where}")
    raise InputError(f"{pattern}: no such file or folder{where}")


def _glob(pattern: str, base: str) -> list[str]:
    """Brackets are tried as part of a name first, and then as a set of characters."""
    folder, leaf = os.path.split(pattern)
    plain_folder = os.path.join(folder.replace("[", "[[]"), leaf)
    for attempt in dict.fromkeys((pattern.replace("[", "[[]"), plain_folder, pattern)):
        if matches := _matches(attempt, base):
            return matches
    return []


def _matches(pattern: str, base: str) -> list[str]:
    """As `glob` finds them. Its own `**` would follow a link that loops, again and again."""
    parts = pattern.split(os.sep)
    if "**" not in parts:
        return [os.path.abspath(os.path.join(base, m)) for m in glob.glob(pattern, root_dir=base)]
    at = parts.index("**")
    above, below = os.sep.join([*parts[:at], "."]), os.sep.join(parts[at + 1 :]) or "."
    folders: dict[str, str] = {}
    for top in _matches(above, base):
        list(_walk(top, folders))  # only for the folders that it goes through
    return [match for folder in folders.values() for match in _matches(below, folder)]


def _walk(path: str, seen: dict[str, str]) -> Iterator[_Found]:
    """The files at or below `path`. `seen` gets each folder, under its real path."""
    real = os.path.realpath(path)
    if not os.path.isdir(path):
        yield _Found(path, real)
        return
    if real in seen:
        return
    seen[real] = path
    try:
        with os.scandir(path) as listing:
            entries = sorted(listing, key=lambda entry: entry.name)
    except OSError:
        yield _Found(path, real)  # it is reported like a file that cannot be read
        return
    subfolders = []
    for entry in entries:
        # The listing tells what most entries are, which spares a look at each.
        if entry.is_file(follow_symlinks=False):
            yield _Found(entry.path, os.path.join(real, entry.name))
        elif not os.path.isdir(entry.path):
            yield _Found(entry.path, os.path.realpath(entry.path))
        elif not entry.name.startswith(".") and not _leads_upwards(entry.path, path):
            subfolders.append(entry.path)
    for subfolder in subfolders:
        yield from _walk(subfolder, seen)


def _leads_upwards(link: str, folder: str) -> bool:
    """A link to a parent would bring in all that lies beside the folder, such as other legs."""
    target = os.path.join(os.path.realpath(link), "")
    return any(
        os.path.join(own, "").startswith(target) for own in (folder, os.path.realpath(folder))
    )


def is_backup(name: str) -> bool:
    """Whether a file's name marks it as an engine's or editor's backup, or as hidden."""
    return bool(_BACKUP.fullmatch(os.path.basename(name)))
