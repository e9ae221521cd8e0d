"""The executors behind --workers and --mpi, and each process's share of the processors."""

import multiprocessing
import os
import socket
import threading
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Executor, Future, ProcessPoolExecutor
from contextlib import ExitStack, contextmanager
from multiprocessing import resource_tracker
from multiprocessing.util import Finalize
from typing import ParamSpec, TypeVar

from ..support.interrupts import Stop, block_signals, current_stop, ignore_signals, interruptible
from ..support.resources import allowed_cpus, available_cpus, limit_threads, restoring, thread_limit

# Seconds that a worker has to save its checkpoint. The leader waits a little longer.
WORKER_PATIENCE = 3.0
Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def _task(function: Callable[..., Result], /, *arguments: object, **named: object) -> Result:
    with interruptible(True):
        return function(*arguments, **named)


class Stoppable(Executor):
    """An executor whose tasks end early, and in good order, when their process gets a signal."""

    def __init__(self, pool: Executor) -> None:
        self.pool = pool

    def submit(
        self,
        function: Callable[Arguments, Result],
        /,
        *arguments: Arguments.args,
        **named: Arguments.kwargs,
    ) -> Future[Result]:
        # This may start a worker, which must get no signal until it has its handler.
        with interruptible(False):
            block_signals(True)
            try:
                return self.pool.submit(_task, function, *arguments, **named)
            finally:
                block_signals(False)


def _end_with_parent() -> None:
    """So that a run that is killed outright leaves nothing writing."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _start_worker(threads: int | None) -> None:
    if threads:
        limit_threads(threads, insist=False)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    stop, lifetime = Stop(WORKER_PATIENCE), ExitStack()
    stop.armed = False

    def finish() -> None:
        ignore_signals()
        if stop.number:  # Its work is saved, and unloading the libraries only takes time.
            os._exit(0)

    lifetime.callback(finish)
    lifetime.enter_context(stop.installed())
    Finalize(None, lifetime.close, exitpriority=0)
    block_signals(False)


def _start_tracker_quietly() -> None:
    """Python's helper process frees a pool's locks after a forced exit, and would warn that it had."""
    if os.name == "posix":
        with restoring(["PYTHONWARNINGS"]):
            os.environ["PYTHONWARNINGS"] = "ignore"
            resource_tracker.ensure_running()


@contextmanager
def _local_workers(workers: int) -> Iterator[Executor]:
    from ..support.checks import notice

    cpus = available_cpus()
    if workers > cpus:
        notice(f"--workers {workers} is more than the processors that this job may use ({cpus}).")
    share = None if thread_limit() else max(cpus // workers, 1)
    _start_tracker_quietly()
    others = set(multiprocessing.active_children())
    # A fork after CAMB or numba has run can hang.
    pool = ProcessPoolExecutor(
        workers, multiprocessing.get_context("spawn"), _start_worker, (share,)
    )
    try:
        yield Stoppable(pool)
    except BaseException:
        for worker in set(multiprocessing.active_children()) - others:
            worker.terminate()
        raise
    finally:
        with interruptible(False):
            pool.shutdown(cancel_futures=True)


def rank_share(places: list[tuple[str, set[int]]], rank: int, cpus: int) -> int:
    """A rank's threads, given the host and the processors of every rank. The first mostly waits."""
    host, own = places[rank]
    sharing = sum(other == host and bool(own & theirs) for other, theirs in places[1:])
    return max(cpus // max(sharing, 1), 1)


@contextmanager
def _ranks() -> Iterator[tuple[Executor | None, bool]]:
    from ..support.checks import require

    try:
        world = require("mpi4py.MPI", "mpi").COMM_WORLD
    except RuntimeError:
        raise ImportError(
            "mpi4py finds no MPI library. Load your cluster's, or run: pip install mpich"
        ) from None
    places = world.allgather((socket.gethostname(), allowed_cpus()))
    if not thread_limit():
        limit_threads(rank_share(places, world.rank, available_cpus()), insist=False)
    if world.size == 1:
        yield None, True
        return
    ranks = require("mpi4py.futures", "mpi").MPICommExecutor(world)
    if world.rank > 0:
        stop = current_stop() or Stop(0)
        stop.armed, stop.last_words = False, lambda: None
        with ranks:  # This serves tasks until the leader has finished.
            pass
        yield None, False
        return
    with ranks as pool:
        try:
            yield Stoppable(pool), True
        finally:
            pool.shutdown(cancel_futures=True)


@contextmanager
def executor_for(options: Mapping[str, object]) -> Iterator[tuple[Executor | None, bool]]:
    """The executor, and whether this process is the one that leads. Other MPI ranks only serve."""
    workers = options.get("workers", 1)
    if options.get("mpi"):
        with _ranks() as served:
            yield served
    elif isinstance(workers, int) and workers > 1:
        with _local_workers(workers) as executor:
            yield executor, True
    else:
        yield None, True
