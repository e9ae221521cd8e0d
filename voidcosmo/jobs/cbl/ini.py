"""The syntax of CosmoBolognaLib's parameter files."""

import difflib
import math
from pathlib import Path

from ...support.reading import PathLike, read_settings

TRUTH = {"true": True, "1": True, "false": False, "0": False}


class Ini:
    """`key = value` lines, of which the last repeat wins. It remembers which keys were asked for."""

    def __init__(self, path: PathLike) -> None:
        self.values: dict[str, tuple[str, int]] = {}
        self.used: set[str] = set()
        for number, line in enumerate(read_settings(path).split("\n"), 1):
            key, equals, value = (part.strip() for part in line.partition("#")[0].partition("="))
            if equals and key:
                self.values[key] = (value.strip("\"'"), number)
            elif (key or equals) and self.values:
                raise ValueError(
                    f"{path}, line {number}: expected key = value. Mend it, or begin it with #."
                )

    def __contains__(self, key: str) -> bool:
        return key in self.values

    def text(self, key: str) -> str:
        if key not in self.values:
            close = difflib.get_close_matches(key, self.values.keys() - self.used, n=1, cutoff=0.85)
            hint = f" Is {close[0]!r} a misspelling of it?" if close else " Add it."
            raise ValueError(f"the key {key!r} is missing.{hint}")
        self.used.add(key)
        return self.values[key][0]

    def _error(self, key: str, need: str) -> ValueError:
        value, line = self.values[key]
        return ValueError(f"line {line}: {key} must be {need}, not {value[:40]!r}")

    def flag(self, key: str, default: bool | None = None) -> bool:
        if key not in self and default is not None:
            return default
        if (value := self.text(key).lower()) not in TRUTH:
            raise self._error(key, "true or false")
        return TRUTH[value]

    def _parse(self, key: str, text: str) -> float:
        try:
            value = float(text.lower().replace("d", "e").replace(",", "."))
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            raise self._error(key, "numeric")
        return value

    def number(self, key: str, default: float | None = None) -> float:
        return (
            default if key not in self and default is not None else self._parse(key, self.text(key))
        )

    def whole(self, key: str, least: int, default: int | None = None) -> int:
        if (value := self.number(key, default)) % 1 or not least <= value < 10**6:
            raise self._error(key, f"a whole number from {least}")
        return int(value)

    def pair(self, key: str) -> tuple[float, float]:
        text = self.text(key).strip("{}")
        for parts in (text.split(";"), text.split(","), text.split(", ")):
            if len(parts) == 2:
                return self._parse(key, parts[0]), self._parse(key, parts[1])
        raise self._error(key, "a pair such as {0.5, 50}")

    def path(self, *keys: str) -> Path:
        """CBL joins the parts as they are, and reads them from the working directory."""
        text = "".join(self.text(key) for key in keys)
        if not text or "\0" in text or len(text) > 250:
            raise self._error(keys[-1], "a path")
        return Path(text)

    def unused(self) -> list[str]:
        return [key for key in self.values if key not in self.used]
