"""Tracers and voids in memory."""

import numpy as np
import pytest

import voidcosmo as vc

POINTS = np.random.default_rng(0).uniform(0, 100, (300, 3))


def test_redshift_space_may_name_its_axis():
    spaces = [vc.Tracers(POINTS, 100, redshift_space=s) for s in (False, True, "x", "y", "z")]
    assert [tracers.line_of_sight for tracers in spaces] == [None, 2, 0, 1, 2]
    with pytest.raises(ValueError, match="redshift_space must be"):
        vc.Tracers(POINTS, 100, redshift_space="xy")
