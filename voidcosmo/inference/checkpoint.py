"""A chain's state on disk, and the lock that keeps a second run off the same output."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..formats.generic.arrays import load_npz
from ..support.checks import Array, naming
from ..support.files import atomic, cannot_write, check_version

FORMAT, VERSION = "voidcosmo checkpoint", 1
START_OVER = "Use --restart (restart=True) to start over, or choose another output."


@dataclass
class Chain:
    """`points` is (step, walker, parameter). `random` is the state of emcee's generator."""

    points: Array
    log_posterior: Array
    random: tuple[Any, ...]

    def save(self, path: Path, fingerprint: str) -> None:
        _, key, *rest = self.random
        with atomic(path) as temporary:
            np.savez(
                temporary,
                format=FORMAT,
                version=VERSION,
                fingerprint=fingerprint,
                points=self.points,
                log_posterior=self.log_posterior,
                random_key=key,
                random_rest=np.array(rest, float),
            )

    @classmethod
    def load(cls, path: Path, fingerprint: str) -> "Chain":
        with naming(path):
            try:
                stored = load_npz(path)
                stamp = {name: stored[name].item() for name in ("format", "version", "fingerprint")}
                place, has_gauss, gauss = stored["random_rest"]
                random = ("MT19937", stored["random_key"], int(place), int(has_gauss), gauss)
                chain = cls(stored["points"], stored["log_posterior"], random)
            except (ValueError, KeyError):
                raise ValueError(f"the checkpoint is damaged. {START_OVER}") from None
            check_version(stamp, FORMAT, VERSION)
            if stamp["fingerprint"] != fingerprint:
                raise ValueError(
                    f"the analysis or its input has changed since this run began. {START_OVER}"
                )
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
            raise ValueError(
                f"{root}: another run is writing this output. Wait for it, or choose another."
            )
        try:
            yield
        finally:
            if sys.platform != "win32":
                path.unlink(missing_ok=True)
    finally:
        os.close(descriptor)
