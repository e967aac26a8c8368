"""Whether things that are to be joined are of one system: files, repeats, legs or edges."""

from collections import defaultdict
from collections.abc import Mapping

from alchemcore.text import some

_SIZE_RATIO = 1.25
System = Mapping[str, str | float]
"""What is known of a run, by name. A number measures its size, and a text is part of its model."""


def clearly_larger(large: float, small: float, ratio: float = _SIZE_RATIO) -> bool:
    """Whether two sizes are too far apart to be those of one system."""
    return large > ratio * small and large - small > 0.05


def differences(systems: Mapping[str, System | None], sizes: bool = True) -> dict[str, str]:
    """For each fact in which these named systems differ, its values and where they are.

    A fact that only one states is no difference. Without `sizes`, only texts are compared.

    Examples:
        >>> differences({"a": {"water": "tip3p", "size": 90}, "b": {"water": "opc", "size": 91}})
        {'water': 'tip3p in a, opc in b'}
    """
    seen: dict[str, dict[str | float, str]] = defaultdict(dict)
    for name, system in systems.items():
        for fact, value in (system or {}).items():
            seen[fact].setdefault(value, name)
    found = {}
    for fact, names in seen.items():
        numbers = [value for value in names if not isinstance(value, str)]
        if not numbers and len(names) > 1:
            found[fact] = some((f"{text} in {name}" for text, name in names.items()), 3)
        elif numbers and sizes and clearly_larger(max(numbers), min(numbers)):
            found[fact] = some(f"{n:g} in {names[n]}" for n in (min(numbers), max(numbers)))
    return found
