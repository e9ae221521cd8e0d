"""Comparing tracers with what is said of them. Any place where they are missing looks like a void."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

from ..catalogues.findings import Map, Mismatch
from ..catalogues.tracers import Tracers
from ..support.checks import naming
from ..survey.survey import Survey
from .box import audit_box
from .columns import audit_columns
from .sky import audit_sky


class Audit(NamedTuple):
    findings: tuple[Mismatch, ...]
    maps: tuple[Map, ...]


def _compare(tracers: Tracers | Survey, found: list[Mismatch]) -> Audit:
    more, maps = audit_sky(tracers) if isinstance(tracers, Survey) else audit_box(tracers)
    return Audit((*found, *more), tuple(maps))


def start_audit(tracers: Tracers | Survey, beside: bool) -> Callable[[], Audit]:
    """Refuse now, and return what gives the audit. Most of it may run `beside` the caller."""
    with naming(tracers.source):
        found = list(audit_columns(tracers))
    if not beside:
        done = _compare(tracers, found)
        return lambda: done
    pool = ThreadPoolExecutor(1)
    future = pool.submit(_compare, tracers, found)
    pool.shutdown(wait=False)
    return future.result


def audit(tracers: Tracers | Survey) -> Audit:
    """All that shot noise and clustering cannot explain. It needs no cleaning and no cosmology.

    Only a catalogue that could give no result at all is refused.
    """
    return start_audit(tracers, beside=False)()
