"""A non-linear spectrum must not pass for a linear one."""

import numpy as np
import pytest
from helpers import DATA

import voidcosmo as vc
from voidcosmo.formats.power import read_power

pytestmark = pytest.mark.filterwarnings("error::voidcosmo.support.checks.Notice")
HALOFIT = DATA / "halofit_power_z0.txt"


def test_a_non_linear_spectrum_is_refused_from_a_file_or_as_arrays():
    with pytest.raises(ValueError, match="halofit_power_z0.txt: power looks non-linear"):
        read_power(HALOFIT)
    with pytest.raises(ValueError, match="non-linear"):
        vc.Cosmology(power=np.loadtxt(HALOFIT).T)


def test_linear_spectra_and_power_laws_pass():
    k, power = read_power(DATA / "cbl_power_z0.csv")
    assert vc.Cosmology(power=(k, power)).sigma8 == pytest.approx(0.809, rel=0.01)
    # Rescaling k stands for shapes from Ω_m h = 0.06 to 0.8.
    for table in [(k / 3, power), (k * 4, power), (k, 100 / k), (k, 10 / k**2)]:
        assert vc.Cosmology(sigma8=0.8, power=table).sigma(8.0) == pytest.approx(0.8, rel=1e-3)
