"""The particle-mesh force: cloud-in-cell, a three-point Laplacian and a four-point gradient."""

import numba
import numpy as np
from numpy.typing import NDArray
from scipy import fft

try:
    import mkl_fft as plane_fft
except ImportError:
    from numpy import fft as plane_fft


@numba.njit(cache=True)
def _paint(positions: NDArray, mesh: NDArray, side: float) -> None:
    cells, field = len(mesh), mesh.ravel()
    per, one = np.float32(cells / side), np.float32(1)
    mass = np.float32(cells**3 / len(positions))
    along_z = (np.arange(cells + 2) % cells).astype(np.uint64)
    along_y = along_z * np.uint64(mesh.shape[2])
    along_x = along_y * np.uint64(cells)
    for n in range(len(positions)):
        x, y, z = positions[n, 0] * per, positions[n, 1] * per, positions[n, 2] * per
        i, j, k = np.uint32(x), np.uint32(y), np.uint32(z)
        dx, dy, dz = x - np.float32(i), y - np.float32(j), z - np.float32(k)
        low, high = mass * (one - dz), mass * dz
        for a in range(2):
            for b in range(2):
                weight = (dx if a else one - dx) * (dy if b else one - dy)
                row = along_x[np.uint64(i + a)] + along_y[np.uint64(j + b)]
                field[row + along_z[k]] += weight * low
                field[row + along_z[np.uint64(k + 1)]] += weight * high


def paint_density(positions: NDArray, mesh: NDArray, side: float) -> NDArray:
    """Fill a periodic mesh with the density, in units of its mean."""
    mesh[:] = 0
    _paint(positions, mesh, side)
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
    return six, position - np.float32(i)


@numba.njit(cache=True, fastmath={"contract"})
def kick(positions: NDArray, momenta: NDArray, mesh: NDArray, side: float, amount: float) -> None:
    """Add `amount` times the gradient of the field in `mesh`."""
    cells, field = len(mesh), mesh.ravel()
    per = np.float32(cells / side)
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


@numba.njit(cache=True, fastmath={"contract"})
def _solve_across_planes(modes: NDArray, ratios: NDArray, scale: float) -> None:
    """Poisson's equation along x, for each mode of the planes.

    The periodic three-point operator is the product of two first-order recursions, one each way, whose
    `ratios` the mode sets. A first lap finds the value that each must start from.
    """
    cells, _, width = modes.shape
    carried = np.empty(width, np.float32)
    for j in range(cells):
        ratio = ratios[j]
        lap = min(cells, int(-16 / np.log(ratio.max())) + 1)
        for backwards in range(2):
            gain = np.ones(width, np.float32) if backwards else ratio * np.float32(scale)
            carried[:] = 0
            for step in range(cells - lap, cells):
                row = modes[cells - 1 - step if backwards else step, j]
                for k in range(width):
                    carried[k] = gain[k] * row[k] + ratio[k] * carried[k]
            for k in range(width):
                carried[k] /= 1 - ratio[k] ** cells
            for step in range(cells):
                row = modes[cells - 1 - step if backwards else step, j]
                for k in range(width):
                    carried[k] = row[k] = gain[k] * row[k] + ratio[k] * carried[k]


def solve_potential(positions: NDArray, mesh: NDArray, side: float) -> None:
    """Fill the mesh with the field whose gradient is the displacement that the density implies.

    The mesh has two spare cells along its last axis, so that it can hold its own transform.
    """
    cells = len(mesh)
    modes, area = paint_density(positions, mesh, side).view("c8"), (side / cells) ** 2
    plane = np.empty_like(modes[0])
    for i in range(cells):
        plane_fft.fft(plane_fft.rfft(mesh[i, :, :cells], out=plane), axis=0, out=modes[i])
    squared = 4 * np.sin(np.pi * np.arange(cells) / cells) ** 2
    squared[0] = np.inf
    # The planes' means have no decaying solution, so they go through a transform.
    means = fft.ifft(fft.fft(modes[:, 0, 0].astype(complex)) * area / squared)
    squared[0] = 0
    across = squared[:, None] + squared[: cells // 2 + 1]
    across[0, 0] = 1
    ratios = 1 + across / 2 - np.sqrt(across + across**2 / 4)
    _solve_across_planes(mesh, np.repeat(ratios, 2, axis=1).astype("f4"), area)
    modes[:, 0, 0] = means
    for i in range(cells):
        plane_fft.irfft(plane_fft.ifft(modes[i], axis=0, out=plane), cells, out=mesh[i, :, :cells])
