"""The files that a path, a pattern or a list of them names."""

import glob
import os
import re
from collections.abc import Sequence
from pathlib import Path

from ..support.reading import PathLike

Paths = PathLike | Sequence[PathLike]


def _in_natural_order(name: str) -> list[tuple[str, int]]:
    """So that part_2 comes before part_10."""
    return [(text, int(digits or -1)) for text, digits in re.findall(r"(\D*)(\d*)", name)]


def _matches(entry: object) -> list[Path]:
    if not isinstance(entry, str | os.PathLike):
        raise ValueError(
            f"expected a path, a pattern or a list of them, not {type(entry).__name__}. "
            "Arrays go to Tracers, SkyTracers or Voids."
        )
    path = Path(entry).expanduser()
    # A folder that exists is meant literally, whatever its name holds.
    folder = next(parent for parent in (path, *path.parents, Path()) if os.path.lexists(parent))
    pattern = os.path.relpath(path, folder) if folder != Path() else str(path)
    if not re.search(r"[*?[]", pattern):
        return [path]
    found = glob.glob(pattern, root_dir=folder, recursive=True)  # noqa: PTH207 (skips hidden files)
    if not found:
        raise FileNotFoundError(f"{path}: no such file, and none matches. Check the path.")
    return [folder / name for name in sorted(found, key=_in_natural_order)]


def expand(paths: Paths) -> list[Path]:
    """In the order given. A file that exists is taken by its name, even if that holds * or [."""
    entries = paths if isinstance(paths, list | tuple) else [paths]
    files = [path for entry in entries for path in _matches(entry)]
    if not files:
        raise ValueError("the list of files is empty. Name at least one.")
    seen: dict[object, Path] = {}
    for path in files:
        status = path.stat() if path.exists() else None
        identity = (status.st_dev, status.st_ino) if status and status.st_ino else path.resolve()
        if identity in seen:
            also = "" if seen[identity] == path else f", once as {seen[identity]}"
            raise ValueError(
                f"{path}: this file is named twice{also}, which would duplicate its rows. "
                "Name it once."
            )
        seen[identity] = path
    return files
