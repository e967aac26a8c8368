"""Options dataclasses: the one source of flags, TOML keys, defaults and help."""

import dataclasses
import enum
import functools
import math
import numbers
import types
import typing
from collections.abc import Iterable, Mapping
from typing import Any, TypeVar

from alchemcore.errors import ConfigError, PluginError
from alchemcore.text import suggest

T = TypeVar("T")
_TYPE_NAMES = {bool: "true or false", int: "a whole number", float: "a number", str: "text"}


def option(
    default: Any, help: str, *, minimum: float | None = None, above: float | None = None
) -> Any:
    """Declare a field of an options dataclass.

    The field's type may be `bool`, `int`, `float`, `str`, a `Literal` or `StrEnum` of names, a
    `tuple[X, ...]` of one of those, or any of them `| None`.

    Args:
        default: The value when the user gives none.
        help: One sentence, shown by `--help` and `alchemcore plugins`.
        minimum: The lowest number allowed.
        above: A number that the value must exceed.
    """
    return dataclasses.field(
        default=default, metadata={"help": help, "minimum": minimum, "above": above}
    )


@dataclasses.dataclass(frozen=True)
class NoOptions:
    """The options of a plugin that has none."""


class OptionSpec(typing.NamedTuple):
    """One field of an options dataclass, with its annotation taken apart."""

    name: str
    type: type
    choices: tuple[str, ...] = ()
    many: bool = False
    optional: bool = False
    default: Any = None
    help: str = ""
    minimum: float | None = None
    above: float | None = None

    def convert(self, value: Any, place: str) -> Any:
        """Check `value`, and return it in the field's type. Errors start with `place`."""
        if value is None and self.optional:
            return None
        if not self.many:
            return self._convert_one(value, place)
        if isinstance(value, str | Mapping) or not isinstance(value, Iterable):
            raise ConfigError(f"{place}: expected a list, got {value!r}")
        return tuple(self._convert_one(item, place) for item in value)

    def _convert_one(self, value: Any, place: str) -> Any:
        if self.choices:
            if not isinstance(value, str) or value.lower() not in self.choices:
                hint = suggest(str(value), self.choices)
                raise ConfigError(f"{place}: unknown choice {value!r}; {hint}")
            return self.type(value.lower())
        accepted = {int: numbers.Integral, float: numbers.Real}.get(self.type, self.type)
        if not isinstance(value, accepted) or (isinstance(value, bool) and self.type is not bool):
            raise ConfigError(f"{place}: expected {_TYPE_NAMES[self.type]}, got {value!r}")
        number: Any = value
        if self.type in (int, float) and not (abs(number) < 1e300 and math.isfinite(number)):
            raise ConfigError(f"{place}: expected a finite number, got {value!r}")
        if self.minimum is not None and number < self.minimum:
            raise ConfigError(f"{place}: must be at least {self.minimum:g}, got {value!r}")
        if self.above is not None and number <= self.above:
            raise ConfigError(f"{place}: must be more than {self.above:g}, got {value!r}")
        return self.type(value)


@functools.cache
def describe_options(cls: type) -> tuple[OptionSpec, ...]:
    """The fields of an options dataclass."""
    if not dataclasses.is_dataclass(cls):
        raise PluginError(f"{cls!r} is not a dataclass, so it cannot hold options")
    hints = typing.get_type_hints(cls)
    return tuple(_describe(cls, field, hints[field.name]) for field in dataclasses.fields(cls))


def _describe(cls: type, field: "dataclasses.Field[Any]", hint: Any) -> OptionSpec:
    place = f"option {field.name!r} of {cls.__name__}"
    optional = typing.get_origin(hint) in (typing.Union, types.UnionType)
    if optional:
        kinds = [kind for kind in typing.get_args(hint) if kind is not type(None)]
        hint = kinds[0] if len(kinds) == 1 else hint
    many = typing.get_origin(hint) is tuple
    if many:
        hint = typing.get_args(hint)[0]
    choices: tuple[str, ...] = ()
    if typing.get_origin(hint) is typing.Literal:
        hint, choices = str, typing.get_args(hint)
    elif isinstance(hint, type) and issubclass(hint, enum.StrEnum):
        choices = tuple(member.value for member in hint)
    elif hint not in _TYPE_NAMES:
        raise PluginError(f"{place} has the type {hint!r}, which TOML and flags cannot give")
    if field.default is dataclasses.MISSING:
        raise PluginError(f"{place} has no default")
    known = {key: field.metadata[key] for key in OptionSpec._fields[-3:] if key in field.metadata}
    return OptionSpec(field.name, hint, choices, many, optional, field.default, **known)


def check_keys(given: Iterable[str], valid: Iterable[str], prefix: str) -> None:
    """Refuse the first key that is not valid, and name the nearest one that is."""
    names = list(valid)
    for key in given:
        if key not in names:
            raise ConfigError(f"{prefix}{key}: unknown key; {suggest(key, names)}")


def build_options(cls: type[T], values: Mapping[str, Any], prefix: str = "") -> T:
    """An instance of the options dataclass `cls`, with every key and value checked."""
    specs = {spec.name: spec for spec in describe_options(cls)}  # type: ignore[arg-type]
    check_keys(values, specs, prefix)
    return cls(**{key: specs[key].convert(value, prefix + key) for key, value in values.items()})


def option_values(options: Any) -> dict[str, Any]:
    """The fields of an options object, by name."""
    return {field.name: getattr(options, field.name) for field in dataclasses.fields(options)}


def merge_options(cls: type[T], options: T | None, values: Mapping[str, Any]) -> T:
    """`options`, or the defaults, with keyword overrides: the form that Python callers use."""
    if options is not None and not isinstance(options, cls):
        raise ConfigError(f"expected {cls.__name__}, got {type(options).__name__}")
    return build_options(cls, {**({} if options is None else option_values(options)), **values})
