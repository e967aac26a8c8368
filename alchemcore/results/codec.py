"""Typed results to and from JSON's dicts and lists, by the fields of their dataclasses."""

import dataclasses
import enum
import functools
import math
import types
import typing
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import numpy as np

from alchemcore.data import Advice, Finding, Floats, frozen_array
from alchemcore.data.sentences import Quantity, Sentence, energy_text
from alchemcore.errors import CoreError, ParseError
from alchemcore.units import Energy

Json = Any
"""A value that JSON can hold."""
JsonObject = dict[str, Json]
T = TypeVar("T")
ENERGY_MARK = "$kT"
"""In the store, an `Energy` is an object with this one key."""
_PARTS = "message_parts"


def in_json(key: str = "", only_with: str = "", inline: bool = False) -> dict[str, object]:
    """The metadata of a field that JSON does not simply hold under its name.

    Args:
        key: Its key, if that is not its name.
        only_with: It is left out where the field of this name is None.
        inline: Its own keys stand among those of the object that holds it.
    """
    return {"key": key, "only_with": only_with, "inline": inline}


def energy(value: float | None) -> Energy | None:
    """None for what is unknown or not finite, as JSON has no NaN."""
    return None if value is None or not math.isfinite(value) else Energy(value)


def plain(value: object, convert: Callable[[Energy], Json] = Energy) -> Json:
    """A plugin's own data as strict JSON holds it, with `convert` applied to each `Energy`.

    Raises:
        TypeError: It holds something else.
    """
    if value is None or type(value) in (str, int, bool):
        return value
    if isinstance(value, Sentence):
        return str(value)
    if isinstance(value, float):
        if not math.isfinite(value):
            return None
        return convert(value) if isinstance(value, Energy) else float(value)
    if isinstance(value, Mapping):
        if ENERGY_MARK in value:
            raise TypeError(f"the key {ENERGY_MARK!r} is reserved")
        return {str(key): plain(inner, convert) for key, inner in value.items()}
    if isinstance(value, list | tuple):
        return [plain(inner, convert) for inner in value]
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist(), convert)
    if isinstance(value, enum.Enum):
        return plain(value.value, convert)
    raise TypeError(f"JSON cannot hold a {type(value).__name__}")


def to_json(value: object, convert: Callable[[Energy], Json] = float) -> Json:
    """A typed result as dicts and lists, with `convert` applied to each `Energy`."""
    if isinstance(value, float):  # the commonest by far
        return plain(value, convert)
    if isinstance(value, Finding):
        words = {"message": str(value.text), "remedy": value.remedy, "topic": value.topic}
        effect = {} if value.effect_kt is None else {"effect_kt": value.effect_kt}
        return {**value._asdict(), **words, **effect, **_parts_of(value.message)}
    if isinstance(value, Advice):
        return {**plain(value._asdict(), convert), **_parts_of(value.message)}
    if isinstance(value, tuple):
        return [to_json(inner, convert) for inner in value]
    if isinstance(value, np.ndarray):
        return value.tolist()
    if not dataclasses.is_dataclass(value):
        return plain(value, convert)
    record: JsonObject = {}
    for field in dataclasses.fields(value):
        needed = field.metadata.get("only_with")
        if needed and getattr(value, needed) is None:
            continue
        converted = to_json(getattr(value, field.name), convert)
        if field.metadata.get("inline"):
            record.update(converted)
        else:
            record[field.metadata.get("key") or field.name] = converted
    return record


def _parts_of(message: str) -> JsonObject:
    """The key that lets a saved message change its unit. One without energies needs none."""
    if not isinstance(message, Sentence):
        return {}
    parts = [part._asdict() if isinstance(part, Quantity) else part for part in message.parts]
    return {_PARTS: parts}


def scaled(value: T, factor: float) -> T:
    """A typed result with each `Energy` in it multiplied by `factor`."""
    changed: Any = value
    if isinstance(value, Energy):
        changed = Energy(float(value) * factor)
    elif isinstance(value, Advice):
        changed = value._replace(data=scaled(value.data, factor))
    elif isinstance(value, tuple | list) and not isinstance(value, Finding):
        changed = type(value)(scaled(inner, factor) for inner in value)
    elif isinstance(value, dict):
        changed = {key: scaled(inner, factor) for key, inner in value.items()}
    elif dataclasses.is_dataclass(value):
        names = [field.name for field in dataclasses.fields(value) if field.init]
        changed = dataclasses.replace(
            changed, **{name: scaled(getattr(value, name), factor) for name in names}
        )
    result: T = changed
    return result


def from_json(cls: type[T], data: Json, place: str) -> T:
    """Build a typed result. Keys that it has no field for are passed over.

    Raises:
        ParseError: A key is missing, or a value has the wrong type. It names the key.
    """
    result: T = _decode(cls, data, place)
    return result


def _decode(hint: Any, data: Json, place: str) -> Any:
    origin, arguments = typing.get_origin(hint), typing.get_args(hint)
    if hint is Any or (hint is type(None) and data is None):
        return data
    if hint in (float, Energy) and isinstance(data, int | float) and not isinstance(data, bool):
        if abs(data) < 1e300:
            return hint(data)
    elif (hint in (str, int, bool) and type(data) is hint) or (
        origin is typing.Literal and data in arguments
    ):
        return data
    elif origin in (typing.Union, types.UnionType):
        return _decode_union(arguments, data, place)
    elif hint == Floats and isinstance(data, list):
        return _named(place, lambda: frozen_array(data, "the matrix", ndim=2))
    elif origin is tuple and isinstance(data, list):
        return tuple(_decode(arguments[0], x, f"{place}[{k}]") for k, x in enumerate(data))
    elif isinstance(data, dict):
        if origin is Mapping:
            return {key: _decode(arguments[1], x, f"{place}.{key}") for key, x in data.items()}
        if hint is Finding:
            return _decode_finding(data, place)
        if hint is Advice:
            code, message = (_value(str, data, key, place) for key in ("code", "message"))
            return Advice(code, _decode_parts(data, place) or message, data.get("data", {}))
        if dataclasses.is_dataclass(hint):
            return _decode_fields(hint, data, place)
    raise ParseError(f"{place}: did not expect {repr(data)[:60]}")


def _decode_union(choices: tuple[Any, ...], data: Json, place: str) -> Any:
    if data is None and type(None) in choices:
        return None
    choices = tuple(choice for choice in choices if choice is not type(None))
    is_list = isinstance(data, list)
    alike = [choice for choice in choices if (typing.get_origin(choice) is tuple) == is_list]
    return _decode((alike or choices)[0], data, place)


def _named(place: str, build: Callable[[], T]) -> T:
    try:
        return build()
    except CoreError as error:
        raise ParseError(f"{place}: {error}") from error


def _value(hint: Any, data: JsonObject, key: str, place: str) -> Any:
    if key not in data:
        raise ParseError(f"{place}: the key {key!r} is missing")
    return _decode(hint, data[key], f"{place}.{key}")


def _decode_finding(data: JsonObject, place: str) -> Finding:
    known = {"place": "", "remedy": "", "topic": "", **data}
    keys = ("code", "message", "severity", "place", "remedy", "topic")
    code, text, severity, where, remedy, topic = (_value(str, known, key, place) for key in keys)
    if remedy:  # the key `message` holds `Finding.text`, which ends with the remedy
        text = text.removesuffix(f"; {remedy}")
    message = _decode_parts(data, place) or text
    effect = _decode(float | None, data.get("effect_kt"), f"{place}.effect_kt")
    return _named(place, lambda: Finding(code, message, severity, where, remedy, topic, effect))


def _decode_parts(data: JsonObject, place: str) -> Sentence | None:
    """The message with its energies, if it has any. Releases before 0.3.0 saved only the words."""
    if _PARTS not in data:
        return None
    parts = []
    for number, part in enumerate(_value(tuple[Any, ...], data, _PARTS, place)):
        where = f"{place}.{_PARTS}[{number}]"
        if isinstance(part, dict):
            given = {key: _value(hint, part, key, where) for key, hint in _hints(Quantity).items()}
            parts.append(_named(where, functools.partial(energy_text, **given)))
        else:
            parts.append(_decode(str, part, where))
    return Sentence(*parts)


_hints = functools.cache(typing.get_type_hints)


def _decode_fields(cls: Any, data: JsonObject, place: str) -> Any:
    fields = {field.metadata.get("key") or field.name: field for field in dataclasses.fields(cls)}
    values = {}
    for key, field in fields.items():
        hint = _hints(cls)[field.name]
        required = field.default is field.default_factory is dataclasses.MISSING
        if field.metadata.get("inline"):
            others = {name: value for name, value in data.items() if name not in fields}
            values[field.name] = _decode(hint, others, place)
        elif field.init and (key in data or required):
            values[field.name] = _value(hint, data, key, place)
    return cls(**values)
