"""Stored files as typed records.

A record is a dataclass or a TypedDict. msgspec holds a file's content to its annotations::

    @dataclass(frozen=True)
    class Profile:
        radii: Annotated[Array, Numbers(None, above=0)]
        threshold: Annotated[float, Meta(gt=-1, lt=0)]
        note: str | None = None

        def contradiction(self) -> str | None:
            return None if (np.diff(self.radii) > 0).all() else "radii must rise"

    FILE = Format("voidcosmo profile", 1, fix="Measure it again.")
    FILE.write(path, profile)
    profile = FILE.read(path, Profile)

Floats and arrays must be finite, and unknown entries are refused. A dataclass's `contradiction`, if
it has one, says what is wrong between its fields.
"""

import dataclasses
import functools
import math
import re
import reprlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, TypeAlias, TypeVar, get_origin, get_type_hints

import msgspec
import numpy as np
from msgspec import Meta as Meta

from .checks import Array, naming
from .files import to_json, write_text
from .reading import PathLike, check_version, read_json

T = TypeVar("T")
Stored: TypeAlias = dict[str, Any]
Positive = Annotated[float, Meta(gt=0)]
NonNegative = Annotated[float, Meta(ge=0)]
Fraction = Annotated[float, Meta(ge=0, le=1)]
Count = Annotated[int, Meta(ge=0, le=2**63 - 1)]


class Numbers:
    """The shape and limits of a dataclass's array. None stands for any length.

    `kind` is float, int or bool. An array that may be absent is `Annotated[Array | None, ...]`.
    """

    def __init__(
        self,
        *shape: int | None,
        above: float = -math.inf,
        below: float = math.inf,
        least: float = -math.inf,
        most: float = math.inf,
        kind: type = float,
    ) -> None:
        self.shape, self.kind = shape, kind
        self.above, self.below, self.least, self.most = above, below, least, most

    def __str__(self) -> str:
        limits = {
            "above": self.above,
            "below": self.below,
            "at least": self.least,
            "at most": self.most,
        }
        ends = [f"{word} {end:g}" for word, end in limits.items() if math.isfinite(end)]
        lengths = " × ".join("n" if length is None else str(length) for length in self.shape)
        things = {float: "finite numbers", int: "whole numbers", bool: "flags"}[self.kind]
        return f"{lengths} {things} {' and '.join(ends)}".strip()

    def allow(self, array: Array) -> bool:
        kinds = {float: "fiu", int: "iu", bool: "b"}[self.kind]
        if array.dtype.kind not in kinds or array.ndim != len(self.shape):
            return False
        lengths = zip(self.shape, array.shape, strict=True)
        if any(wanted not in (None, got) for wanted, got in lengths):
            return False
        within = (self.above < array) & (array < self.below)
        return bool((within & (self.least <= array) & (array <= self.most)).all())


def _to_array(wanted: Any, value: object) -> Array:
    """msgspec's hook for the one type that it lacks. Lists become floats; arrays keep their type."""
    if (get_origin(wanted) or wanted) is not np.ndarray:
        raise NotImplementedError(f"a record cannot hold a {wanted}")
    try:
        array = np.asarray(value)
    except ValueError:
        raise ValueError("Expected rows of one length") from None
    kinds = "fiub" if isinstance(value, np.ndarray) else "fiu"
    if not (array.ndim and array.dtype.kind in kinds and np.isfinite(array).all()):
        raise ValueError("Expected an array of finite numbers")
    return array if isinstance(value, np.ndarray) else array.astype(float)


@functools.cache
def _array_rules(kind: type) -> dict[str, Numbers]:
    hints = get_type_hints(kind, include_extras=True)
    return {
        name: note
        for name, hint in hints.items()
        for note in getattr(hint, "__metadata__", ())
        if isinstance(note, Numbers)
    }


def _check(record: Any, stored: Any, place: str, keep_unknown: bool) -> None:
    """What msgspec leaves: NaN, unknown entries, arrays' shapes, and contradictions."""
    if isinstance(record, float) and not math.isfinite(record):
        raise ValueError(f"{place} must be a finite number, not {record}")
    if record is stored:  # Such as an entry of type Any.
        return
    if isinstance(record, list | tuple):
        for index, (item, source) in enumerate(zip(record, stored, strict=True)):
            _check(item, source, f"{place}[{index}]", keep_unknown)
    if not isinstance(stored, dict):
        return
    prefix = f"{place}." if place else ""
    fields = record if isinstance(record, dict) else _fields(record)
    for key, source in stored.items():
        if key in fields:
            _check(fields[key], source, prefix + key[:40], keep_unknown)
        elif keep_unknown:
            fields[key] = source
        else:
            raise ValueError(f"{prefix}{key[:40]} is no part of the format")
    if isinstance(record, dict):
        return
    for key, rule in _array_rules(type(record)).items():  # type: ignore[arg-type]
        if fields[key] is not None and not rule.allow(fields[key]):
            shown = reprlib.repr(fields[key].tolist())[:60]
            raise ValueError(f"{prefix}{key} must be {rule}, not {shown}")
    if hasattr(record, "contradiction") and (fault := record.contradiction()):
        raise ValueError(fault)


def _fields(record: Any) -> Stored:
    return {field.name: getattr(record, field.name) for field in dataclasses.fields(record)}


def _reworded(error: msgspec.ValidationError) -> str:
    fault, _, place = str(error).replace("`", "").partition(" - at $")
    if missing := re.fullmatch("Object missing required field (.*)", fault):
        return f"{place}.{missing[1]} is missing".lstrip(".")
    return f"{place.lstrip('.') or 'its content'}: {fault[:1].lower()}{fault[1:100]}"


def damaged(fault: object, fix: str) -> ValueError:
    return ValueError(f"the file is damaged: {fault}. {fix}")


def decode(stored: object, kind: type[T], fix: str, keep_unknown: bool = False) -> T:
    """Make a record from parsed JSON or arrays, or say which entry is wrong and give the `fix`.

    With `keep_unknown`, a TypedDict keeps the entries that it does not declare.
    """
    try:
        record = msgspec.convert(stored, kind, dec_hook=_to_array)
        _check(record, stored, "", keep_unknown)
    except msgspec.ValidationError as error:
        raise damaged(_reworded(error), fix) from None
    except ValueError as error:
        raise damaged(error, fix) from None
    return record


@dataclass(frozen=True)
class Format:
    """A kind of stored file, which names itself and carries a version.

    `migrations[n]` turns the entries of version n, unchecked, into those of version n + 1. A version
    with none needs none, as when the next only adds fields that have defaults.
    """

    name: str
    version: int
    fix: str
    migrations: Mapping[int, Callable[[Stored], Stored]] = dataclasses.field(default_factory=dict)

    def encode(self, record: Any) -> Stored:
        """A record's entries, after the format's name and version."""
        entries = record if isinstance(record, dict) else dataclasses.asdict(record)
        return {"format": self.name, "version": self.version, **entries}

    def decode(self, stored: Any, kind: type[T]) -> T:
        """The record in what `encode` gave, in this release or an earlier one."""
        check_version(stored, self.name, self.version)
        entries = {key: value for key, value in stored.items() if key not in ("format", "version")}
        for version in range(stored["version"], self.version):
            if version in self.migrations:
                entries = self.migrations[version](entries)
        return decode(entries, kind, self.fix)

    def write(self, path: PathLike, record: Any, indent: int | None = None) -> None:
        """As JSON, whole or not at all."""
        write_text(path, to_json(self.encode(record), indent) + "\n")

    def read(self, path: PathLike, kind: type[T]) -> T:
        stored = read_json(path, self.name, self.version)
        with naming(path):
            return self.decode(stored, kind)
