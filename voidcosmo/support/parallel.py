"""Independent tasks, run here or on any `concurrent.futures` executor."""

from collections.abc import Callable, Collection, Mapping
from concurrent.futures import BrokenExecutor, Executor, Future, as_completed
from typing import TypeVar

from tqdm import tqdm

from .checks import held_notices, notice

Result = TypeVar("Result")
# The errors that are the user's to mend, and that keep their kind when a task's name is added.
EXPECTED = (FileNotFoundError, OSError, ValueError, ImportError, MemoryError, BrokenExecutor)


def progress_bar(total: int | None, label: str, show: bool | None) -> tqdm:
    """`show` of None means on a terminal only. Quick jobs show nothing."""
    disable = None if show is None else not show
    return tqdm(total=total, desc=label, disable=disable, delay=1.0, leave=False)


def _with_notices(function: Callable[..., Result], *arguments: object) -> tuple[Result, list[str]]:
    with held_notices() as notes:
        return function(*arguments), notes


def _received(future: "Future[tuple[Result, list[str]]]") -> Result:
    """A worker's notices are raised here, where the user is."""
    result, notes = future.result()
    for note in notes:
        notice(note)
    return result


def run_tasks(
    function: Callable[..., Result],
    tasks: Mapping[str, tuple[object, ...]],
    label: str,
    executor: Executor | None = None,
    keep: Callable[[str, Result], None] | None = None,
    first: Collection[str] = (),
) -> dict[str, Result]:
    """Call `function` with each task's arguments, and pass each result to `keep` as it comes.

    A failure does not stop the other tasks. It is raised at the end, with the task's name. The
    tasks named in `first` run here, before the others are sent to the executor.
    """
    results: dict[str, Result] = {}
    failures: dict[str, Exception] = {}

    def collect(name: str, call: Callable[..., Result], *arguments: object) -> None:
        try:
            results[name] = call(*arguments)
        except Exception as error:
            failures[name] = error
        else:
            if keep is not None:
                keep(name, results[name])
        bar.update()

    with progress_bar(len(tasks), label, None) as bar:
        for name in tasks if executor is None else first:
            collect(name, function, *tasks[name])
        if executor is not None:
            names = {
                executor.submit(_with_notices, function, *task): name
                for name, task in tasks.items()
                if name not in first
            }
            try:
                for future in as_completed(names):
                    collect(names[future], _received, future)
            finally:
                for future in names:
                    future.cancel()
    if failures:
        failed = [name for name in tasks if name in failures]
        cause = failures[failed[0]]
        if len(tasks) == 1:
            raise cause
        kind = next((kind for kind in EXPECTED if isinstance(cause, kind)), RuntimeError)
        others = f" Also failed: {', '.join(failed[1:6])}." if failed[1:] else ""
        raise kind(
            f"{failed[0]} failed: {str(cause).rstrip('.')}.{others} "
            f"{len(results)} of {len(tasks)} tasks finished."
        ) from cause
    return {name: results[name] for name in tasks}
