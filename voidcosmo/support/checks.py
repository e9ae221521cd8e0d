"""Checks of what users give us, and the two ways of answering: an error and a notice."""

import difflib
import importlib
import math
import numbers
import reprlib
import warnings
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .resources import check_memory as check_memory

Array = NDArray[Any]
# High enough for any simulation's initial conditions. The theory has a lower limit of its own.
HIGHEST_STATED_REDSHIFT = 1000.0


class Notice(UserWarning):
    """Something that was assumed or left out, and that the user should know."""


_held: ContextVar[list[str] | None] = ContextVar("held", default=None)


def notice(message: str) -> None:
    if (held := _held.get()) is None:
        warnings.warn(message, Notice, stacklevel=3)
    else:
        held.append(message)


@contextmanager
def held_notices() -> Iterator[list[str]]:
    """Collect this thread's notices in place of raising them."""
    messages: list[str] = []
    token = _held.set(messages)
    try:
        yield messages
    finally:
        _held.reset(token)


@contextmanager
def naming(subject: object) -> Iterator[None]:
    """Begin any ValueError raised inside with the file or sample that it concerns."""
    try:
        yield
    except ValueError as error:
        if not subject or str(error).startswith(str(subject)):
            raise
        joint = ", " if str(error).startswith(("line ", "row ", "block ")) else ": "
        raise ValueError(f"{subject}{joint}{error}") from None


def _suggest(word: object, valid: Collection[str]) -> str:
    close = difflib.get_close_matches(str(word).lower(), list(valid), n=1)
    return f"did you mean {close[0]!r}?" if close else f"choose from {', '.join(valid)}."


def check_keys(given: Iterable[str], valid: Collection[str], kind: str = "key") -> None:
    """Refuse all unknown keys in one message, with the nearest valid ones."""
    unknown = [f"unknown {kind} {k!r}: {_suggest(k, valid)}" for k in given if k not in valid]
    if unknown:
        raise ValueError(" ".join(unknown))


def check_choice(name: str, value: object, valid: Collection[str]) -> str:
    if not isinstance(value, str) or value not in valid:
        raise ValueError(f"unknown {name} {value!r}: {_suggest(value, valid)}")
    return value


def check_number(name: str, value: Any, above: float = -math.inf, below: float = math.inf) -> float:
    """A finite number strictly between two limits."""
    if type(value) is float and above < value < below:
        return value
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    real = isinstance(value, numbers.Real) and not isinstance(value, bool)
    # An integer can be too large to become a float.
    if not (real and (value.bit_length() < 1024 if type(value) is int else math.isfinite(value))):
        raise ValueError(f"{name} must be a finite number, not {reprlib.repr(value)}")
    number = float(value)
    if not above < number < below:
        limits = [f"above {above:g}"] * (above > -math.inf) + [f"below {below:g}"] * (
            below < math.inf
        )
        raise ValueError(f"{name} must be {' and '.join(limits)}, not {number:g}")
    return number


def check_integer(name: str, value: Any, least: int = 0) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise ValueError(f"{name} must be a whole number of at least {least}, not {value!r}")
    return int(value)


def check_flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} must be true or false, not {value!r}")
    return bool(value)


def check_redshift(value: Any) -> float:
    """Snapshots at z = 0 often hold a rounding error of either sign."""
    redshift = check_number("redshift", value)
    if redshift < -1e-6:
        raise ValueError(f"redshift must not be negative, not {redshift:g}")
    if redshift > HIGHEST_STATED_REDSHIFT:
        raise ValueError(
            f"redshift must be at most {HIGHEST_STATED_REDSHIFT:g}, not {redshift:g}. "
            "Give z itself, not cz."
        )
    return max(redshift, 0.0)


def check_threshold(value: Any) -> float:
    threshold = check_number("threshold", value)
    if 0 < threshold < 1:
        raise ValueError(
            f"threshold {threshold:g} is positive, but it is a density contrast. "
            f"For {threshold:g} of the mean density, use {threshold - 1:g}."
        )
    if not -1 < threshold < 0:
        raise ValueError(
            f"threshold {threshold:g} is not a density contrast between -1 and 0; -0.7 is usual."
        )
    return threshold


def check_rows(name: str, good: Array, need: str) -> None:
    """Refuse an array with any row that is not `good`, naming the first."""
    if not good.all():
        bad = np.flatnonzero(~good.reshape(len(good), -1).all(axis=1))
        raise ValueError(
            f"row {bad[0] + 1}: {name} must be {need} ({len(bad)} of {len(good)} rows are not). "
            "Check which columns are read, or remove those rows."
        )


def require(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError:
        raise ImportError(
            f"this needs {module.partition('.')[0]}. In the voidcosmo folder, run: "
            f'pip install ".[{extra}]"'
        ) from None
