"""Named options, as a table of a TOML file or the command line gives them, on their way to records."""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from ..calibration.calibration import SHIPPED
from ..formats.paths import expand
from ..inference.runs.run_files import names_a_folder
from ..support.checks import check_keys, naming
from ..tables.columns import Columns

Value = TypeVar("Value")


def check_text(name: str, value: object) -> str:
    if not isinstance(value, str) or not value or "\0" in value:
        raise ValueError(f"{name} must be text in quotes, not {repr(value)[:60]}")
    return value


def check_columns(name: str, value: object) -> Columns:
    if not isinstance(value, list | dict):
        raise ValueError(f"{name} must be a list of columns, or a table of them by role")
    return value


@dataclass(frozen=True)
class Options:
    """The `values` as they were written, and the `folder` that their paths start from."""

    values: Mapping[str, object]
    folder: Path = Path()

    def __contains__(self, key: str) -> bool:
        return key in self.values

    def __or__(self, other: "Options") -> "Options":
        return Options({**self.values, **other.values}, self.folder)

    def given(self, keys: Iterable[str]) -> list[str]:
        return [key for key in keys if key in self]

    def only(self, keys: Iterable[str]) -> "Options":
        return Options({key: self.values[key] for key in self.given(keys)}, self.folder)

    def get(self, key: str, check: Callable[[str, object], Value]) -> Value | None:
        """The value as `check` returns it, or None if it is not given."""
        return check(key, self.values[key]) if key in self else None

    def build(self, record: Callable[..., Value], keys: Iterable[str]) -> Value:
        """A record that checks its own fields, from those of `keys` that are given."""
        return record(**self.only(keys).values)

    def refuse(self, keys: Iterable[str], reason: str) -> None:
        if idle := self.given(keys):
            raise ValueError(
                f"{', '.join(idle)} would have no effect {reason}. Remove {'them' if idle[1:] else 'it'}."
            )

    def resolve(self, key: str, value: object) -> Path:
        if not isinstance(value, str) or not value or "\0" in value:
            raise ValueError(f"{key} must be a path in quotes, not {repr(value)[:60]}")
        try:
            return self.folder / Path(value).expanduser()
        except RuntimeError:  # There is no such user, so the ~ is part of a name.
            return self.folder / value

    def path(self, key: str) -> Path | None:
        return self.get(key, self.resolve)

    def output(self, key: str, default_name: str) -> Path | None:
        """A path to write to. One that ends in a slash is a folder, to hold `default_name`."""
        path = self.path(key)
        return path / default_name if path and names_a_folder(str(self.values[key])) else path

    def paths(self, key: str) -> tuple[Path, ...]:
        """The files of a path, a pattern, or a list of either. A missing file is the reader's to report."""
        given = self.values.get(key, [])
        if key in self and given == []:
            raise ValueError(f"{key} is an empty list. Name a file.")
        entries = given if isinstance(given, list) else [given]
        return tuple(expand([self.resolve(key, entry) for entry in entries])) if entries else ()

    def calibration(self, key: str) -> str | Path | None:
        """The name of a shipped calibration, or a file."""
        given = self.values.get(key)
        if isinstance(given, str) and given in SHIPPED:
            return given
        path = self.path(key)
        if path and not path.exists() and path.name == given and not path.suffix:
            raise ValueError(
                f"{key} must be {' or '.join(map(repr, SHIPPED))}, or a file; there is no {path}."
            )
        return path and (path.absolute() if path.name in SHIPPED else path)

    def section(self, key: str, valid: Collection[str] | None = None) -> "Options":
        """A [table], with its keys checked."""
        table = self.values.get(key, {})
        if not isinstance(table, dict):
            raise ValueError(f"{key} must be a table, written [{key}]")
        if valid is not None:
            check_keys(table, valid, f"key in [{key}]")
        return Options(table, self.folder)

    def sections(self, key: str, valid: Collection[str]) -> dict[str, "Options"]:
        """The [[tables]] of one kind, with their keys checked, each under a name for messages."""
        tables = self.values.get(key, [])
        tables = [tables] if isinstance(tables, dict) else tables
        if not isinstance(tables, list) or not all(isinstance(table, dict) for table in tables):
            raise ValueError(f"each {key} must be a table, written [[{key}]]")
        named = {f"{key} {n + 1}": Options(table, self.folder) for n, table in enumerate(tables)}
        for name, table in named.items():
            with naming(name):
                check_keys(table.values, valid)
        return named
