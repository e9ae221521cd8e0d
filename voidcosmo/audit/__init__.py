"""Comparing tracers with what is said of them. Any place where they are missing looks like a void."""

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


def audit(tracers: Tracers | Survey) -> Audit:
    """All that shot noise and clustering cannot explain. It needs no cleaning and no cosmology.

    Only a catalogue that could give no result at all is refused.
    """
    with naming(tracers.source):
        findings = list(audit_columns(tracers))
    more, maps = audit_sky(tracers) if isinstance(tracers, Survey) else audit_box(tracers)
    return Audit((*findings, *more), tuple(maps))
