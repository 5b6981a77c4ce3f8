"""Fields that are computed on first use, so that a search does not pay for calls never made."""

from collections.abc import Callable
from functools import cache
from typing import Generic, TypeVar, cast

from subtyper.threads import serial_blas

Value = TypeVar("Value")


class Deferred(Generic[Value]):
    """A dataclass field that takes its value, or a function that makes it when it is read."""

    def __init__(self, default: Callable[[], Value] | None = None) -> None:
        self.default = default

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __set__(self, instance: object, value: Value | Callable[[], Value]) -> None:
        # Copies of the instance share the function, and so its result.
        vars(instance)[self.name] = cache(value) if callable(value) else value

    def __get__(self, instance: object, owner: type | None = None) -> Value:
        if instance is None and self.default:
            return cast(Value, self.default)
        if instance is None:
            raise AttributeError(self.name)  # which tells `dataclass` that there is no default
        value = vars(instance)[self.name]
        if callable(value):
            with serial_blas():
                value = vars(instance)[self.name] = value()
        return value
