"""What the posterior makes of dark energy's priors, and of priors on derived parameters."""

import numpy as np
import pytest
from helpers import FIXED, PRIORS, made_up_counts

import voidcosmo as vc
from voidcosmo.inference.sampling.posterior import check_cosmology, uncomputable_share
from voidcosmo.likelihood.priors import fixed_in_priors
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


def test_a_prior_may_name_physical_densities():
    point = {"omegam": 0.3, "sigma8": 0.8}
    names, h = ["H0", "ombh2", "omch2", "ommh2"], FIXED["h"]
    exact = np.array([100 * h, 0.049 * h**2, 0.251 * h**2, 0.3 * h**2])
    prior = vc.CorrelatedGaussian(names, 1.01 * exact, np.diag((0.01 * exact) ** 2))
    with pytest.warns(Notice, match="more tightly.*Free h and omegab"):
        joint = vc.Analysis(PRIORS, matter(), terms=[prior])
    alone = vc.Analysis(PRIORS, matter())
    gain = joint.log_likelihood(list(point.values())) - alone.log_likelihood(list(point.values()))
    assert gain == pytest.approx(-2 - np.log(0.01 * exact * np.sqrt(2 * np.pi)).sum())
    assert joint.posterior.derived_names == alone.posterior.derived_names


def test_only_a_prior_on_a_fixed_parameter_gets_a_warning():
    def warnings(names, **more):
        prior = vc.CorrelatedGaussian(names, np.ones(len(names)), np.eye(len(names)))
        return " ".join(fixed_in_priors([prior, lambda values: 0], PRIORS | {"w": -1.0} | more))

    assert "h fixed at 0.6711" in warnings(["omegam", "h"]) and "Free h," in warnings(["ommh2"])
    assert "no effect" in warnings(["w0"])
    assert not warnings(["omegam", "S8", "bsigma8"])
    assert not warnings(["ommh2", "H0"], h=vc.Uniform(0.6, 0.8))
