"""Tables as TOML files hold them: merging two, and writing one with comments."""

import json
import re
from collections.abc import Mapping, Sequence

Table = Mapping[str, object]
Place = tuple[str, ...]
"""The tables that lead to a key, and then the key: `("output", "units")`."""

_LONGEST_LIST_ON_A_LINE = 70


def merged(table: Table, overrides: Table) -> dict[str, object]:
    """`table` with `overrides` put in, table by table."""
    result = dict(table)
    for key, value in overrides.items():
        before = result.get(key)
        if isinstance(value, Mapping) and isinstance(before, Mapping):
            result[key] = merged(before, value)
        else:
            result[key] = value
    return result


def toml_value(value: object) -> str:
    if isinstance(value, Mapping):
        pairs = ", ".join(f"{toml_key(key)} = {toml_value(own)}" for key, own in value.items())
        return f"{{ {pairs} }}"
    if isinstance(value, list | tuple):
        items = [toml_value(item) for item in value]
        if sum(map(len, items)) < _LONGEST_LIST_ON_A_LINE:
            return f"[{', '.join(items)}]"
        return "[\n" + "".join(f"    {item},\n" for item in items) + "]"
    if isinstance(value, str):  # a name that is not UTF-8 on disk is found again as Latin-1
        value = re.sub("[\udc80-\udcff]", lambda found: chr(ord(found[0]) - 0xDC00), value)
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def toml_key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else toml_value(name)


def toml_text(table: Table, comments: Mapping[Place, Sequence[str]], place: Place = ()) -> str:
    """The table at `place`, and then those inside it. A comment goes above what it is on."""

    def comment_on(place: Place) -> str:
        # A comment may quote a file's name, and a line break in that must not end it.
        lines = [toml_value(line)[1:-1].replace('\\"', '"') for line in comments.get(place, ())]
        return "".join(f"# {line}\n" for line in lines)

    keys, inner_tables = "", ""
    for key, value in table.items():
        # Tables get a heading down to [legs.NAME]. Deeper ones, such as `terms`, go on a line.
        if isinstance(value, Mapping) and len(place) < 2:
            inner_tables += toml_text(value, comments, (*place, key))
        elif key == "notes" and not place and isinstance(value, list):
            inner_tables += f"\n{comment_on((key,))}"
            for note in value:
                inner_tables += f"[[notes]]\n{toml_text(note, {})}\n"
        else:
            keys += f"{comment_on((*place, key))}{toml_key(key)} = {toml_value(value)}\n"
    heading = ""
    if place and (keys or not inner_tables):
        heading = f"\n{comment_on(place)}[{'.'.join(map(toml_key, place))}]\n"
    return heading + keys + inner_tables
