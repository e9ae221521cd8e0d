"""A rectangular box, periodic or not."""

from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np

from ..support.checks import Array, notice
from ..support.records import Meta, Positive

# Snapshots hold a few particles that have drifted past a face since they were last wrapped.
DRIFT = 0.02
# A void that an edge cuts settles against it, as a smaller sphere that is not a real void. So a
# sphere this many times as wide must lie inside.
MARGIN = 1.4
THREE = Meta(min_length=3, max_length=3)


@dataclass(frozen=True)
class Box:
    """`size` and `origin` (the lowest corner) in Mpc/h."""

    size: Annotated[tuple[Positive, ...], THREE]
    origin: Annotated[tuple[float, ...], THREE] = (0.0, 0.0, 0.0)
    periodic: bool = True

    @property
    def volume(self) -> float:
        return float(np.prod(self.size))

    def wrap(self, points: Array) -> Array:
        """Points already inside keep every bit."""
        turns = np.floor((points - np.array(self.origin)) / self.size)
        return points - turns * self.size

    def clearance(self, points: Array) -> Array:
        """The distance to the nearest face; negative outside."""
        offsets = points - np.array(self.origin)
        return np.minimum(offsets, self.size - offsets).min(axis=1)

    def usable_volume(self, radii: Array) -> Array:
        """The volume open to the centre of a sphere of each radius."""
        if self.periodic:
            return np.full(np.shape(radii), self.volume)
        return np.clip(self.size - 2 * np.asarray(radii)[..., None], 0, None).prod(axis=-1)

    def __str__(self) -> str:
        return describe_span(np.array(self.origin), np.add(self.origin, self.size))


def describe_span(low: Array, high: Array) -> str:
    spans = [f"{a:.6g} to {b:.6g}" for a, b in zip(low, high, strict=True)]
    return spans[0] if len(set(spans)) == 1 else ", ".join(spans)


def extent(points: Array) -> tuple[Array, Array]:
    """The lowest and highest coordinate on each axis; NaN if there is any."""
    # NumPy reduces long rows ten times faster than rows of three.
    whole = len(points) // 1024 * 1024
    if whole and points.flags.c_contiguous:
        rows = points[:whole].reshape(-1, 3 * 1024)
        ends = [rows.min(axis=0).reshape(-1, 3), rows.max(axis=0).reshape(-1, 3)]
        points = np.concatenate([*ends, points[whole:]])
    return points.min(axis=0).astype(float), points.max(axis=0).astype(float)


def three(name: str, value: Any) -> Array:
    try:
        values = np.broadcast_to(np.asarray(value, dtype=float), 3)
    except (ValueError, TypeError):
        raise ValueError(f"{name} must be one length or three, not {value!r}") from None
    if not np.isfinite(values).all():
        raise ValueError(f"{name} must be finite, not {value!r}")
    return values


def enclose(low: Array, high: Array, size: Any, origin: Any, periodic: bool) -> Box:
    """The box of this size that holds an extent. It starts at 0, at -L/2 or with the data."""
    sides = three("box", size)
    if (sides <= 0).any():
        raise ValueError(f"box must be a positive length in Mpc/h, not {size!r}")

    def holds(corner: Array, slack: float) -> Array:
        return (low >= corner - slack * sides) & (high <= corner + (1 + slack) * sides)

    slack = DRIFT if periodic else 1e-6
    if origin is not None:
        corner = three("origin", origin)
    else:
        middle = (low + high - sides) / 2
        corner = middle
        for guess in (np.round(middle, 1), np.round(middle), -sides / 2, 0 * sides):
            corner = np.where(holds(guess, 1e-6), guess, corner)
        corner = np.where(holds(0 * sides, slack) & (high - low > sides), 0.0, corner)
    if not holds(corner, slack).all():
        hint = " They look like kpc/h." if 500 < ((high - low) / sides).max() < 1100 else ""
        raise ValueError(
            f"the tracers span {describe_span(low, high)}, which does not fit a box of side "
            f"{np.round(size, 6)} Mpc/h.{hint} Check box, origin and length_unit."
        )
    return Box(tuple(sides.tolist()), tuple((corner + 0.0).tolist()), periodic)


def _fills(points: Array, low: Array, high: Array) -> bool:
    """Whether points reach nearly all parts of their own bounding box, as a fair sample does."""
    some = points[:: len(points) // 200_000 + 1]
    cells = np.minimum((4 * (some - low) / np.maximum(high - low, 1e-30)).astype(int), 3)
    return len(np.unique(cells @ (16, 4, 1))) >= 58


def unfilled(box: Box, points: Array, low: Array, high: Array) -> str:
    """What to tell the user if a slab of the box is too empty for chance; otherwise nothing."""
    separation = (np.prod(high - low) / len(points)) ** (1 / 3)
    allowed = np.maximum(0.01 * np.array(box.size), 2 * separation)
    if len(points) < 1000 or (box.size - (high - low) <= allowed).all():
        return ""
    return (
        f"the tracers fill only part of the box: they span {describe_span(low, high)}, and the "
        f"box {box}. Check box and length_unit; for a cut-out, give its size and periodic=False."
    )


def check_filled(box: Box, points: Array, low: Array, high: Array) -> None:
    """Part of a box without tracers gives a wrong mean density, and one huge false void."""
    if (gap := unfilled(box, points, low, high)) and _fills(points, low, high):
        raise ValueError(gap)


def check_shared(box: Box, centres: Array) -> None:
    """Refuse voids whose unit or origin is not that of the tracers."""
    low, high = extent(centres)
    sides = np.array(box.size)
    outside = box.clearance(centres) < -DRIFT * sides.max()
    # Finders leave a few centres unwrapped. Many outside, or any far away, mean another frame.
    strays = outside.mean() > 0.05 or (box.clearance(centres) < -0.5 * sides.max()).any()
    ratio = float(((high - low) / sides).max())
    huddled = (len(centres) >= 50 and ratio < 0.75) or (len(centres) >= 10 and ratio < 0.002)
    if strays or (huddled and (ratio < 0.002 or (low - box.origin < 0.1 * sides).all())):
        cause = "origin" if 0.75 <= ratio < 1.1 else "length unit or box"
        raise ValueError(
            f"the voids and tracers do not share a volume: the voids span {describe_span(low, high)} "
            f"and the tracers' box {box} Mpc/h. Check that they have the same {cause}."
        )
    if huddled:
        notice(f"the voids span only {describe_span(low, high)} of the box, {box} Mpc/h.")
