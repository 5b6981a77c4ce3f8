"""Dataclasses as nested arrays, numbers and text, which the `uns` of an h5ad file can hold."""

from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from typing import Any, Literal, get_args, get_origin

import numpy as np


def serialise(record: Any) -> dict[str, Any]:
    """Return the fields of a dataclass by name, without those that are None."""
    values = {field.name: getattr(record, field.name) for field in fields(record)}
    return {name: _plain(value) for name, value in values.items() if value is not None}


def deserialise(kind: Any, stored: Mapping[str, Any]) -> Any:
    """Rebuild a dataclass from what `serialise` gave, guided by the types of its fields.

    A field that was not stored gets its default, or None if it may be None.
    """
    values = {}
    for field in fields(kind):
        if field.name in stored:
            values[field.name] = _typed(field.type, stored[field.name])
        elif _is_optional(field.type):
            values[field.name] = None
    return kind(**values)


def _plain(value: Any) -> Any:
    if is_dataclass(value):
        # A class with a format version of its own adds it in `to_dict`.
        return value.to_dict() if hasattr(value, "to_dict") else serialise(value)
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, tuple):  # records that hold only text are stored as columns
        return {
            field.name: np.array([getattr(record, field.name) for record in value], object)
            for field in (fields(value[0]) if value else ())
        }
    return value


def _typed(kind: Any, stored: Any) -> Any:
    origin, arguments = get_origin(kind), get_args(kind)
    if origin is dict:
        return {key: _typed(arguments[1], item) for key, item in stored.items()}
    if origin is tuple:
        rows = zip(*stored.values(), strict=True)
        return tuple(deserialise(arguments[0], dict(zip(stored, row, strict=True))) for row in rows)
    if origin is Literal:
        return str(stored)
    if arguments:  # `X | None`, or a wrapper around X
        return _typed(arguments[0], stored)
    if is_dataclass(kind):
        return kind.from_dict(stored) if hasattr(kind, "from_dict") else deserialise(kind, stored)
    if kind is np.ndarray:
        array = np.asarray(stored)
        return array.astype(object) if array.dtype.kind in "UT" else array
    return kind(stored)


def _is_optional(kind: Any) -> bool:
    return kind is type(None) or any(map(_is_optional, get_args(kind)))
