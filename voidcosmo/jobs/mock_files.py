"""The files that take the place of an analysis's data, mock by mock."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path

from ..cleaning.settings import OPTIONS
from ..formats.paths import Paths, expand
from ..support.checks import check_keys
from .analysis_file import AnalysisFile
from .clean_each import names_of
from .cleaning_job import is_our_catalogue
from .options import Options
from .sources import KINDS, Source, parse_source

Patterns = Paths | Mapping[str, Paths]
# The keys of a sample that also hold for a catalogue that is cleaned already.
CLEANED_KEYS = (*OPTIONS, "box", "redshift", "correlation")


def _kind(table: Options) -> str:
    return table.given(KINDS)[0]


def _by_sample(file: AnalysisFile, patterns: Patterns) -> list[Paths]:
    labels = file.labels
    if isinstance(patterns, Mapping):
        check_keys(patterns, labels, "sample")
        if missing := [label for label in labels if label not in patterns]:
            raise ValueError(
                f"sample {missing[0]} has no mocks, and its own data would be fitted beside the "
                f'others\' mocks. Give them, as --each "{missing[0]}=PATTERN".'
            )
        return [patterns[label] for label in labels]
    own = {repr(entry.table.only(KINDS).values) for entry in file.entries.values()}
    if len(own) > 1:
        flags = " ".join(f'--each "{label}=PATTERN"' for label in labels)
        raise ValueError(
            f"the samples read different files, so each needs mocks of its own: {flags}, or a "
            "dict in Python."
        )
    return [patterns] * len(labels)


def match_mocks(file: AnalysisFile, patterns: Patterns) -> dict[str, tuple[Path, ...]]:
    """Under each mock's name, a file for each sample. The samples' files pair up in order."""
    found = [expand(pattern) for pattern in _by_sample(file, patterns)]
    if len(set(map(len, found))) > 1:
        numbers = (f"{len(paths)} for {n}" for n, paths in zip(file.labels, found, strict=True))
        raise ValueError(
            f"the samples' mocks pair up in order, but there are {' and '.join(numbers)}. "
            "Give each sample as many."
        )
    return dict(zip(names_of(tuple(found[0])), zip(*found, strict=True), strict=True))


def _table_for(table: Options, path: Path) -> Options:
    values, kind = dict(table.values), _kind(table)
    if isinstance(values.get("correlation"), str):  # A saved one is the data's.
        values["correlation"] = True
    if kind == "counts":
        values.pop("edges", None)
    elif kind == "tracers" and is_our_catalogue(path):
        values, kind = {key: values[key] for key in CLEANED_KEYS if key in values}, "cleaned"
    elif "voids" in values:
        raise ValueError(
            "its voids come from a finder, and a mock needs its own. Clean the mocks first, with "
            "voidcosmo clean --each --voids, and give the cleaned files."
        )
    return Options(values | {kind: os.fspath(path.absolute())}, table.folder)


def mock_source(table: Options, path: Path) -> Source:
    """A sample's source with this file for its own. Cleaned voids may stand in for tracers."""
    return parse_source(_table_for(table, path))


def patterns_from_flags(flags: Sequence[Sequence[str]], labels: Sequence[str]) -> Patterns:
    """From each --each. Its words are patterns or files, and may begin with a sample's NAME=."""
    named: dict[str, list[str]] = {}
    plain: list[str] = []
    for words in flags:
        target = plain
        for word in words:
            name, equals, rest = word.partition("=")
            # A path may hold an equals sign too, as in z=0.5/mock_1.fits.
            if equals and name in labels:
                target, word = named.setdefault(name, []), rest
            target.append(word)
    if named and plain:
        raise ValueError(
            f"--each {plain[0]} names no sample. Begin it with one of "
            f"{', '.join(f'{label}=' for label in labels)}."
        )
    return named or plain
