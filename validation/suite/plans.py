"""Which samples are drawn from each snapshot."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from suite.boxes import Box
from suite.galaxies import Haloes, Occupation

THRESHOLDS = (-0.8, -0.75, -0.7, -0.7, -0.7, -0.65, -0.6, -0.5)
# Densities, redshifts, completeness and satellite shares, as surveys find them.
KINDS = {
    "LRG": ((1e-4, 5e-4), (0.4, 1.1), (0.5, 1.0), (0.03, 0.2)),
    "ELG": ((3e-4, 2e-3), (0.8, 1.6), (0.05, 0.3), (0.03, 0.3)),
    "dense": ((3e-3, 1e-2), (0.0, 0.4), (0.6, 1.0), (0.12, 0.3)),
    "any": ((1e-4, 1e-2), (0.0, 2.0), (0.05, 1.0), (0.03, 0.3)),
}
HALOTOOLS = ("leauthaud11", "hearin15")
# A sample may use this share of the haloes; with more, its cut would be the simulation's.
MOST_HALOES = 0.8
# ELGs live in light haloes, at least this dense.
ELG_HOSTS = 2.5e-3
FEWEST_GALAXIES = 12_000
# A snapshot's samples end at whichever of these comes first.
FITTED_GALAXIES, FITTED_SAMPLES = 1_900_000, 24
STRETCH = 0.05
MOST_REDSHIFT_ERROR = 400.0  # km/s
# Each large held-out box has these, so that many boxes hold one kind of galaxy.
STANDARD = {
    "plain": Occupation(3e-4),
    "incomplete": Occupation(1.7e-4, 0.6, 0.55, 0.06, 0.9, -0.2, 0.8),
    "rich": Occupation(2.8e-4, 0.9, 0.2, 0.18, 1.1, 0.2, 1.2),
}


@dataclass(frozen=True)
class Plan:
    """`kind` is a key of KINDS or STANDARD, "haloes", "matter" or a model of halotools.

    `axis` is None in real space, and `redshift_error` is in km/s. A sample with a `stretch` is
    measured again, that much longer in ln along its line of sight.
    """

    kind: str
    occupation: Occupation
    threshold: float
    axis: int | None
    redshift_error: float = 0.0
    stretch: float = 0.0


def _log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def draw_occupation(kind: str, haloes: Haloes, rng: np.random.Generator) -> Occupation | None:
    """None if this snapshot cannot give such galaxies."""
    (sparsest, densest), (early, late), completeness, satellites = KINDS[kind]
    sparsest = max(sparsest, FEWEST_GALAXIES / haloes.side**3)
    if not (early <= haloes.redshift <= late and sparsest < densest):
        return None
    for _ in range(200):
        model = Occupation(
            _log_uniform(rng, sparsest, densest), _log_uniform(rng, *completeness),
            rng.uniform(0.1, 0.7), rng.uniform(*satellites), rng.uniform(0.8, 1.2),
            rng.uniform(-0.3, 0.3), rng.uniform(0.7, 1.3),
        )  # fmt: skip
        hosts = model.density * (1 - model.satellites) / model.completeness
        if (ELG_HOSTS if kind == "ELG" else 0) < hosts < MOST_HALOES * haloes.density:
            return model
    return None


def _redshift_error(axis: int | None, rng: np.random.Generator) -> float:
    """Half the samples in redshift space have one."""
    error = float(round(rng.uniform(100, MOST_REDSHIFT_ERROR)))
    return error if axis is not None and rng.random() < 0.5 else 0.0


def _fitted(haloes: Haloes, rng: np.random.Generator) -> Iterator[Plan]:
    kinds, galaxies, number = ("any", "LRG", "ELG", "any", "dense", "haloes", "any"), 0.0, 0
    for turn in range(3 * FITTED_SAMPLES):
        kind = kinds[turn % len(kinds)]
        model = draw_occupation("any" if kind == "haloes" else kind, haloes, rng)
        if model is None or (kind == "haloes" and model.density > haloes.density):
            continue
        axis = None if rng.random() < 0.25 else number % 3
        stretched = number == 1 and axis is not None
        stretch = float(rng.choice([-STRETCH, STRETCH])) if stretched else 0.0
        threshold = float(rng.choice(THRESHOLDS))
        yield Plan(kind, model, threshold, axis, _redshift_error(axis, rng), stretch)
        galaxies, number = galaxies + model.density * haloes.side**3, number + 1
        if galaxies > FITTED_GALAXIES or number == FITTED_SAMPLES:
            return


def _held_out(box: Box, haloes: Haloes, rng: np.random.Generator) -> Iterator[Plan]:
    for kind in ("LRG", "ELG", "dense"):
        for number, axis in enumerate(rng.permutation([0, 1, 2, None])):
            if model := draw_occupation(kind, haloes, rng):
                threshold = -0.7 if number % 2 == 0 else float(rng.choice(THRESHOLDS))
                yield Plan(kind, model, threshold, axis, _redshift_error(axis, rng))
    if haloes.redshift == box.redshifts[0]:
        for axis, name in enumerate(HALOTOOLS):
            density = haloes.density * _log_uniform(rng, 0.25, 0.6)
            yield Plan(name, Occupation(density), -0.7, axis)
        for axis, (name, model) in enumerate(STANDARD.items() if box.side == 768 else ()):
            yield Plan(name, model, -0.7, axis)


def galaxy_plans(box: Box, haloes: Haloes, rng: np.random.Generator) -> list[Plan]:
    return list(_fitted(haloes, rng) if box.use == "fit" else _held_out(box, haloes, rng))


def matter_plans(box: Box, redshift: float, saved: int, rng: np.random.Generator) -> Iterator[Plan]:
    """Parts of the `saved` particles. Boxes without haloes are there for these, and give more."""
    if box.use == "fit":
        parts = (int(rng.choice([2, 4, 4])),) if box.haloes else (2, 4, 8, 8, 16, 16, 32)
        parts += (1,) * (not box.haloes and redshift == box.redshifts[box.seed % 3])
        choices = [(part, rng.choice(THRESHOLDS), rng.random() < 0.35) for part in parts]
    elif box.haloes:
        choices = [(2, -0.7, box.seed % 4 > 1)] * (redshift == box.redshifts[0])
    else:
        choices = [(2, -0.7, False), (4, -0.6, False), (8, -0.7, True)]
    for part, threshold, distorted in choices:
        density = saved // part / box.side**3
        axis = int(rng.integers(3)) if distorted else None
        yield Plan("matter", Occupation(density), float(threshold), axis)
