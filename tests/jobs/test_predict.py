"""An analysis's data and model as arrays."""

import numpy as np
import pytest
from helpers import FIXED, PRIORS, expected_counts, galaxy_counts, made_up_counts

import voidcosmo as vc


@pytest.mark.parametrize("omegam", [vc.Uniform(0.15, 0.55), 0.25])
def test_the_model_is_the_integral_of_the_size_function(omegam):
    """With omegam fixed elsewhere, the prediction lies beyond the analysis's table."""
    counts = made_up_counts(model="vdn", seed=1)
    analysis = vc.Analysis(PRIORS | {"omegam": omegam}, vc.Sample(counts, 1, model="vdn", name="N"))
    found = analysis.predict({"omegam": 0.3, "sigma8": 0.85, "S8": 0.85})["N"]["counts"]
    cosmology = vc.Cosmology(0.3, 0.85, **FIXED)
    exact = expected_counts(counts.edges, cosmology, 1.3e8, redshift=0.5, model="vdn", b=1)
    np.testing.assert_allclose(found.model, exact, rtol=0.01, atol=0.01)
    np.testing.assert_allclose(found.covariance, np.diag(found.model))
    np.testing.assert_array_equal(found.data, counts.counts)
    assert ((counts.edges[:-1] < found.x) & (found.x < counts.edges[1:])).all()


def test_only_parameters_with_a_mean_may_be_left_out():
    analysis = vc.Analysis(PRIORS, vc.Sample(galaxy_counts(), vc.Gaussian(2, 0.05)))
    found = analysis.predict({"omegam": 0.3, "sigma8": 0.8})["1"]["counts"]
    np.testing.assert_allclose(found.model, found.data, atol=0.51)
    for given, message in [
        ({"omegam": 0.3}, "sigma8 is sampled"),
        ({"sigma_8": 1}, "did you mean"),
    ]:
        with pytest.raises(ValueError, match=message):
            analysis.predict(given)
