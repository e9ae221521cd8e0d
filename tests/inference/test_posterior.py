"""What the posterior makes of dark energy's priors, and of priors on derived parameters."""

import numpy as np
import pytest
from helpers import FIXED, PRIORS, made_up_counts

import voidcosmo as vc
from voidcosmo.inference.sampling.posterior import check_cosmology, uncomputable_share
from voidcosmo.support.checks import Notice
from voidcosmo.theory.domain import is_computable

DESI = {"w0": vc.Uniform(-3, 1), "wa": vc.Uniform(-3, 2)}


def matter():
    return vc.Sample(made_up_counts(), 1.0)


def test_desis_priors_are_taken_as_written():
    with pytest.warns(Notice) as notes:
        values, _ = check_cosmology(PRIORS | DESI)
    assert values["w"] == DESI["w0"] and "posterior is zero there" in str(notes[-1].message)
    w, wa = np.meshgrid(np.linspace(-3, 1, 801), np.linspace(-3, 2, 1001))
    lost = (w + wa < 0) & (w + 0.812 * wa > -0.3)
    assert uncomputable_share(values) == pytest.approx(lost.sum() / (w + wa < 0).sum(), rel=0.12)
    with pytest.raises(ValueError, match="same parameter"):
        check_cosmology(PRIORS | DESI | {"w": -1.0})
    with pytest.raises(ValueError, match="w \\+ wa must be negative"):
        check_cosmology(PRIORS | {"w": 0.5, "wa": vc.Uniform(-0.4, 1)})
    assert vc.Cosmology(w0=0.5, wa=-2) == vc.Cosmology(w=0.5, wa=-2)


@pytest.mark.parametrize(
    ("more", "computable"),
    [
        ({"w": -0.42, "wa": -1.75}, True),
        ({"w": 1.0, "wa": -3.0}, True),
        ({"w": -0.34, "omegam": 0.12}, True),
        ({"w": -0.1}, False),
        ({"w": -1.5, "wa": 1.6}, False),
        ({"omegam": 0.1, "omegak": -0.5}, False),
    ],
)
def test_what_can_be_computed(more, computable):
    point = {"omegam": 0.3, "mnu": 0.0, "w": -1.0, "wa": 0.0, "omegak": 0.0, **FIXED, **more}
    assert is_computable({name: np.array([x]) for name, x in point.items()})[0] == computable


@pytest.mark.parametrize("omegab", [0.0224, vc.Gaussian(0.0224, 0.0005)])
def test_a_physical_baryon_density_is_named(omegab):
    with pytest.raises(ValueError, match="looks like Ω_b h².*give 0.0497"):
        check_cosmology(PRIORS | {"omegab": omegab})


def test_an_old_checkpoint_gets_the_growth_law_that_it_began_with():
    clustering = vc.CorrelatedGaussian(["fsigma8"], [0.4], [[0.005**2]])
    posterior = vc.Analysis(PRIORS, matter(), terms=[clustering]).posterior
    points = np.array([[0.25, 0.8], [0.35, 0.78]])
    tables, _ = posterior.at(points)
    power_law = {"fsigma8": (tables.power_law_growth_rate * tables.sigma([0], 8.0))[:, 0]}
    stored = vc.Analysis(PRIORS, matter()).log_posterior(points) + clustering(power_law)
    today = posterior.log_posterior(points)
    assert np.abs(today - stored).max() > 0.1
    posterior.fall_back(points, stored + 1)
    np.testing.assert_array_equal(posterior.log_posterior(points), today)
    with pytest.warns(Notice, match="earlier release"):
        posterior.fall_back(points, stored)
    np.testing.assert_allclose(posterior.log_posterior(points), stored, atol=1e-8)
