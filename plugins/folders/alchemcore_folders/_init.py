"""The command `init`: what `analyze` finds, as a TOML file that the user can correct."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import alchemcore as ac

if TYPE_CHECKING:
    from alchemcore.project import Project

_MOST_LINES_LISTED = 20
_COMMENTS: dict[tuple[str, ...], Sequence[str]] = {
    ("uncertainty",): ["Error bars that allow for correlation, so that no sample is thrown away."],
    ("temperature",): ["In K. It is checked against the files that state theirs."],
    ("prep", "common_start"): [
        "Detect the leg's unequilibrated start, and cut every window there."
    ],
    ("prep", "u_nk_observable"): ["Judge a window by `de`, or by `epot` if that overflows."],
    ("analysis", "overlap_summary"): ["Report the overlap matrix."],
    ("notes",): ["Each run repeats these notes. Delete one when you have dealt with it."],
}
_HEAD = """\
# Run this file with `alchemcore run`. It does what `alchemcore analyze` does.
# Paths are relative to this file. Lines that start with # are options to switch on.

"""
_ESTIMATORS = """
# With no [estimators] table, every estimator that the data allow is run. To choose:
# [estimators.NAME]
# `alchemcore plugins` lists their names and options.
"""
_OUTPUT = """
# [output]
# units = "kcal"
# report = "report.html"
"""


@dataclass(frozen=True)
class InitOptions:
    output: str | None = ac.option(None, "Write to this path, not to FOLDER/run.toml.")


class InitCommand(ac.Command[InitOptions]):
    """Write FOLDER/run.toml, which does what analyze does.

    Nothing is overwritten.
    """

    name = "init"
    Options = InitOptions
    arguments = "FOLDER"
    borrows = "reading"

    def run(self, paths: Sequence[str], options: InitOptions, **keywords: Any) -> ac.Reply:
        if len(paths) != 1:
            raise ac.ConfigError(f"init takes one folder, and was given {len(paths)} paths")
        (folder,) = paths
        if not os.path.isdir(folder):
            raise ac.InputError(f"{folder}: no such folder")
        path = options.output or os.path.join(folder, "run.toml")
        if os.path.lexists(path):
            raise ac.OutputError(f"{path}: exists already, and is left as it is; see --output")
        base = os.path.dirname(os.path.abspath(path))
        project = ac.find_project(folder, **keywords)
        text = _HEAD + project.to_toml(base, _COMMENTS) + _ESTIMATORS + _sum_to_fill_in(project)
        _write_new_file(path, text + _OUTPUT)
        done = f"Wrote {path}. Run it with: alchemcore run {path}"
        return ac.Reply(done, project.notes, _listing(project, base))


def _sum_to_fill_in(project: "Project") -> str:
    """A sum of all that is not in a mean, commented out, unless the project has its own."""
    if project.sums or project.edges:
        return ""
    in_means: set[str] = set()
    for repeats in project.repeats.values():
        in_means.update(repeats.members, repeats.left_out)
    names = [*project.repeats, *(name for name in project.legs if name not in in_means)]
    example = ac.project.Project(sums={"total": ac.project.Sum(dict.fromkeys(names[:6], 1))})
    lines = ["How legs combine cannot be told from the files. Give the sign of each:"]
    lines += example.to_toml(base=".").splitlines()
    return "\n" + "".join(f"# {line}\n" for line in lines)


def _listing(project: "Project", base: str) -> str:
    lines = project.outline(base, rules=False)
    if len(lines) > _MOST_LINES_LISTED:
        lines[_MOST_LINES_LISTED:] = [f"  and {len(lines) - _MOST_LINES_LISTED:,} more"]
    for name, repeats in project.repeats.items():
        for leg, why in repeats.left_out.items():
            lines.append(f"{leg} is not among the repeats of {name}: {why}")
    return "\n".join(lines)


def _write_new_file(path: str, text: str) -> None:
    try:
        os.makedirs(os.path.dirname(os.path.abspath(path)), exist_ok=True)
        with open(path, "x", encoding="utf-8") as stream:
            stream.write(text)
    except OSError as error:
        raise ac.OutputError(f"{path}: cannot be written: {error.strerror}") from error
