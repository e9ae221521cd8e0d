"""The simulator behind the calibration, against closed forms."""

import numpy as np
import pytest
from scipy import special
from suite.boxes import FITTED, HELD_OUT, RANGES, SHARED, Box, flat
from suite.fastpm import evolve
from suite.force import paint_density, solve_potential
from suite.linear import Growth


def test_the_potential_solves_poissons_equation():
    positions = np.random.default_rng(1).uniform(0, 48, (4000, 3)).astype("f4")
    mesh = np.empty((24, 24, 26), "f4")
    contrast = paint_density(positions, mesh, 48.0)[..., :24] - 1
    solve_potential(positions, mesh, 48.0)
    field = mesh[..., :24]
    bends = sum(2 * field - np.roll(field, 1, axis) - np.roll(field, -1, axis) for axis in range(3))
    assert bends / 2**2 == pytest.approx(contrast, abs=1e-4)


def test_growth_has_its_closed_form_for_a_constant_w():
    w, a = -0.6, 0.5

    def factor(a):
        ratio = 0.7 / 0.3 * a ** (-3 * w)
        return a * special.hyp2f1(-1 / (3 * w), (w - 1) / (2 * w), 1 - 5 / (6 * w), -ratio)

    assert Growth(flat(0.3, 0.8, w=w)).factor(a) == pytest.approx(factor(a) / factor(1), rel=1e-4)


def test_a_box_of_fixed_amplitudes_keeps_the_linear_power_on_large_scales():
    box = Box("fit", "test", flat(0.3, 0.8, w=-0.7, wa=-1.0, mnu=0.5), 1, 3200, (0.5,), 32)
    growth, power = Growth(box.cosmology), (np.array([1e-5, 10]), np.array([3e4, 3e4]))
    ((_, positions, _),) = evolve(box, power, growth)
    waves = 2 * np.pi / box.side * np.array([[1, 0, 0], [0, 1, 1], [1, -1, 1], [0, 0, 2]])
    found = np.abs(np.exp(1j * positions @ waves.T).mean(axis=0)) ** 2 * box.side**3
    assert found == pytest.approx(3e4 * growth.factor(1 / 1.5) ** 2, rel=0.05)


def test_the_suite_spans_its_ranges_and_shares_no_seed():
    large = [box for box in FITTED if box.side == 768]
    assert len(large) >= 24 and len({box.seed for box in FITTED + HELD_OUT}) == len(
        FITTED + HELD_OUT
    )
    for name, (low, high) in RANGES.items():
        values = [box.cosmology[name] for box in FITTED]
        assert (min(values), max(values)) == (low, high)
    assert sum(box.cosmology == SHARED for box in HELD_OUT) == 12
