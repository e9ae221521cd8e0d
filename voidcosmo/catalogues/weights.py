"""Weights that cannot be corrections for completeness."""

import numpy as np

from ..support.checks import Array

# No weight for completeness is this many times the median.
OUTLIER = 30
# Outliers that multiply the shot noise by more than this leave no voids.
MOST_NOISE = 20


def _effective_share(weights: Array) -> float:
    """The number of unweighted tracers with the same shot noise, over the number of rows."""
    weights = weights / float(weights.max())
    return float(weights.mean(dtype=float) ** 2 / np.mean(weights**2, dtype=float))


def odd_weights(weights: Array) -> list[str]:
    """What to tell the user of them. A few that outweigh all the rest are refused."""
    positive, messages = weights[weights > 0], []
    median = float(np.median(positive[:: len(positive) // 100_000 + 1]))
    usual = positive[positive < OUTLIER * median]
    effective, rest = _effective_share(positive), _effective_share(usual)
    if rest > max(0.5, 1.05 * effective):
        messages.append(
            f"{len(positive) - len(usual):,} of the weights are outliers, up to "
            f"{positive.max():.4g} where the median is {median:.3g}, and multiply the shot noise by "
            f"{rest / effective:.4g}. If such values mark bad rows, remove those rows."
        )
        if rest > MOST_NOISE * effective:
            raise ValueError(messages[0])
    elif effective < 0.5:
        messages.append(
            f"The weights range from {positive.min():.3g} to {positive.max():.3g}, and multiply the "
            f"shot noise by {1 / effective:.3g}. Weights should only correct for completeness: if "
            'these are masses or another column, give weights = "none".'
        )
    if (zero := 1 - len(positive) / len(weights)) > 0.05:
        messages.append(
            f"{zero:.0%} of the weights are zero, so those tracers do not count. Check which column "
            "is read, or remove those rows."
        )
    return messages


def check_outliers(weights: Array | None) -> None:
    """Only the refusal of `odd_weights`, and quickly if there is no outlier."""
    if weights is not None and weights.max() > OUTLIER * weights.mean():
        odd_weights(weights)
