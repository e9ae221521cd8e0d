"""Spreading a kernel's work over threads."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

import numba
import numpy as np

from .parallel import progress_bar


@dataclass(frozen=True)
class Threads:
    """Runs a kernel on ranges of rows. A free thread takes the next range, which balances them."""

    count: int = 1
    progress: bool | None = False

    def run(self, label: str, rows: int, work: Callable[[int, int], Any], least: int = 64) -> None:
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
    return int(numba.get_num_threads())
