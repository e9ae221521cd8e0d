"""A FastPM simulation (Feng et al. 2016), with a force mesh twice as fine as the particles.

It runs on one thread, so run several boxes at once. The mesh is transformed in place, a plane at a
time, which keeps the work in the processor's cache.
"""

from collections.abc import Iterator

import numba
import numpy as np
from numpy.typing import NDArray
from scipy import fft

from haloes.boxes import HaloBox
from haloes.linear import Growth, Power

try:
    import mkl_fft as plane_fft
except ImportError:
    from scipy import fft as plane_fft

FIRST_TIME, TIME_STEP = 0.1, 0.055  # in the scale factor


def wavenumbers(cells: int, side: float) -> tuple[NDArray, NDArray, NDArray]:
    k = (2 * np.pi * fft.fftfreq(cells, side / cells)).astype("f4")
    return k[:, None, None], k[None, :, None], np.abs(k[None, None, : cells // 2 + 1])


def initial_conditions(box: HaloBox, power: Power, growth: Growth) -> tuple[NDArray, NDArray]:
    """Positions in Mpc/h and momenta, from second-order Lagrangian perturbation theory."""
    cells, side, a = box.particles, box.side, FIRST_TIME
    k = wavenumbers(cells, side)
    squared = k[0] ** 2 + k[1] ** 2 + k[2] ** 2
    squared[0, 0, 0] = 1
    noise = np.random.default_rng(box.seed).standard_normal((cells,) * 3, dtype="f4")
    potential = fft.rfftn(noise)
    for plane, k2 in zip(potential, squared, strict=True):
        plane *= np.sqrt(np.interp(np.sqrt(k2), *power) * (cells / side) ** 3) / k2
    nyquist = cells // 2
    potential[0, 0, 0] = potential[nyquist] = potential[:, nyquist] = potential[..., nyquist] = 0

    def real(modes: NDArray) -> NDArray:
        return fft.irfft(fft.ifftn(modes, axes=(0, 1), overwrite_x=True), cells)

    xx, yy, zz = (real(k[i] ** 2 * potential) for i in range(3))
    source = xx * yy + xx * zz + yy * zz
    del noise, xx, yy, zz
    for i, j in (0, 1), (0, 2), (1, 2):
        source -= real(k[i] * k[j] * potential) ** 2
    second = fft.rfftn(source) / squared
    second[0, 0, 0] = 0

    d1, p1 = np.float32(growth.factor(a)), np.float32(growth.momentum(a))
    fraction = growth.matter_fraction(a)
    d2 = np.float32(3 / 7 * d1**2 * fraction ** (-1 / 143))
    p2 = np.float32(d2 * 2 * fraction ** (6 / 11) * a**2 * growth.hubble(a))
    positions, momenta = np.empty((2, cells**3, 3), "f4")
    grid = ((np.arange(cells) + 0.25) * side / cells).astype("f4")
    for axis in range(3):
        one, two = real(1j * k[axis] * potential), real(1j * k[axis] * second)
        start = grid.reshape([-1 if i == axis else 1 for i in range(3)])
        positions[:, axis] = (start + d1 * one + d2 * two).ravel()
        momenta[:, axis] = (p1 * one + p2 * two).ravel()
    drift(positions, momenta, side, 0.0)
    return positions, momenta


@numba.njit(cache=True)
def paint(positions: NDArray, weights: NDArray, mesh: NDArray, side: float) -> None:
    """Add each point's weight to a periodic mesh, by cloud-in-cell."""
    cells = len(mesh)
    per = cells / side
    wrap = (np.arange(cells + 2) % cells).astype(np.uint32)
    for n in range(len(positions)):
        x, y, z = positions[n, 0] * per, positions[n, 1] * per, positions[n, 2] * per
        i, j, k = int(x), int(y), int(z)
        for a in range(2):
            for b in range(2):
                weight = weights[n] * (1 - abs(x - i - a)) * (1 - abs(y - j - b))
                mesh[wrap[i + a], wrap[j + b], wrap[k]] += weight * (1 - (z - k))
                mesh[wrap[i + a], wrap[j + b], wrap[k + 1]] += weight * (z - k)


def paint_density(positions: NDArray, mesh: NDArray, side: float) -> NDArray:
    """Fill the mesh with the density, in units of its mean."""
    mesh[:] = 0
    paint(positions, np.broadcast_to(len(mesh) ** 3 / len(positions), len(positions)), mesh, side)
    return mesh


@numba.njit(cache=True, inline="always")
def _slope(field: NDArray, along: NDArray, part: float, one: int, two: int) -> float:
    """Twelve times the four-point gradient, interpolated between two cells of one line."""
    base = np.uint64(one + two)
    f0, f1, f2 = field[base + along[0]], field[base + along[1]], field[base + along[2]]
    f3, f4, f5 = field[base + along[3]], field[base + along[4]], field[base + along[5]]
    here = np.float32(8) * (f3 - f1) - f4 + f0
    there = np.float32(8) * (f4 - f2) - f5 + f1
    return here + part * (there - here)


@numba.njit(cache=True, inline="always")
def _gradient(
    field: NDArray, u: tuple, v: tuple, w: tuple, du: float, dv: float, dw: float
) -> float:
    """The gradient along u, read by cloud-in-cell. u, v and w hold six cells' offsets each."""
    a, b = _slope(field, u, du, v[2], w[2]), _slope(field, u, du, v[2], w[3])
    c, d = _slope(field, u, du, v[3], w[2]), _slope(field, u, du, v[3], w[3])
    low, high = a + dw * (b - a), c + dw * (d - c)
    return low + dv * (high - low)


@numba.njit(cache=True, inline="always")
def _around(offsets: NDArray, position: float) -> tuple[tuple, float]:
    i = np.uint32(position)
    six = offsets[i], offsets[i + 1], offsets[i + 2], offsets[i + 3], offsets[i + 4], offsets[i + 5]
    return six, np.float32(position - i)


@numba.njit(cache=True, fastmath={"contract"})
def kick(positions: NDArray, momenta: NDArray, mesh: NDArray, side: float, amount: float) -> None:
    """Add `amount` times the gradient of the field in `mesh`."""
    cells, field = len(mesh), mesh.ravel()
    per = cells / side
    along_z = ((np.arange(cells + 8) - 2) % cells).astype(np.uint64)
    along_y = along_z * np.uint64(mesh.shape[2])
    along_x = along_y * np.uint64(cells)
    scale = np.float32(amount * per / 12)
    for n in range(len(positions)):
        x, dx = _around(along_x, positions[n, 0] * per)
        y, dy = _around(along_y, positions[n, 1] * per)
        z, dz = _around(along_z, positions[n, 2] * per)
        momenta[n, 0] += scale * _gradient(field, x, y, z, dx, dy, dz)
        momenta[n, 1] += scale * _gradient(field, y, x, z, dy, dx, dz)
        momenta[n, 2] += scale * _gradient(field, z, x, y, dz, dx, dy)


@numba.njit(cache=True)
def drift(positions: NDArray, momenta: NDArray, side: float, amount: float) -> None:
    flat, speeds = positions.ravel(), momenta.ravel()
    for n in range(len(flat)):
        moved = flat[n] + amount * speeds[n]
        flat[n] = moved + side * (moved < 0) - side * (moved >= side)


def solve_potential(positions: NDArray, mesh: NDArray, side: float) -> None:
    """Fill the mesh with the field whose gradient is the displacement that the density implies.

    The mesh has two spare cells along its last axis, so that it can hold its own transform.
    """
    cells = len(mesh)
    modes = paint_density(positions, mesh, side).view("c8")
    for i in range(cells):
        modes[i] = plane_fft.fft(plane_fft.rfft(mesh[i, :, :cells]), axis=0)
    kx, ky, kz = wavenumbers(cells, side)
    across = (kx**2 + kz**2)[:, 0]
    for j, k in enumerate(ky.ravel()):
        squared = across + k**2
        if j == 0:
            squared[0, 0] = np.inf
        slab = plane_fft.fft(np.ascontiguousarray(modes[:, j]), axis=0)
        slab *= 1 / squared
        modes[:, j] = plane_fft.ifft(slab, axis=0)
    for i in range(cells):
        mesh[i, :, :cells] = plane_fft.irfft(plane_fft.ifft(modes[i], axis=0), cells)


def evolve(box: HaloBox, power: Power, growth: Growth) -> Iterator[tuple[float, NDArray, NDArray]]:
    """Yield the redshift, positions and momenta at each output. Linear growth is exact."""
    positions, momenta = initial_conditions(box, power, growth)
    cells, side = 2 * box.particles, float(box.side)
    mesh = np.empty((cells, cells, cells + 2), "f4")
    solve_potential(positions, mesh, side)
    start, factor, momentum = FIRST_TIME, growth.factor, growth.momentum
    for redshift in sorted(box.redshifts, reverse=True):
        stop = 1 / (1 + redshift)
        times = np.linspace(start, stop, max(1, round((stop - start) / TIME_STEP)) + 1)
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
        start = stop
        yield redshift, positions, momenta
