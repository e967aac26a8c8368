"""Small steps that every table's reader takes."""

import contextlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import TypeVar

from alchemcore import registry
from alchemcore._toml import Table, toml_value
from alchemcore.errors import ConfigError
from alchemcore.options import (
    OptionSpec,
    Scalar,
    build_options,
    check_keys,
    describe_options,
    option_values,
)

T = TypeVar("T")


def keys_of(cls: type) -> list[str]:
    return [spec.name for spec in describe_options(cls)]


def only(table: Table, keys: Iterable[str]) -> dict[str, object]:
    return {key: table[key] for key in keys if key in table}


def options_among(cls: type[T], table: Table, others: Iterable[str], prefix: str) -> T:
    """The options of a table that also has these `others` keys. One that is idle is refused."""
    check_keys(table, [*others, *keys_of(cls)], prefix)
    options = build_options(cls, only(table, keys_of(cls)), prefix)
    declared: type = cls
    for spec in describe_options(declared):
        if table.get(spec.name) is not None and (why := why_idle(spec, option_values(options))):
            raise ConfigError(f"{prefix}{spec.name}: {why}")
    return options


def why_idle(spec: OptionSpec, values: Table, name_of: Callable[[str], str] = str) -> str:
    """What keeps an option from acting, given the `values` of other settings; else empty."""

    def holds(key: str, wanted: Scalar) -> bool:
        value = values.get(key)
        if wanted is True:
            return value is not None and value is not False
        return value == wanted

    def spelled(key: str, wanted: Scalar) -> str:
        name = name_of(key)
        if wanted is True:
            return f"`{name}`"
        return f"`{name} {wanted}`" if name.startswith("--") else f"`{name} = {toml_value(wanted)}`"

    for key, wanted in spec.scope.unless.items():
        if holds(key, wanted):
            return f"it does not apply with {spelled(key, wanted)}"
    needs = spec.scope.needs.items()
    if needs and not any(holds(key, wanted) for key, wanted in needs):
        return "it needs " + " or ".join(spelled(key, wanted) for key, wanted in needs)
    return ""


def table_at(value: object, place: str) -> Table:
    """`value`, if it is a table. `place` is its key, for the error."""
    if not isinstance(value, Mapping):
        raise ConfigError(f"{place}: expected a table, got {value!r}")
    return value


def number_at(value: object, place: str) -> float:
    return float(OptionSpec("", float).convert(value, place))


def text_at(value: object, place: str) -> str:
    """`value`, if it is text. `place` is its key, for the error."""
    return str(OptionSpec("", str).convert(value, place))


def names_at(value: object, place: str) -> tuple[str, ...]:
    return tuple(OptionSpec("", str, many=True).convert(value, place))


@contextlib.contextmanager
def at_key(place: str) -> Iterator[None]:
    """Put `place` in front of a config error that does not start with it."""
    try:
        yield
    except ConfigError as error:
        if str(error).startswith(place):
            raise
        raise ConfigError(f"{place}: {error}") from error


def refuse_disabled(role: str, keys: Iterable[str], prefix: str) -> None:
    """A key that belongs to a disabled plugin is no misspelling, and must not be called one."""
    for key in keys:
        if why := registry.why_absent(role, key):
            raise ConfigError(f"{prefix}{key}: {why}")
