"""Checking our own stored formats as they load.

A schema is one of the rules below, a dict of schemas (exactly those keys), or a list that holds one
schema (a list of any length, whose items all follow it)::

    POINT = {"name": text, "radii": numbers(None, above=0), "note": Optional(nullable(text))}
    check_schema(stored, {"points": [POINT]}, "Write it again.")
"""

import math
import reprlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

Rule: TypeAlias = Callable[[str, Any], object]
Schema: TypeAlias = "Rule | Optional | Mapping[str, Schema] | list[Schema]"


@dataclass(frozen=True)
class Optional:
    """Marks a key of a dict that may be left out."""

    schema: Schema


def check_schema(value: object, schema: Schema, fix: str, name: str = "") -> None:
    """Raise a short ValueError that says which entry is wrong, and ends with the `fix`."""
    try:
        _check(name, value, schema)
    except ValueError as error:
        raise ValueError(f"the file is damaged: {error}. {fix}") from None


def _wrong(name: str, need: str, value: object) -> ValueError:
    return ValueError(f"{name or 'its content'} must be {need}, not {reprlib.repr(value)[:60]}")


def _inside(name: str, key: object) -> str:
    return f"{name}.{str(key)[:40]}" if name else str(key)[:40]


def _check(name: str, value: object, schema: Schema) -> None:
    if isinstance(schema, Optional):
        _check(name, value, schema.schema)
    elif isinstance(schema, Mapping):
        _check_keys(name, value, schema)
    elif isinstance(schema, list):
        if not isinstance(value, list | tuple):
            raise _wrong(name, "a list", value)
        for index, item in enumerate(value):
            _check(f"{name}[{index}]", item, schema[0])
    else:
        schema(name, value)


def _check_keys(name: str, value: object, schemas: Mapping[str, Schema]) -> None:
    if not isinstance(value, Mapping):
        raise _wrong(name, "a table", value)
    for key, schema in schemas.items():
        if key in value:
            _check(_inside(name, key), value[key], schema)
        elif not isinstance(schema, Optional):
            raise ValueError(f"{_inside(name, key)} is missing")
    for key in value:
        if key not in schemas:
            raise ValueError(f"{_inside(name, key)} is no part of the format")


def anything(name: str, value: object) -> None:
    """For an entry that nothing reads."""


def text(name: str, value: object) -> None:
    if not isinstance(value, str):
        raise _wrong(name, "text", value)


def flag(name: str, value: object) -> None:
    if not isinstance(value, bool | np.bool_):
        raise _wrong(name, "true or false", value)


def integer(least: int = 0, most: int = 2**63 - 1) -> Rule:
    def rule(name: str, value: object) -> None:
        whole = isinstance(value, int | np.integer) and not isinstance(value, bool)
        if not (whole and least <= value <= most):  # type: ignore[operator]
            limits = f"from {least} to {most}" if most < 2**63 - 1 else f"of at least {least}"
            raise _wrong(name, f"a whole number {limits}", value)

    return rule


def numbers(
    *shape: int | None,
    above: float = -math.inf,
    below: float = math.inf,
    least: float = -math.inf,
    most: float = math.inf,
) -> Rule:
    """Finite numbers, as an array or nested lists of this shape. None stands for any length."""
    limits = {"above": above, "below": below, "at least": least, "at most": most}
    within = " and ".join(f"{word} {end:g}" for word, end in limits.items() if math.isfinite(end))
    lengths = " × ".join("n" if length is None else str(length) for length in shape)
    need = f"{lengths} finite numbers {within}" if shape else f"a finite number {within}"

    def holds(value: object) -> bool:
        try:
            array = np.asarray(value)
        except ValueError:  # Rows of unequal length.
            return False
        if array.dtype.kind not in "fiu" or array.ndim != len(shape):
            return False
        if any(wanted not in (None, got) for wanted, got in zip(shape, array.shape, strict=True)):
            return False
        return bool(((above < array) & (array < below) & (least <= array) & (array <= most)).all())

    def rule(name: str, value: object) -> None:
        if not holds(value):
            raise _wrong(name, need.strip(), value)

    return rule


def number(**limits: float) -> Rule:
    """One finite number, with the limits of `numbers`."""
    return numbers(**limits)


def one_of(*choices: object) -> Rule:
    def rule(name: str, value: object) -> None:
        if not any(type(value) is type(choice) and value == choice for choice in choices):
            raise _wrong(name, " or ".join(map(repr, choices)), value)

    return rule


def nullable(schema: Schema) -> Rule:
    def rule(name: str, value: object) -> None:
        if value is not None:
            _check(name, value, schema)

    return rule


def either(first: Schema, second: Schema) -> Rule:
    """The error, if both fail, is the second's."""

    def rule(name: str, value: object) -> None:
        try:
            _check(name, value, first)
        except ValueError:
            _check(name, value, second)

    return rule


def table_of(schema: Schema) -> Rule:
    """A dict with any keys, whose values all follow the schema."""

    def rule(name: str, value: object) -> None:
        if not isinstance(value, Mapping):
            raise _wrong(name, "a table", value)
        for key, item in value.items():
            _check(_inside(name, key), item, schema)

    return rule
