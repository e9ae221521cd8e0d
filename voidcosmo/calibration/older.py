"""Versions 1 and 2 of the calibration's file, which spell each variable as a letter.

Entries arrive here unchecked. What cannot be translated is passed on, for the record to refuse.
"""

from collections.abc import Mapping
from typing import Any

from ..support.records import Stored
from ..theory.models.calibrated import LETTERS
from .multipole import VARIABLES

# The quadrupole's letters.
_MULTIPOLE_LETTERS = dict(zip(VARIABLES, "Qcmtpre", strict=False))
# For each polynomial: its variables' letters, and what its entries are called in the file.
_POLYNOMIALS = {
    "multiplicity": (LETTERS, {"products": "terms", "ranges": "spans"}),
    "quadrupole": (_MULTIPOLE_LETTERS, {"products": "terms", "compression": "weights"}),
}
_BY_VARIABLE = ("ranges", "valid")


def _inverse(mapping: Mapping[str, str]) -> dict[str, str]:
    return {value: key for key, value in mapping.items()}


def _renamed(entries: Any, names: Mapping[str, str]) -> Any:
    if not isinstance(entries, dict):
        return entries
    return {names.get(key, key): value for key, value in entries.items()}


def _in_names(stored: Stored, names: Mapping[str, str], keys: Mapping[str, str]) -> Stored:
    entries = _renamed(stored, keys)
    terms = entries.get("products")
    if isinstance(terms, list) and all(isinstance(term, str) for term in terms):
        entries["products"] = [[names.get(letter, letter) for letter in term] for term in terms]
    return entries | {key: _renamed(entries[key], names) for key in _BY_VARIABLE if key in entries}


def from_version_2(stored: Stored) -> Stored:
    """The entries of a `Calibration`. Version 1 only lacks some that have defaults."""
    entries = dict(stored)
    for name, (letters, keys) in _POLYNOMIALS.items():
        if isinstance(stored.get(name), dict):
            entries[name] = _in_names(stored[name], _inverse(letters), _inverse(keys))
    if isinstance(stored.get("matter"), dict):
        entries["matter"] = from_version_2(stored["matter"])
    return entries
