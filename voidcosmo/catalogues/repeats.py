"""Rows that occur twice, as from reading one file twice."""

from collections.abc import Sequence

import numpy as np

from ..support.checks import Array, notice
from .source import Source

SAMPLE_ROWS, BLOCK = 40_000, 2**15
# Fewer copies than the first hardly matter. No galaxy sample has more satellites than the second.
LEAST_SHARE, MOST_SATELLITES = 0.008, 0.36
_MIXER = np.uint64(0x9E3779B97F4A7C15)


def _bits(values: Array) -> Array:
    return np.ascontiguousarray(values, np.float64).view(np.uint64)


def fingerprints(columns: Sequence[Array], rows: int | None = None) -> Array:
    """A 64-bit hash of each row in a sample, which holds every copy of a row or none.

    Catalogues that give the same number of `rows` are sampled alike.
    """
    first, rows = columns[0], rows or len(columns[0])
    chosen: Array | slice = slice(None)
    if rows > SAMPLE_ROWS:
        limit = np.uint64(2**64 * SAMPLE_ROWS // rows)
        blocks = [
            start
            + np.flatnonzero(_bits(first[start : start + BLOCK]) * _MIXER < limit)[:SAMPLE_ROWS]
            for start in range(0, max(len(first), 1), BLOCK)
        ]
        chosen = np.concatenate(blocks)[: 10 * SAMPLE_ROWS]
    hashes = np.zeros(len(first[chosen]), np.uint64)
    for column in columns:
        hashes = (hashes ^ _bits(column[chosen])) * _MIXER
        hashes ^= hashes >> np.uint64(32)
        hashes *= _MIXER
    return hashes


def share_of_copies(groups: Array) -> float:
    """The share of rows that copy another, where `groups[n]` places each hold n rows.

    It is zero if chance or satellites could explain them. Rounded positions, and satellites placed
    at their halo's centre, also coincide. But they do so independently, so that where there are many
    pairs there are some triples. Copies make only pairs.
    """
    rows = float(groups @ np.arange(len(groups)))
    copies = rows - float(groups.sum())
    if copies < 3 or (share := copies / rows) < LEAST_SHARE:
        return 0.0
    groups = np.append(groups, 0)
    usual = 2 + groups[2:].argmax()
    next_by_chance = groups[usual] ** 2 / (2 * max(groups[1], 1))
    return share if share > MOST_SATELLITES or groups[usual + 1] < next_by_chance / 4 else 0.0


def repeated_share(columns: Sequence[Array]) -> float:
    return share_of_copies(np.bincount(np.unique(fingerprints(columns), return_counts=True)[1]))


def note_repeats(columns: Sequence[Array], source: Source, kind: str) -> float:
    """Tell the user of duplicated rows, and return their share."""
    share = repeated_share(columns) if source.whole else 0.0
    if share:
        harm = "would be counted twice" if kind == "voids" else "falsify the density and shot noise"
        notice(
            f"{f'{source}: ' if source.paths else ''}{share:.0%} of the {kind} are duplicates of "
            f"other rows, and {harm}. Remove them: was a file read twice?"
        )
    return share


def check_apart(samples: Sequence[Array], names: Sequence[object]) -> None:
    """Refuse files of which one mostly repeats another, given `fingerprints` of each."""
    owners: dict[int, int] = {}
    for number, sample in enumerate(samples):
        hashes = sample.tolist()
        shared = np.bincount([owners[key] for key in hashes if key in owners], minlength=1)
        other = int(shared.argmax())
        if number and shared[other] > 0.9 * min(len(sample), len(samples[other])):
            raise ValueError(
                f"{names[number]}: it duplicates the rows of {names[other]}. Name only one of them."
            )
        owners |= dict.fromkeys(hashes, number)
