"""Finding plugins by entry point, and holding what they return to the contract."""

import contextlib
import functools
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import pluggy

from alchemcore import hookspecs
from alchemcore._entry_points import find_entry_points
from alchemcore.errors import CoreError, PluginError
from alchemcore.options import NoOptions, describe_options

GROUP = "alchemcore"
_METHODS = {
    "parser": ("detect", "read"),
    "observable": ("__call__",),
    "estimator": ("fit",),
    "writer": ("write",),
}
KINDS = tuple(_METHODS)
_COMMANDS = ("run", "plugins", "init", "analyze")


class Plugin(NamedTuple):
    """A plugin, with what it provides or why it could not be loaded."""

    name: str
    distribution: tuple[str, str] | None = None
    provides: tuple[tuple[str, Any], ...] = ()
    failure: str = ""

    @property
    def origin(self) -> tuple[str | None, str | None]:
        """The name and version of its distribution; None for one registered by hand."""
        return self.distribution or (None, None)

    def __str__(self) -> str:
        name, version = self.origin
        return f"plugin {self.name!r}" + (f" ({name} {version})" if name else "")


@functools.cache
def installed_plugins() -> tuple[Plugin, ...]:
    """Every plugin in the entry-point group. One that fails to load stops no other."""
    plugins = []
    # A plugin installed both alone and in the bundle is announced twice, and is one plugin.
    for _, point in sorted({point.value: point for point in find_entry_points(GROUP)}.items()):
        try:
            plugins.append(load_plugin(point.load(), point.name, point.distribution))
        except (Exception, SystemExit) as error:
            cause = str(error) if isinstance(error, PluginError) else describe_error(error)
            plugins.append(Plugin(point.name, point.distribution, failure=cause))
    return tuple(plugins)


def load_plugin(plugin: object, name: str, distribution: tuple[str, str] | None = None) -> Plugin:
    """Call the hooks of one plugin, and check each object that they return."""
    declared = getattr(plugin, "ALCHEMCORE_API", hookspecs.API_VERSION)
    if declared != hookspecs.API_VERSION:
        raise PluginError(
            f"plugin {name!r} was written for plugin API {declared!r}, but this alchemcore has "
            f"API {hookspecs.API_VERSION}; install releases of the two that match"
        )
    manager = pluggy.PluginManager(GROUP)
    manager.add_hookspecs(hookspecs)
    with blame(f"plugin {name!r}"):
        manager.register(plugin, name)
        manager.check_pending()
        provides = tuple(
            (kind, item)
            for kind in KINDS
            for items in getattr(manager.hook, f"alchemcore_{kind}s")()
            for item in items
        )
        if not manager.get_hookcallers(plugin):
            raise PluginError(f"plugin {name!r} has no hook marked with @alchemcore.hookimpl")
        for kind, item in provides:
            if fault := contract_fault(kind, item):
                raise PluginError(f"plugin {name!r} gave the {kind} {item!r}, which {fault}")
    return Plugin(name, distribution, provides)


def contract_fault(kind: str, item: Any) -> str:
    """What keeps `item` from being registered; empty if nothing does."""
    name = getattr(item, "name", None)
    if not isinstance(name, str) or not re.fullmatch(r"[a-z0-9][a-z0-9_-]*", name):
        return "needs a `name` of lower-case letters, digits, '-' and '_'"
    if kind == "estimator":
        if not (isinstance(item, type) and issubclass(item, hookspecs.Estimator)):
            return "is not a subclass of alchemcore.Estimator"
        if not isinstance(getattr(item, "takes", None), str):
            return "does not say what kind of data it `takes`"
        if name in _COMMANDS:
            return f"has the name of the command {name!r}"
    elif isinstance(item, type):
        return "is a class; return an instance of it"
    for method in _METHODS[kind]:
        if not callable(getattr(item, method, None)):
            return f"has no method `{method}`"
    describe_options(options_of(item))
    return ""


def options_of(item: Any) -> type:
    options: type = getattr(item, "Options", NoOptions)
    return options


def summary_of(item: Any) -> str:
    return (item.__doc__ or "").strip().split("\n")[0]


def describe_error(error: BaseException) -> str:
    return f"{type(error).__name__}: {error}"


@contextlib.contextmanager
def blame(who: str) -> Iterator[None]:
    """Turn an unexpected exception in a plugin's code into an error that names the plugin."""
    try:
        yield
    except (CoreError, MemoryError):
        raise
    except Exception as error:
        raise PluginError(f"{who} raised {describe_error(error)}") from error


def expect(value: Any, kind: type, who: str) -> None:
    if not isinstance(value, kind):
        raise PluginError(f"{who} returned {type(value).__name__}, not {kind.__name__}")
