"""Alchemical free energies, with an error bar and a verdict.

`__init__.pyi` lists the names. Each is imported when it is first used, so that a command pays only
for what it needs.
"""

import ast
import importlib
import os


def _modules_by_name() -> dict[str, str]:
    with open(os.path.join(os.path.dirname(__file__), "__init__.pyi"), encoding="utf-8") as stub:
        imports = ast.parse(stub.read()).body
    return {alias.name: line.module for line in imports for alias in line.names}


_HOMES = _modules_by_name()
# A star import leaves out the submodules, as `io` would hide Python's own.
__all__ = ["registry", *(name for name, home in _HOMES.items() if home != __name__)]


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'alchemcore' has no attribute {name!r}")
    if _HOMES[name] == __name__:
        return importlib.import_module(f"{__name__}.{name}")
    globals()[name] = getattr(importlib.import_module(_HOMES[name]), name)
    return globals()[name]


def __dir__() -> list[str]:
    return __all__
