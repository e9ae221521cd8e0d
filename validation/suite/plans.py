"""Which samples are drawn from each snapshot."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from haloes.boxes import FITTED, HaloBox
from haloes.galaxies import Haloes, Occupation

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
FITTED_GALAXIES, FITTED_SAMPLES = 3_600_000, 48
HELD_OUT_SAMPLES = 8
STRETCH = 0.05


@dataclass(frozen=True)
class Plan:
    """`kind` is a key of KINDS, "haloes", or a model of halotools. `axis` is None in real space.

    A sample with a `stretch` is measured again, that much longer in ln along its line of sight.
    """

    kind: str
    occupation: Occupation
    threshold: float
    axis: int | None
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


def _fitted(haloes: Haloes, rng: np.random.Generator) -> Iterator[Plan]:
    kinds, galaxies, number = ("any", "LRG", "ELG", "any", "dense", "haloes", "any"), 0.0, 0
    for turn in range(3 * FITTED_SAMPLES):
        kind = kinds[turn % len(kinds)]
        model = draw_occupation("any" if kind == "haloes" else kind, haloes, rng)
        if model is None or (kind == "haloes" and model.density > haloes.density):
            continue
        axis = (2, 0, 1, None)[number % 4]
        stretch = float(rng.choice([-STRETCH, STRETCH])) if number % 12 == 1 else 0.0
        yield Plan(kind, model, float(rng.choice(THRESHOLDS)), axis, stretch)
        galaxies, number = galaxies + model.density * haloes.side**3, number + 1
        if galaxies > FITTED_GALAXIES or number == FITTED_SAMPLES:
            return


def _held_out(haloes: Haloes, rng: np.random.Generator) -> Iterator[Plan]:
    for kind in ("LRG", "ELG", "dense"):
        for number in range(HELD_OUT_SAMPLES):
            if model := draw_occupation(kind, haloes, rng):
                threshold = -0.7 if number % 2 == 0 else float(rng.choice(THRESHOLDS))
                yield Plan(kind, model, threshold, (2, 0, 1, None)[(number + number // 4) % 4])
    if haloes.redshift <= 1.1:
        for axis, name in enumerate(HALOTOOLS):
            density = haloes.density * _log_uniform(rng, 0.25, 0.6)
            yield Plan(name, Occupation(density), -0.7, axis)


def plans(box: HaloBox, haloes: Haloes, rng: np.random.Generator) -> list[Plan]:
    return list((_fitted if box in FITTED else _held_out)(haloes, rng))
