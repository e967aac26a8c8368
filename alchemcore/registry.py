"""The registered parsers, observables, estimators and writers, each a mapping by name.

```python
from alchemcore import registry

list(registry.estimators)
```
"""

import contextlib
from collections.abc import Iterable, Iterator, Mapping
from contextvars import ContextVar
from typing import Any, TypeVar

from alchemcore._loading import Plugin, installed_plugins, load_plugin
from alchemcore.errors import ConfigError, PluginError
from alchemcore.hookspecs import Estimator, Observable, Parser, Writer
from alchemcore.text import suggest

__all__ = ["estimators", "failures", "isolated", "observables", "parsers", "register", "writers"]

T = TypeVar("T")
_shared: list[Plugin] = []
_active: ContextVar[list[Plugin] | None] = ContextVar("alchemcore_plugins", default=None)


def active_plugins() -> list[Plugin]:
    private = _active.get()
    if private is not None:
        return private
    if not _shared:
        _shared[:] = installed_plugins()
    return _shared


class UnknownName(ConfigError, KeyError):
    """No plugin provides the name. It is a `KeyError` too, as a mapping's users expect."""

    def __str__(self) -> str:
        return str(self.args[0])


class _Table(Mapping[str, T]):
    def __init__(self, kind: str) -> None:
        self._kind = kind

    def _entries(self) -> list[tuple[Plugin, Any]]:
        return [
            (plugin, item)
            for plugin in active_plugins()
            for kind, item in plugin.provides
            if kind == self._kind
        ]

    def _claim(self, name: str) -> tuple[Plugin, T]:
        claims = [
            (plugin, item)
            for plugin, item in self._entries()
            if name == item.name or name in getattr(item, "aliases", ())
        ]
        if len(claims) > 1:
            raise PluginError(
                f"{claims[0][0]} and {claims[1][0]} both provide the {self._kind} {name!r}; "
                "uninstall one, or list it under `[plugins] disable`"
            )
        if not claims:
            broken = "".join(f" ({who} failed to load: {why})" for who, why in failures().items())
            raise UnknownName(f"unknown {self._kind} {name!r}; {suggest(str(name), self)}{broken}")
        return claims[0]

    def plugin(self, name: str) -> Plugin:
        return self._claim(name)[0]

    def __getitem__(self, name: str) -> T:
        return self._claim(name)[1]

    def __iter__(self) -> Iterator[str]:
        return iter(sorted({item.name for _, item in self._entries()}))

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def __repr__(self) -> str:
        return f"<{self._kind}s: {', '.join(self)}>"


parsers: _Table[Parser] = _Table("parser")
observables: _Table[Observable] = _Table("observable")
estimators: _Table[type[Estimator[Any]]] = _Table("estimator")
writers: _Table[Writer] = _Table("writer")


def failures() -> dict[str, str]:
    """Why each plugin that could not be loaded failed, by its name."""
    return {plugin.name: plugin.failure for plugin in active_plugins() if plugin.failure}


def register(plugin: object, name: str | None = None) -> None:
    """Add a module or object that has hooks, as from a notebook.

    Registering under the same `name` again replaces it, so a cell can be run twice. The default
    name is that of the module or class.

    Raises:
        PluginError: It breaks the contract, or claims a name that another plugin has.
    """
    loaded = load_plugin(plugin, name or getattr(plugin, "__name__", type(plugin).__name__))
    plugins = active_plugins()
    updated = [p for p in plugins if p.name != loaded.name or p.distribution] + [loaded]
    with _using(updated):
        for kind, item in loaded.provides:
            _Table(kind).plugin(item.name)
    plugins[:] = updated


@contextlib.contextmanager
def _using(plugins: list[Plugin]) -> Iterator[None]:
    token = _active.set(plugins)
    try:
        yield
    finally:
        _active.reset(token)


@contextlib.contextmanager
def isolated(*plugins: object, disable: Iterable[str] = (), inherit: bool = True) -> Iterator[None]:
    """Use a private registry inside a `with` block. Changes to it end with the block.

    Args:
        plugins: Plugins to register in it.
        disable: Names of plugins to leave out, as `alchemcore plugins` lists them.
        inherit: Start from the current plugins; if false, from none.
    """
    current = active_plugins() if inherit else []
    names, unwanted = [plugin.name for plugin in current], list(disable)
    for name in unwanted:
        if name not in names:
            raise ConfigError(f"unknown plugin {name!r}; {suggest(name, names)}")
    with _using([plugin for plugin in current if plugin.name not in unwanted]):
        for plugin in plugins:
            register(plugin)
        yield
