"""What `analyze` runs, as a table and as a commented TOML file."""

from collections.abc import Mapping
from typing import Any

from alchemcore.runner.toml import toml_key, toml_value

ANALYZE_DEFAULTS: dict[str, Any] = {
    "uncertainty": "correlated",
    "prep": {"auto_equilibrate": True, "u_nk_observable": "auto"},
    "analysis": {"overlap_summary": True},
}

_COMMENTS = {
    "uncertainty": "Error bars that allow for correlation, so that no sample need be thrown away.",
    "temperature": "In K. It is checked against the files that state theirs.",
    "prep.auto_equilibrate": "Detect and drop the unequilibrated start of each window.",
    "prep.u_nk_observable": "Judge windows by `de`, or by `epot` where that overflows.",
    "analysis.overlap_summary": "Report the overlap matrix.",
}
_HEAD = """\
# Run this file with `alchemcore run`. It does what `alchemcore analyze` does.
# Paths are relative to this file. Lines that start with # are options to switch on.
"""
_TAIL = """
# With no [estimators] table, every estimator that the data allow is run. To choose:
# [estimators.NAME]
# `alchemcore plugins` lists their names and options.

# How legs combine cannot be told from the files. Give the sign of each:
# [combine.total]
# terms = {{ {terms} }}
"""
_OUTPUT = """
# [output]
# units = "kcal"
# report = "report.html"
"""


def _keys(values: Mapping[str, Any], prefix: str) -> str:
    lines = []
    for key, value in values.items():
        if not isinstance(value, Mapping):
            comment = _COMMENTS.get(prefix + key)
            lines += [f"# {comment}"] * bool(comment) + [f"{key} = {toml_value(value)}"]
    return "".join(line + "\n" for line in lines)


def as_toml(table: Mapping[str, Any]) -> str:
    text = f"{_HEAD}\n{_keys(table, '')}"
    for section in ("legs", "parsers"):
        for name, values in table.get(section, {}).items():
            text += f"\n[{section}.{toml_key(name)}]\n{_keys(values, section)}"
    for section in ("prep", "analysis", "checks", "output"):
        if table.get(section):
            text += f"\n[{section}]\n{_keys(table[section], section + '.')}"
    terms = ", ".join(f"{toml_key(name)} = 1" for name in list(table["legs"])[:6])
    return text + _TAIL.format(terms=terms) + _OUTPUT * ("output" not in table)
