"""A chain's state on disk, and the lock that keeps a second run off the same output."""

import dataclasses
import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import numpy as np

from ...formats.generic.numpy_files import load_npz
from ...support.checks import Array, naming
from ...support.files import atomic, cannot_write
from ...support.records import Format, Meta, Numbers
from .coordinates import Coordinates

CHANGED = "the analysis or its input has changed since this run began"
START_OVER = "Use --restart (restart=True) to start over, or choose another output."
FILE = Format("voidcosmo checkpoint", 2, START_OVER)
# NumPy's Mersenne Twister: its name, key and place in the key, and whether it holds a Gaussian.
RandomState = tuple[str, Array, int, int, float]
KEY_LENGTH = 624


def checkpoint_path(root: Path, number: int) -> Path:
    return Path(f"{root}.checkpoint{number}.npz")


def _entries(path: Path) -> dict[str, Any]:
    """There are none unless it is a whole archive."""
    try:
        arrays = load_npz(path) if path.is_file() else {}
    except ValueError:
        return {}
    return {name: array if array.ndim else array.item() for name, array in arrays.items()}


def is_checkpoint(path: Path) -> bool:
    return str(_entries(path).get("format")) == FILE.name


def is_other_archive(path: Path) -> bool:
    entries = _entries(path)
    return bool(entries) and str(entries.get("format")) != FILE.name


@dataclass(frozen=True)
class Moves:
    """A chain's moves. `leaps` is the share of its steps that are leaps."""

    coordinates: Coordinates
    leaps: float


@dataclass(frozen=True, eq=False)
class StoredChain:
    """The arrays that a checkpoint of any version holds."""

    points: Annotated[Array, Numbers(None, None, None)]
    log_posterior: Annotated[Array, Numbers(None, None)]
    random_key: Annotated[Array, Numbers(KEY_LENGTH, least=0, below=2**32, kind=int)]
    random_rest: Annotated[Array, Numbers(3)]

    def contradiction(self) -> str | None:
        steps, walkers, size = self.points.shape
        if not (steps and size and walkers >= max(2 * size, 4)):
            return "points has too few steps or walkers"
        if self.log_posterior.shape != (steps, walkers):
            return "log_posterior does not match points"
        place, has_gauss, _ = self.random_rest
        if not (self.random_key[1:].any() and 0 <= place <= KEY_LENGTH and has_gauss in (0, 1)):
            return "its random state is impossible"
        return None

    def restored(self, identity: Mapping[str, str], moves: Moves | None) -> "Chain":
        place, has_gauss, gauss = self.random_rest.tolist()
        random = "MT19937", self.random_key.astype(np.uint32), int(place), int(has_gauss), gauss
        points, values = self.points.astype(float), self.log_posterior.astype(float)
        return Chain(points, values, random, identity, moves)


@dataclass(frozen=True, eq=False)
class FirstCheckpoint(StoredChain):
    """Version 1. A chain that began in it stays in it, so it is not migrated."""

    fingerprint: str


@dataclass(frozen=True, eq=False)
class Checkpoint(StoredChain):
    """Three digests say which analysis it belongs to. The file holds the coordinates' arrays flat."""

    settings: str
    inputs: str
    counts: str
    leaps: Annotated[float, Meta(ge=0, lt=1)]
    coordinates: Coordinates

    def contradiction(self) -> str | None:
        logged = self.coordinates.logged
        if len(logged) != self.points.shape[2] or (self.points[..., logged] <= 0).any():
            return "its coordinates do not match its points"
        return super().contradiction()


@dataclass(frozen=True, eq=False)
class Chain:
    """`points` is (step, walker, parameter), and `random` is the state of emcee's generator.

    A chain of version 1 has no `moves`: it evolves in the parameters themselves.
    """

    points: Array
    log_posterior: Array
    random: RandomState
    identity: Mapping[str, str]
    moves: Moves | None

    @property
    def version(self) -> int:
        return 1 if self.moves is None else FILE.version

    def save(self, path: Path) -> None:
        _, key, *rest = self.random
        stored = StoredChain(self.points, self.log_posterior, key, np.array(rest, float))
        entries = {"format": FILE.name, "version": self.version, **self.identity, **vars(stored)}
        if self.moves:
            entries |= {"leaps": self.moves.leaps, **dataclasses.asdict(self.moves.coordinates)}
        with atomic(path) as temporary:
            np.savez(temporary, **entries)

    @classmethod
    def load(cls, path: Path) -> "Chain":
        with naming(path):
            entries = _entries(path)
            if str(entries.get("format")) != FILE.name:
                raise ValueError(f"the checkpoint is damaged. {START_OVER}")
            if np.array_equal(entries.get("version", 0), 1):
                first = FILE.decode(entries, FirstCheckpoint)
                return first.restored({"fingerprint": first.fingerprint}, None)
            names = [field.name for field in dataclasses.fields(Coordinates)]
            entries["coordinates"] = {name: entries.pop(name) for name in names if name in entries}
            stored = FILE.decode(entries, Checkpoint)
        identity = {"settings": stored.settings, "inputs": stored.inputs, "counts": stored.counts}
        return stored.restored(identity, Moves(stored.coordinates, stored.leaps))


def _try_lock(descriptor: int) -> bool:
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return False
    except OSError:
        pass  # Some cluster file systems have no locks, and a run must still be possible there.
    return True


def _in_use(root: Path) -> ValueError:
    return ValueError(
        f"{root}: another run is writing this output. Wait for it, or choose another."
    )


def check_unlocked(root: Path) -> None:
    """Refuse what `locked` would, without making its file."""
    try:
        descriptor = os.open(f"{root}.lock", os.O_RDWR)
    except FileNotFoundError:
        return
    except OSError as error:
        raise cannot_write(root, error) from None
    try:
        if not _try_lock(descriptor):
            raise _in_use(root)
    finally:
        os.close(descriptor)


@contextmanager
def locked(root: Path) -> Iterator[None]:
    """The system drops the lock when its process ends, however it ends."""
    path = Path(f"{root}.lock")
    try:
        root.parent.mkdir(parents=True, exist_ok=True)
        descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
    except OSError as error:
        raise cannot_write(root, error) from None
    try:
        if not (
            _try_lock(descriptor)
            and path.exists()
            and path.stat().st_ino == os.fstat(descriptor).st_ino
        ):
            raise _in_use(root)
        try:
            yield
        finally:
            # Ours is empty, so a file with anything in it is someone else's.
            if sys.platform != "win32" and not os.fstat(descriptor).st_size:
                path.unlink(missing_ok=True)
    finally:
        os.close(descriptor)
