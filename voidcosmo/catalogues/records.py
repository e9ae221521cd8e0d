"""The records, under their former address."""

from .record import Record
from .source import Source
from .tracers import SkyTracers, Tracers
from .voids import VOID_COLUMNS, Voids

__all__ = ["VOID_COLUMNS", "Record", "SkyTracers", "Source", "Tracers", "Voids"]
