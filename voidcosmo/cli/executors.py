"""The executors behind --workers and --mpi."""

import multiprocessing
import os
import threading
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import contextmanager
from typing import Any

from ..support.checks import check_integer, require


def _start_worker(threads: int) -> None:
    """Share the cores, and end with the parent, so that a killed run leaves nothing writing."""
    os.environ["OMP_NUM_THREADS"] = str(threads)

    def watch() -> None:
        multiprocessing.parent_process().join()  # type: ignore[union-attr]
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def executor_for(options: dict[str, Any]) -> Iterator[tuple[Executor | None, bool]]:
    """The executor, and whether this process is the one that leads. Other MPI ranks only serve."""
    if options.get("mpi"):
        try:
            pool = require("mpi4py.futures", "mpi").MPICommExecutor(
                require("mpi4py.MPI", "mpi").COMM_WORLD
            )
        except RuntimeError:
            raise ImportError(
                "mpi4py finds no MPI library. Load your cluster's, or run: pip install mpich"
            ) from None
        with pool as executor:
            yield executor, executor is not None
    elif (workers := check_integer("--workers", options.get("workers", 1), 1)) > 1:
        # A fork after CAMB or numba has run can hang.
        context, threads = (
            multiprocessing.get_context("spawn"),
            max((os.cpu_count() or 1) // workers, 1),
        )
        with ProcessPoolExecutor(workers, context, _start_worker, (threads,)) as executor:
            yield executor, True
    else:
        yield None, True
