"""One pluggy manager for a set of plugins, and what its hooks return.

pluggy joins the results of a hook, and lets an exception in one plugin end the whole call. So
each hook function is registered inside a thin relay, with the same marks, which notes whose
objects are whose and whose fault an exception is.
"""

import contextlib
import types
from collections import defaultdict
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any, Generic, NamedTuple, TypeVar

import pluggy

from alchemcore import hookspecs
from alchemcore._plugins.contract import ROLES, aliases_of, contract_fault
from alchemcore._plugins.discovery import GROUP, Plugin
from alchemcore._plugins.faults import describe_error
from alchemcore.errors import PluginError

T = TypeVar("T")
HookResults = list[list[object]]  # as pluggy joins them: a list for each plugin


class Provided(NamedTuple, Generic[T]):
    """One parser, estimator or the like, with the plugin that it came from."""

    name: str
    value: T
    plugin: Plugin


class Clash(NamedTuple):
    """Two plugins give one name. The one that pluggy calls first keeps it."""

    role: str
    name: str
    kept: Plugin
    dropped: Plugin

    def __str__(self) -> str:
        return (
            f"{self.kept} and {self.dropped} both provide the {self.role} {self.name!r}, and only "
            "the first is used"
        )


class _Fault(Exception):
    def __init__(self, plugin: Plugin, cause: str) -> None:
        super().__init__(cause)
        self.plugin = plugin


class LoadedPlugins:
    """What some plugins provide. They are given in the order in which pluggy is to call them.

    A plugin that breaks the contract is marked as failed, and the rest are loaded without it.
    """

    def __init__(self, plugins: Sequence[Plugin]) -> None:
        self.plugins = list(plugins)
        while True:
            try:
                self._load()
                return
            except _Fault as fault:
                position = self.plugins.index(fault.plugin)
                self.plugins[position] = replace(fault.plugin, failure=str(fault))

    def _load(self) -> None:
        self.manager = pluggy.PluginManager(GROUP)
        self.manager.add_hookspecs(hookspecs)
        self.provided: dict[str, list[Provided[Any]]] = {}
        self.clashes: list[Clash] = []
        self._owners: dict[int, tuple[object, Plugin]] = {}
        self._returned_by: dict[int, list[Plugin]] = defaultdict(list)  # two may return one object
        for plugin in reversed(self.plugins):  # pluggy calls the last one first
            if not plugin.failure:
                with _faults_of(plugin):
                    self._register(plugin)
        for role in ROLES:
            self.provided[role] = self._call_hook(role)

    def _register(self, plugin: Plugin) -> None:
        declared = getattr(plugin.hooks, "ALCHEMCORE_API", hookspecs.API_VERSION)
        if declared != hookspecs.API_VERSION:
            raise PluginError(
                f"plugin {plugin.name!r} was written for plugin API {declared!r}, but this "
                f"alchemcore has API {hookspecs.API_VERSION}; install releases of the two that "
                "match"
            )
        relays = {}
        for attribute in dir(plugin.hooks):
            if attribute.startswith("__"):  # half of a module's names, and each look is slow
                continue
            marks = self.manager.parse_hookimpl_opts(plugin.hooks, attribute)
            if marks is not None:
                relays[attribute] = self._relay(plugin, attribute, marks)
        if not relays:
            raise PluginError(
                f"plugin {plugin.name!r} has no hook marked with @alchemcore.hookimpl"
            )
        holder = types.ModuleType(plugin.name)
        vars(holder).update(relays)
        taken = self.manager.has_plugin(plugin.name)
        self.manager.register(holder, str(plugin) if taken else plugin.name)
        self.manager.check_pending()

    def _relay(
        self, plugin: Plugin, attribute: str, marks: pluggy.HookimplOpts
    ) -> Callable[[], object]:
        function = getattr(plugin.hooks, attribute)
        role = (marks.get("specname") or attribute).removeprefix("alchemcore_").removesuffix("s")

        def plain() -> list[object] | None:
            with _faults_of(plugin):
                offered = function()
                if offered is None:
                    return None
                values = self._claim(plugin, role, offered)
                for value in values:
                    self._returned_by[id(value)].append(plugin)
                return values

        def wrapper() -> Generator[None, HookResults, HookResults]:
            with _faults_of(plugin):
                results = yield from function()
                return [self._claim(plugin, role, offered) for offered in results]

        def old_style_wrapper() -> Generator[None, pluggy.Result[HookResults], None]:
            with _faults_of(plugin):
                steps = function()
                next(steps)
            outcome = yield
            try:
                with _faults_of(plugin):
                    with contextlib.suppress(StopIteration):
                        steps.send(outcome)
                    results = outcome.get_result()
                    outcome.force_result([self._claim(plugin, role, part) for part in results])
            except _Fault as fault:
                outcome.force_exception(fault)

        relay: Callable[[], object] = plain
        if marks.get("wrapper"):
            relay = wrapper
        elif marks.get("hookwrapper"):
            relay = old_style_wrapper
        return hookspecs.hookimpl(**marks)(relay)

    def _claim(self, plugin: Plugin, role: str, offered: Iterable[object]) -> list[object]:
        """Check the objects that no earlier plugin returned, and note them as this one's."""
        values = list(offered)
        for value in values:
            if id(value) not in self._owners:
                if fault := contract_fault(role, value):
                    raise PluginError(
                        f"plugin {plugin.name!r} gave the {role} {value!r}, which {fault}"
                    )
                self._owners[id(value)] = (value, plugin)
        return values

    def _call_hook(self, role: str) -> list[Provided[Any]]:
        self._owners.clear()
        self._returned_by.clear()
        provided = []
        holders: dict[str, Plugin] = {}
        for offered in getattr(self.manager.hook, f"alchemcore_{role}s")():
            for value in offered:
                in_turn = self._returned_by[id(value)]
                plugin = in_turn.pop(0) if in_turn else self._owners[id(value)][1]
                names = [value.name, *aliases_of(value)]
                if taken := [name for name in names if name in holders]:
                    self.clashes.append(Clash(role, taken[0], holders[taken[0]], plugin))
                else:
                    holders.update(dict.fromkeys(names, plugin))
                    provided.append(Provided(value.name, value, plugin))
        return provided


@contextlib.contextmanager
def _faults_of(plugin: Plugin) -> Iterator[None]:
    try:
        yield
    except _Fault:  # that of a plugin inside this wrapper
        raise
    except PluginError as error:
        raise _Fault(plugin, str(error)) from error
    except (Exception, SystemExit) as error:
        raise _Fault(plugin, f"plugin {plugin.name!r} raised {describe_error(error)}") from error
