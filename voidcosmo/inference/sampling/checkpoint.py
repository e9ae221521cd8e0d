"""A chain's state on disk, and the lock that keeps a second run off the same output."""

import dataclasses
import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...formats.generic.numpy_files import load_npz
from ...support import schema as rules
from ...support.checks import Array, naming
from ...support.files import atomic, cannot_write
from ...support.reading import check_version
from .coordinates import DEGREE, Coordinates
from .moves import Moves

FORMAT, VERSION = "voidcosmo checkpoint", 2
START_OVER = "Use --restart (restart=True) to start over, or choose another output."
# The digests that say which analysis a checkpoint of each version belongs to.
IDENTITY = {1: ("fingerprint",), 2: ("settings", "inputs", "counts")}
# NumPy's Mersenne Twister: its name, key and place in the key, and whether it holds a Gaussian.
RandomState = tuple[str, Array, int, int, float]
KEY_LENGTH = 624


def checkpoint_path(root: Path, number: int) -> Path:
    return Path(f"{root}.checkpoint{number}.npz")


def _entries(path: Path) -> dict[str, object]:
    return {k: v if v.ndim else v.item() for k, v in load_npz(path).items()}


def _is_ours(path: Path) -> bool | None:
    """None unless it is a whole archive."""
    try:
        return str(_entries(path).get("format")) == FORMAT if path.is_file() else None
    except ValueError:
        return None


def is_checkpoint(path: Path) -> bool:
    return _is_ours(path) is True


def is_other_archive(path: Path) -> bool:
    return _is_ours(path) is False


def _of_kind(kind: str, *shape: int | None, **limits: float) -> rules.Rule:
    """An array of flags ("b") or of whole numbers ("iu")."""

    def rule(name: str, value: object) -> None:
        if not isinstance(value, np.ndarray) or value.dtype.kind not in kind:
            raise ValueError(f"{name} has the wrong type")
        rules.numbers(*shape, **limits)(name, value.astype(float))

    return rule


def _schema(version: int, shape: tuple[int, ...], terms: int) -> dict[str, rules.Schema]:
    steps, walkers, size = shape if len(shape) == 3 else (0, 0, 0)
    schema: dict[str, rules.Schema] = {
        "format": rules.text,
        "version": rules.integer(1),
        "points": rules.numbers(None, None, None),
        "log_posterior": rules.numbers(steps, walkers),
        "random_key": _of_kind("iu", KEY_LENGTH, least=0, below=2**32),
        "random_rest": rules.numbers(3),
    }
    schema |= dict.fromkeys(IDENTITY[version], rules.text)
    if version > 1:
        schema |= {
            "leaps": rules.number(least=0, below=1),
            "logged": _of_kind("b", size),
            "centre": rules.numbers(size),
            "scale": rules.numbers(size, above=0),
            "order": _of_kind("iu", size, least=0, below=size),
            "factors": _of_kind("iu", terms, DEGREE, least=0, most=size),
            "coefficients": rules.numbers(terms, size),
            "widths": rules.numbers(size, above=0),
        }
    return schema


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
        return 1 if self.moves is None else VERSION

    def save(self, path: Path) -> None:
        _, key, *rest = self.random
        entries = {
            "format": FORMAT,
            "version": self.version,
            **self.identity,
            "points": self.points,
            "log_posterior": self.log_posterior,
            "random_key": key,
            "random_rest": np.array(rest, float),
        }
        if self.moves:
            entries |= {"leaps": self.moves.leaps, **dataclasses.asdict(self.moves.coordinates)}
        with atomic(path) as temporary:
            np.savez(temporary, **entries)  # type: ignore[arg-type]

    def _is_possible(self) -> bool:
        steps, walkers, size = self.points.shape
        _, key, place, has_gauss, _ = self.random
        if not (steps and size and walkers >= max(2 * size, 4)):
            return False
        if not (key[1:].any() and 0 <= place <= KEY_LENGTH and has_gauss in (0, 1)):
            return False
        coordinates = self.moves.coordinates if self.moves else None
        return coordinates is None or (
            coordinates.is_a_shear() and bool((self.points[..., coordinates.logged] > 0).all())
        )

    @classmethod
    def load(cls, path: Path) -> "Chain":
        damaged = ValueError(f"the checkpoint is damaged. {START_OVER}")
        with naming(path):
            try:
                stored = _entries(path)
            except ValueError:
                raise damaged from None
            stamp = {"format": rules.one_of(FORMAT), "version": rules.integer(1)}
            rules.check_schema({k: stored.get(k) for k in stamp}, stamp, START_OVER)
            check_version(stored, FORMAT, VERSION)
            arrays = {name: np.asarray(value) for name, value in stored.items()}
            version, terms = int(arrays["version"]), np.size(arrays.get("factors", ())) // DEGREE
            schema = _schema(version, np.shape(arrays.get("points", ())), terms)
            rules.check_schema(stored, schema, START_OVER)

            place, has_gauss, gauss = arrays["random_rest"].tolist()
            random = (
                "MT19937",
                arrays["random_key"].astype(np.uint32),
                int(place),
                int(has_gauss),
                gauss,
            )
            identity = {name: str(stored[name]) for name in IDENTITY[version]}
            moves = None
            if version > 1:
                fields = [arrays[field.name] for field in dataclasses.fields(Coordinates)]
                moves = Moves(Coordinates(*fields), float(arrays["leaps"]))
            points, values = (arrays[name].astype(float) for name in ("points", "log_posterior"))
            chain = cls(points, values, random, identity, moves)
            if not chain._is_possible():
                raise damaged
        return chain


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
