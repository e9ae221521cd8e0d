"""Spreading a kernel's work over threads."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numba
import numpy as np

from .checks import check_integer
from .parallel import progress_bar
from .resources import available_cpus, thread_limit


@dataclass(frozen=True)
class Threads:
    """Runs a kernel on ranges of rows. A free thread takes the next range, which balances them."""

    count: int = 1
    progress: bool | None = False

    @classmethod
    def of(cls, count: int | None, progress: bool | None = None) -> "Threads":
        """From the arguments of a public function, where None stands for the default."""
        return cls(
            default_threads() if count is None else check_integer("threads", count, 1), progress
        )

    def run(
        self, label: str, rows: int, work: Callable[[int, int], object], least: int = 64
    ) -> None:
        pieces = int(
            np.clip(rows // least, 1, max(16 * self.count, min(rows // (32 * least), 400)))
        )
        edges = np.linspace(0, rows, pieces + 1).astype(int).tolist()
        if pieces == 1:
            work(0, rows)
            return
        with (
            ThreadPoolExecutor(self.count) as pool,
            progress_bar(pieces, label, self.progress) as bar,
        ):
            for _ in pool.map(work, edges[:-1], edges[1:]):
                bar.update()


def default_threads() -> int:
    """What --threads gave; or else this job's processors, within any limit that numba was given."""
    return thread_limit() or min(available_cpus(), int(numba.get_num_threads()))
