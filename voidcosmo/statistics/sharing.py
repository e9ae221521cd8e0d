"""Whether two catalogues were found in the same structure, and so are not independent."""

import numpy as np
from scipy.spatial import cKDTree

from ..catalogues.voids import Voids

LARGEST = 300


def share_volume(first: Voids | None, second: Voids | None) -> bool:
    """True if the largest voids of one sit on those of the other far more often than by chance.

    Boxes of one size may be different simulations, so the geometry alone cannot tell. Chance is
    measured by moving the voids a few radii.
    """
    if not (first and second) or first.centres is None or second.centres is None:
        return False
    a, b = (voids[np.argsort(-voids.radii)[:LARGEST]] for voids in (first, second))
    tree = cKDTree(b.centres)

    def matches(shift: np.ndarray) -> int:
        distances, rows = tree.query(
            a.centres + shift * np.maximum(a.radii, np.median(b.radii))[:, None]
        )
        return int((distances < 0.6 * np.maximum(a.radii, b.radii[rows])).sum())

    shifts = np.concatenate([2 * np.eye(3), -2 * np.eye(3), 3 * np.eye(3), -3 * np.eye(3)])
    chance = np.mean([matches(shift) for shift in shifts])
    return bool(matches(np.zeros(3)) > 1.3 * chance + 4 * np.sqrt(chance + 1))
