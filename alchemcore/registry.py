"""What the plugins provide: a mapping by name for each hook.

Examples:
    >>> from alchemcore import registry
    >>> registry.estimators["mbar"].takes
    'u_nk'
"""

import contextlib
import functools
from collections.abc import Iterable, Iterator, Mapping
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any, TypeVar

from alchemcore._plugins.contract import ROLES, aliases_of
from alchemcore._plugins.discovery import Plugin, installed_plugins
from alchemcore._plugins.manager import Clash, LoadedPlugins, Provided
from alchemcore.data import DataKind
from alchemcore.data.kinds import CORE_KINDS, undeclared_kind
from alchemcore.errors import ConfigError, PluginError
from alchemcore.hookspecs import (
    Check,
    Combiner,
    Command,
    Correction,
    Estimator,
    Executor,
    Figure,
    Layout,
    Observable,
    Parser,
    Writer,
)
from alchemcore.text import suggest

__all__ = [
    "checks",
    "combiners",
    "commands",
    "corrections",
    "data_kinds",
    "estimators",
    "executors",
    "failures",
    "figures",
    "isolated",
    "layouts",
    "observables",
    "parsers",
    "register",
    "writers",
]

T = TypeVar("T")


@dataclass
class _Registry:
    loaded: LoadedPlugins
    # The plugin that would have given each role and name, had it not been disabled.
    disabled: Mapping[tuple[str, str], str] = field(default_factory=dict)


_private: ContextVar[_Registry | None] = ContextVar("alchemcore_plugins", default=None)


@functools.cache
def _shared() -> _Registry:
    return _Registry(LoadedPlugins(installed_plugins()))


def _current() -> _Registry:
    return _private.get() or _shared()


def active_plugins() -> list[Plugin]:
    return list(_current().loaded.plugins)


def clashes() -> list[Clash]:
    return list(_current().loaded.clashes)


class UnknownName(ConfigError, KeyError):
    """No plugin provides the name. It is a `KeyError` too, as a mapping's users expect."""

    def __str__(self) -> str:
        return str(self.args[0])


class _Table(Mapping[str, T]):
    """One hook's objects. Iterating gives their names in alphabetical order."""

    def __init__(self, role: str) -> None:
        self.role = role

    def provided(self) -> list[Provided[T]]:
        return list(_current().loaded.provided[self.role])

    def in_order(self) -> list[T]:
        """The objects in the order in which pluggy called their hooks, and in which they act."""
        return [entry.value for entry in self.provided()]

    def _find(self, name: str) -> Provided[T]:
        for entry in self.provided():
            if name == entry.name or name in aliases_of(entry.value):
                return entry
        hint = why_absent(self.role, name) or suggest(str(name), self) + failed_to_load()
        raise UnknownName(f"unknown {self.role} {name!r}; {hint}")

    def plugin(self, name: str) -> Plugin:
        return self._find(name).plugin

    def __getitem__(self, name: str) -> T:
        return self._find(name).value

    def __iter__(self) -> Iterator[str]:
        return iter(sorted(entry.name for entry in self.provided()))

    def __len__(self) -> int:
        return len(self.provided())

    def __repr__(self) -> str:
        return f"<{self.role}s: {', '.join(self)}>"


parsers: _Table[Parser] = _Table("parser")
data_kinds: _Table[DataKind] = _Table("data_kind")
observables: _Table[Observable] = _Table("observable")
estimators: _Table[type[Estimator[object]]] = _Table("estimator")
checks: _Table[Check[object]] = _Table("check")
figures: _Table[Figure[object]] = _Table("figure")
writers: _Table[Writer] = _Table("writer")
layouts: _Table[Layout[Any]] = _Table("layout")
corrections: _Table[Correction[Any]] = _Table("correction")
combiners: _Table[Combiner[Any]] = _Table("combiner")
commands: _Table[Command[Any]] = _Table("command")
executors: _Table[Executor[Any]] = _Table("executor")
TABLES: tuple[_Table[Any], ...] = tuple(_Table(role) for role in ROLES)


def kind_of(name: str, example: object = None) -> DataKind:
    """The description of a kind of data. `example` is a record of it, if one is at hand."""
    for kind in (*CORE_KINDS, *data_kinds.in_order()):
        if kind.name == name:
            return kind
    return undeclared_kind(name, example)


def failures() -> dict[str, str]:
    """Why each plugin that could not be loaded failed, by its name."""
    return {plugin.name: plugin.failure for plugin in active_plugins() if plugin.failure}


def failed_to_load() -> str:
    """The end of a message on a missing name, which a broken plugin may have been meant to give."""
    return "".join(f" ({who} failed to load: {why})" for who, why in failures().items())


def why_absent(role: str, name: str | None = None) -> str:
    """That a disabled plugin has this name, or any object of this role; else empty."""
    for (own_role, own_name), plugin in _current().disabled.items():
        if own_role == role and name in (None, own_name):
            return f"it comes with the plugin {plugin!r}, which is disabled"
    return ""


def register(plugin: object, name: str | None = None) -> None:
    """Add a module or object that has hooks, as from a notebook.

    Registering under the same `name` again replaces it, so a cell can be run twice. The default
    name is that of the module or class. As in pluggy, its hooks are called before earlier ones'.

    Raises:
        PluginError: It breaks the contract, or claims a name that another plugin has.
    """
    added = Plugin(name or str(getattr(plugin, "__name__", type(plugin).__name__)), plugin)
    current = _current()
    kept = [p for p in current.loaded.plugins if p.name != added.name or p.distribution]
    loaded = LoadedPlugins([added, *kept])
    if failure := loaded.plugins[0].failure:
        raise PluginError(failure)
    for clash in loaded.clashes:
        if added in (clash.kept, clash.dropped):
            other = clash.dropped if clash.kept is added else clash.kept
            raise PluginError(
                f"{other} and {added} both provide the {clash.role} {clash.name!r}; rename it, or "
                "disable the first"
            )
    current.loaded = loaded


@contextlib.contextmanager
def isolated(*plugins: object, disable: Iterable[str] = (), inherit: bool = True) -> Iterator[None]:
    """Use a private registry inside a `with` block. Changes to it end with the block.

    Args:
        plugins: Plugins to register in it.
        disable: Names of plugins to leave out, as `alchemcore plugins` lists them.
        inherit: Start from the current plugins; if false, from none.

    Examples:
        >>> with isolated(disable=["exp"]):
        ...     "dexp" in estimators
        False
    """
    loaded = _current().loaded if inherit else LoadedPlugins([])
    names, unwanted = [plugin.name for plugin in loaded.plugins], list(disable)
    for name in unwanted:
        if name not in names:
            raise ConfigError(f"unknown plugin {name!r}; {suggest(name, names)}")
    disabled = dict(_current().disabled) if inherit else {}
    for role, provided in loaded.provided.items():
        for entry in provided:
            if entry.plugin.name in unwanted:
                disabled[role, entry.name] = entry.plugin.name
    if unwanted:
        loaded = LoadedPlugins([plugin for plugin in loaded.plugins if plugin.name not in unwanted])
    token = _private.set(_Registry(loaded, disabled))
    try:
        for plugin in plugins:
            register(plugin)
        yield
    finally:
        _private.reset(token)
