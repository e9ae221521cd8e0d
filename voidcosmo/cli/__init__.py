"""The command line. Each command's module is imported only when it runs, so --help is quick."""

import importlib
import multiprocessing
import signal
import sys
import warnings
from collections.abc import Sequence
from concurrent.futures import BrokenExecutor

from ..inference.diagnostics.findings import FitWarning
from ..support.interrupts import Stop, ignore_signals
from ..support.resources import (
    allowed_cpus,
    available_cpus,
    limit_threads,
    restoring,
    thread_limit,
)
from .parser import build_parser

# Seconds from a signal to the end of the process, at most.
PATIENCE = 4.5
RESUMABLE = ("run", "forecast", "calibrate")


def _set_threads(options: dict[str, object]) -> None:
    """Before NumPy and CAMB are imported, which is when they choose their own."""
    for flag in ("threads", "workers"):
        if isinstance(count := options.get(flag), int) and count < 1:
            raise ValueError(f"--{flag} must be a whole number of at least 1, not {count}")
    if isinstance(threads := options.get("threads", thread_limit()), int):
        limit_threads(threads, insist=True)
    elif not {"workers", "mpi"} & set(options) and available_cpus() < len(allowed_cpus()):
        limit_threads(available_cpus(), insist=False)


def _execute(command: str, options: dict[str, object]) -> None:
    """Run a command, and print each of its notes once."""
    from ..support.checks import Notice

    seen = set()

    def show(message: object, *_: object, **__: object) -> None:
        if str(message) not in seen:
            seen.add(str(message))
            print(f"note: {message}", file=sys.stderr)

    with warnings.catch_warnings():
        warnings.showwarning = show
        warnings.simplefilter("always", Notice)
        warnings.simplefilter("ignore", FitWarning)  # A command prints these with its result.
        importlib.import_module(f".{command}", __name__).execute(options)


def _explain(error: Exception) -> str:
    if isinstance(error, BrokenExecutor):
        return "a worker was killed, most often for want of memory. Run again with fewer --workers."
    return str(error) or "out of memory. Use --subsample."


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    options = vars(build_parser().parse_args(arguments))
    command = options.pop("command")
    resumes = command in RESUMABLE or "each" in options
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")

    def say_stopped() -> None:
        cause = signal.Signals(stop.number or signal.SIGINT).name
        advice = " Run the same command to carry on." if resumes else ""
        print(f"interrupted by {cause}.{advice}", file=sys.stderr, flush=True)

    def give_up() -> None:
        for worker in multiprocessing.active_children():
            worker.kill()
        say_stopped()

    stop = Stop(PATIENCE, give_up)
    try:
        with stop.installed(), restoring():
            _set_threads(options)
            _execute(command, options)
    except BaseException as error:
        # A library may turn the interruption into an error of its own.
        if stop.number or isinstance(error, KeyboardInterrupt):
            if arguments is None:
                ignore_signals()
            say_stopped()
            return 128 + (stop.number or signal.SIGINT)
        if not isinstance(error, ValueError | OSError | ImportError | MemoryError | BrokenExecutor):
            raise
        print(f"error: {_explain(error)}", file=sys.stderr)
        return 1
    return 0
