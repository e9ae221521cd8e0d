"""A FastPM simulation (Feng et al. 2016), with a force mesh twice as fine as the particles.

It runs on one thread, so run several boxes at once. Particles are stored in small blocks, and the mesh
is transformed in place a plane at a time, which keeps the work in the processor's cache.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from suite.boxes import Box
from suite.force import drift, kick, solve_potential
from suite.linear import Growth, Power

try:
    from mkl_fft.interfaces import scipy_fft as fast_fft
except ImportError:
    from scipy import fft as fast_fft

# In the scale factor. The first output is at least FEWEST_STEPS from the start.
TIME_STEP, FEWEST_STEPS = 0.06, 5
BLOCK = 8  # particles a side


def first_time(box: Box) -> float:
    """A scale factor before many orbits cross. Finer lattices cross earlier."""
    return 0.2 * (box.side / box.particles / 2) ** 0.45


def in_blocks(field: NDArray) -> NDArray:
    blocks = len(field) // BLOCK
    return field.reshape((blocks, BLOCK) * 3).transpose(0, 2, 4, 1, 3, 5).ravel()


def initial_conditions(box: Box, power: Power, growth: Growth) -> tuple[NDArray, NDArray]:
    """Positions in Mpc/h and momenta, from second-order Lagrangian perturbation theory."""
    cells, side, a = box.particles, box.side, first_time(box)
    n = fft.fftfreq(cells, 1 / cells).astype("i4")
    waves = n[:, None, None], n[None, :, None], np.abs(n[None, None, : cells // 2 + 1])
    squared = waves[0] ** 2 + waves[1] ** 2 + waves[2] ** 2
    k = [(2 * np.pi / side * wave).astype("f4") for wave in waves]
    sizes = 2 * np.pi / side * np.sqrt(np.arange(squared.max() + 1))
    inverse = np.append(0, sizes[1:] ** -2)
    amplitudes = np.sqrt(np.interp(sizes, *power) * (cells / side) ** 3) * inverse

    noise = np.random.default_rng(box.seed).standard_normal((cells,) * 3, dtype="f4")
    potential = fast_fft.rfftn(noise)
    if box.fixed_amplitudes:  # Angulo & Pontzen (2016)
        potential *= np.float32(cells**1.5) / np.maximum(np.abs(potential), 1e-10)
    potential *= amplitudes.astype("f4")[squared]
    nyquist = cells // 2
    potential[nyquist] = potential[:, nyquist] = potential[..., nyquist] = 0

    def real(modes: NDArray) -> NDArray:
        return fast_fft.irfft(fast_fft.ifftn(modes, axes=(0, 1), overwrite_x=True), cells)

    xx, yy, zz = (real(k[i] ** 2 * potential) for i in range(3))
    source = xx * yy + (xx + yy) * zz
    del noise, xx, yy, zz
    for i, j in (0, 1), (0, 2), (1, 2):
        source -= real(k[i] * k[j] * potential) ** 2
    second = fast_fft.rfftn(source) * inverse.astype("f4")[squared]

    d1, p1 = np.float32(growth.factor(a)), np.float32(growth.momentum(a))
    d2 = np.float32(3 / 7 * d1**2 * growth.matter_fraction(a) ** (-1 / 143))
    p2 = np.float32(2 * d2 * p1 / d1)
    displacement, motion = d1 * potential + d2 * second, p1 * potential + p2 * second
    positions, momenta = np.empty((2, cells**3, 3), "f4")
    grid = ((np.arange(cells) + 0.25) * side / cells).astype("f4")
    for axis in range(3):
        start = grid.reshape([-1 if i == axis else 1 for i in range(3)])
        positions[:, axis] = in_blocks(start + real(1j * k[axis] * displacement))
        momenta[:, axis] = in_blocks(real(1j * k[axis] * motion))
    drift(positions, momenta, side, 0.0)
    return positions, momenta


def evolve(box: Box, power: Power, growth: Growth) -> Iterator[tuple[float, NDArray, NDArray]]:
    """Yield the redshift, positions and momenta at each output. Linear growth is exact."""
    positions, momenta = initial_conditions(box, power, growth)
    cells, side = 2 * box.particles, float(box.side)
    mesh = np.empty((cells, cells, cells + 2), "f4")
    solve_potential(positions, mesh, side)
    start, factor, momentum = first_time(box), growth.factor, growth.momentum
    fewest = FEWEST_STEPS
    for redshift in sorted(box.redshifts, reverse=True):
        stop = 1 / (1 + redshift)
        times = np.linspace(start, stop, max(fewest, round((stop - start) / TIME_STEP)) + 1)
        kicked = start
        for early, late in zip(times[:-1], times[1:], strict=True):
            middle = (early + late) / 2
            kick(
                positions,
                momenta,
                mesh,
                side,
                (momentum(middle) - momentum(kicked)) / factor(early),
            )
            drift(positions, momenta, side, (factor(late) - factor(early)) / momentum(middle))
            solve_potential(positions, mesh, side)
            kicked = middle
        kick(positions, momenta, mesh, side, (momentum(stop) - momentum(kicked)) / factor(stop))
        start, fewest = stop, 1
        yield redshift, positions, momenta
