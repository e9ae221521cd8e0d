"""Tasks on an executor."""

import threading
import warnings
from concurrent.futures import BrokenExecutor, ThreadPoolExecutor

import pytest

from voidcosmo.cli.executors import rank_share
from voidcosmo.support.checks import notice
from voidcosmo.support.parallel import run_tasks


def test_notices_reach_the_caller():
    shown = []
    with warnings.catch_warnings(), ThreadPoolExecutor(2) as executor:
        warnings.simplefilter("always")
        warnings.showwarning = lambda text, *_: shown.append((str(text), threading.get_ident()))
        run_tasks(notice, {"a": ("one",), "b": ("two",)}, "notes", executor)
    assert sorted(shown) == [("one", threading.get_ident()), ("two", threading.get_ident())]


@pytest.mark.parametrize("kind", [MemoryError, ImportError, BrokenExecutor])
def test_a_failure_keeps_a_kind_that_the_command_line_explains(kind):
    def task(fails):
        if fails:
            raise kind("why")

    with pytest.raises(kind, match="b failed: why. 1 of 2"):
        run_tasks(task, {"a": (False,), "b": (True,)}, "tasks")


def test_ranks_divide_only_the_processors_that_they_share():
    unbound = [("a", set(range(8)))] * 3 + [("b", set(range(8)))] * 4
    assert [rank_share(unbound, rank, 8) for rank in (1, 3)] == [4, 2]
    bound = [("a", {2 * rank, 2 * rank + 1}) for rank in range(4)]
    assert [rank_share(bound, rank, 2) for rank in range(4)] == [2] * 4
