import numpy as np
import pytest
from helpers import DATA

from voidcosmo.theory.profile import lognormal_profile, shell_covariance_rule


def window(x):
    return 3 * (np.sin(x) - x * np.cos(x)) / x**3


@pytest.mark.parametrize("radius", [14.0, 30.0])
def test_the_covariance_of_shells_equals_the_integral_over_the_spectrum(radius):
    table = np.genfromtxt(DATA / "cbl_power_z0.csv", delimiter=",", invalid_raise=False)
    table = table[np.isfinite(table).all(axis=1)]
    k = np.geomspace(1e-3, 30, 20_000)
    power = np.exp(np.interp(np.log(k), *np.log(table.T[:2]))) * k**3
    edges = np.linspace(1, 3, 9)
    spheres = edges[:, None] ** 3 * window(np.outer(edges * radius, k))
    shells = np.diff(spheres, axis=0) / np.diff(edges**3)[:, None]
    exact = shells @ (window(k * radius) * power)

    scales, weights = shell_covariance_rule(edges)
    variances = window(np.outer(scales * radius, k)) ** 2 @ power
    assert variances @ weights == pytest.approx(exact, abs=3e-4 * exact[0])


def test_the_profile_is_the_mean_of_a_lognormal_field_below_the_threshold():
    variance, covariance, draws = 0.5, 0.15, 400_000
    gaussian = np.log1p([[variance, covariance], [covariance, 0.2]])
    logs = np.random.default_rng(1).multivariate_normal(-gaussian.diagonal() / 2, gaussian, draws)
    core, shell = np.expm1(logs).T
    chosen = shell[core < -0.7]
    (model,) = lognormal_profile(-0.7, np.array(variance), np.array([covariance]))
    assert abs(chosen.mean() - model) < 4 * chosen.std() / np.sqrt(len(chosen)) < 0.01
