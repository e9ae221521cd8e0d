"""`correlation = true` reaches ln L in every adapter."""

import hosts
import numpy as np
import pytest
from helpers import COSMOLOGY_TOML, PRIORS

import voidcosmo as vc

POINT = (0.3, 0.81, 2.0, 0.0)


@pytest.fixture(scope="module")
def joint_file(tmp_path_factory):
    folder, tracers = tmp_path_factory.mktemp("joint"), vc.demo_tracers("haloes")
    np.save(folder / "galaxies.npy", tracers.positions)
    (folder / "joint.toml").write_text(
        f'{COSMOLOGY_TOML}[[sample]]\ntracers = "galaxies.npy"\nbox = {tracers.box}\n'
        f"redshift = {tracers.redshift}\nredshift_space = true\ncorrelation = true\n"
        "b = { min = 1, max = 4 }\n"
    )
    return folder / "joint.toml"


def test_the_correlation_is_a_part_of_what_is_compared(joint_file):
    joint = vc.Analysis.from_file(joint_file)
    counts = vc.Analysis(PRIORS, vc.Sample(joint.samples[0].voids, vc.Uniform(1, 4)))
    point = dict(zip(joint.names, joint.prior_transform([0.5] * len(joint.names)), strict=True))
    point |= {"omegam": 0.3, "sigma8": 0.81, "b": 2.0}
    alone = counts.log_likelihood([point[name] for name in counts.names])
    assert abs(joint.log_likelihood(list(point.values())) - alone) > 2


def test_cosmosis(joint_file):
    assert abs(hosts.cosmosis_difference(joint_file, POINT)) < 0.1


@pytest.mark.parametrize("name", ["voids", "camb"])
def test_cobaya(name, joint_file):
    pytest.importorskip("cobaya")
    assert abs(hosts.cobaya_difference(name, joint_file, POINT)) < 0.1
