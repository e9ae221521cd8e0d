"""A prior takes the moments of another analysis's chain, or says why not."""

import numpy as np
import pytest

from voidcosmo.jobs.chain_prior import chain_files, prior_from_chain
from voidcosmo.support.checks import Notice

ROWS = 20_000


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    """As Planck's: ombh2, omch2 and H0, with weights that narrow the last from 1 to √½."""
    root, rng = tmp_path_factory.mktemp("chains") / "cmb", np.random.default_rng(0)
    x = rng.standard_normal((4, ROWS))
    columns = [0.0224 + 1e-4 * x[0], 0.12 + 1e-3 * x[1], 67 + x[2], 0.1 * x[3] ** 2, 0 * x[0] - 1]
    np.savetxt(f"{root}_1.txt", np.c_[np.exp(-(x[2] ** 2) / 2), x[0], *columns])
    root.with_suffix(".paramnames").write_text("ombh2\nomch2\nH0\ntau\nw\n")
    root.with_name("cmb_lensing_1.txt").touch()
    return root


def test_the_moments_are_weighted_and_names_are_converted(root, recwarn):
    prior = prior_from_chain(["omegam", "h", "ommh2"], root)
    np.testing.assert_allclose(prior.mean, [0.1424 / 0.67**2, 0.67, 0.1424], rtol=1e-3)
    errors = np.sqrt(np.diag(prior.covariance))
    np.testing.assert_allclose(errors, [0.00706, 0.00707, 0.001005], rtol=0.03)
    assert prior.covariance[0, 1] / errors[0] / errors[1] == pytest.approx(-0.948, abs=0.01)
    assert not [note for note in recwarn if note.category is Notice]
    assert [path.name for path in chain_files(root)] == ["cmb.paramnames", "cmb_1.txt"]


def test_a_skewed_chain_gets_a_note(root):
    with pytest.warns(Notice, match="far from Gaussian: tau has a skewness"):
        prior_from_chain(["H0", "tau"], root)


@pytest.mark.parametrize(
    ("names", "message"),
    [
        (["sigma8"], "cmb: the chain has no sigma8"),
        (["w0"], "w0 is fixed|has no w"),
        (["h", "H0"], "follows from the others"),
        ([], "needs names"),
    ],
)
def test_what_a_chain_cannot_give_is_refused(root, names, message):
    with pytest.raises(ValueError, match=message):
        prior_from_chain(names, root)
