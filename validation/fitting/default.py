"""The default calibration, from its parts."""

import dataclasses
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray
from suite import boxes
from suite.plans import MOST_REDSHIFT_ERROR
from suite.store import Measured, measured

import voidcosmo as vc
from fitting import counts, noise
from fitting.multipoles import Stacks, best_sums, fit_multipole
from voidcosmo.calibrating.calibrate import fit_counts
from voidcosmo.calibrating.counts_fit import MockFit
from voidcosmo.calibrating.mock import MockModel, mock_models
from voidcosmo.calibration.multipole import MultipoleModel
from voidcosmo.calibration.scatter import Coupling
from voidcosmo.statistics.counts import BinRule

Pairs = list[tuple[Measured, MockModel]]


def _products(*terms: str) -> tuple[tuple[str, ...], ...]:
    return tuple(tuple(term.split()) for term in terms)


# Chosen one by one, by leave-one-box-out χ² on the fitted boxes alone.
GALAXY_PRODUCTS = {
    "monopole": _products(
        "", "shot_share", "threshold", "sigma", "smearing", "tracers", "threshold shot_share",
        "kaiser_ratio shot_share", "kaiser_ratio sigma", "shot_share smearing",
        "smearing smearing",
    ),
    "quadrupole": _products(
        "kaiser_ratio", "kaiser_ratio sigma", "smearing", "shot_share", "shot_share shot_share",
        "sigma smearing", "kaiser_ratio kaiser_ratio", "kaiser_ratio tracers", "smearing smearing",
        "kaiser_ratio shot_share",
    ),
}  # fmt: skip
MATTER_PRODUCTS = _products(
    "", "tracers", "variance", "tracers shot_share", "kaiser_ratio", "variance shot_share",
    "shot_share shot_share", "sigma shot_share",
)  # fmt: skip
SUMS = {"monopole": 4, "quadrupole": 5}
# A stack of fewer cores is too noisy, and too far from Gaussian, to teach the model anything.
FEWEST_CORES = 100
# What no box can show, as a share of the signal: these haloes are a mesh's, and have no substructure.
FLOOR = 0.01
# Shot noise's share of the variance behind ν. Few samples have more, and beyond 0.5 the model expects
# several times too many voids.
MOST_SHOT_SHARE = 0.45


def pairs_of(suite: Iterable[boxes.Box], matter: bool) -> Pairs:
    samples = [s for s in measured(suite) if s.is_matter == matter and s.binned().counts.any()]
    return list(zip(samples, mock_models([s.mock() for s in samples], BinRule()), strict=True))


def _stacked(pairs: Pairs) -> Pairs:
    return [pair for pair in pairs if pair[0].stack and pair[0].stack["cores"] >= FEWEST_CORES]


def _plain(pairs: Pairs) -> Pairs:
    return [pair for pair in pairs if not pair[0].stretch]


def _described(made: vc.Calibration, fit: MockFit, description: str) -> vc.Calibration:
    provenance = {
        "description": description,
        "voidcosmo": vc.__version__,
        "fitted": ["multiplicity", *["offset", "s", "rsd"] * (made.offset != 1), "correlation"],
        "mocks": len(fit.mocks),
        "simulations": len(fit.simulations),
        "voids": int(fit.counts.sum()),
    }
    # Every box is flat. This much curvature changes only the growth and the distances.
    valid = made.valid | boxes.RANGES | {"omegak": counts.PREVIOUS.valid["omegak"]}
    return dataclasses.replace(made, provenance=provenance, valid=valid)


def _finished(stacks: Stacks, model: MultipoleModel, loadings: NDArray) -> MultipoleModel:
    signal = np.mean(stacks.values, axis=0)
    scatter = FLOOR**2 * np.outer(signal, signal)
    sums = best_sums(stacks, model, scatter + loadings @ loadings.T, SUMS[stacks.name])
    return dataclasses.replace(model, scatter=scatter, compression=sums)


def with_multipoles(made: vc.Calibration, pairs: Pairs) -> vc.Calibration:
    stacked = _stacked(pairs)
    models = {
        name: fit_multipole(Stacks.of(name, stacked, made), products)
        for name, products in GALAXY_PRODUCTS.items()
    }
    plain = _plain(stacked)
    stacks = {name: Stacks.of(name, plain, made) for name in models}
    fit = fit_counts([model for _, model in plain], made, [])
    loadings = noise.population_loadings(fit, stacks, models)
    models = {name: _finished(stacks[name], models[name], loadings[name]) for name in models}
    return dataclasses.replace(made, coupling=Coupling(loadings, {}), **models)


def gaussian_pairs(matter: bool = False) -> Pairs:
    return _plain(_stacked(pairs_of(boxes.NOISE, matter)))


def galaxy_calibration() -> vc.Calibration:
    pairs = pairs_of(boxes.FITTED, matter=False)
    made, fit = counts.fit_galaxies([model for _, model in _plain(pairs)])
    made = noise.with_chance(with_multipoles(made, pairs), gaussian_pairs())
    limits = {"redshift_error": (0.0, MOST_REDSHIFT_ERROR), "shot_share": (0.0, MOST_SHOT_SHARE)}
    made = dataclasses.replace(made, valid=made.valid | limits)
    return _described(made, fit, "Galaxies in the haloes of FastPM boxes")


def matter_calibration(galaxies: vc.Calibration) -> vc.Calibration:
    """Few Gaussian boxes have matter, so its chance errors are taken to correlate as the galaxies' do."""
    pairs = pairs_of(boxes.FITTED, matter=True)
    made, fit = counts.fit_matter([model for _, model in pairs], galaxies.rsd)
    stacks = Stacks.of("monopole", _stacked(pairs), made)
    model = _finished(stacks, fit_multipole(stacks, MATTER_PRODUCTS), np.zeros((1, 0)))
    like = galaxies.monopole
    model = dataclasses.replace(model, compression=like.compression, inflation=like.inflation)
    coupling = Coupling({}, {"monopole": galaxies.coupling.chance["monopole"]})
    made = dataclasses.replace(made, monopole=model, coupling=coupling)
    dense = noise.ChanceErrors.of("monopole", gaussian_pairs(matter=True), made).dense_inflation()
    made = dataclasses.replace(made, monopole=dataclasses.replace(model, dense_inflation=dense))
    return _described(made, fit, "Matter in FastPM boxes")


def default_calibration() -> vc.Calibration:
    galaxies = galaxy_calibration()
    return dataclasses.replace(galaxies, matter=matter_calibration(galaxies), name="haloes")
