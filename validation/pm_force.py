"""The particle-mesh force of PySCo's FFT solver, computed several times faster on one core.

The scheme is the standard one (Hockney & Eastwood 1981): triangular-shaped-cloud assignment, a
Green's function that undoes both assignments, and a five-point gradient. Meshes are padded, so
that the inner loops never wrap.
"""

import functools
from collections.abc import Iterator
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import NDArray
from scipy import fft

Field = NDArray[np.float32]
HALF, THREE_QUARTERS = np.float32(0.5), np.float32(0.75)


@numba.njit(inline="always", fastmath=True)
def _cloud(coordinate: np.float32, side: int) -> tuple[np.int64, tuple[np.float32, ...]]:
    scaled = coordinate * np.float32(side)
    cell = min(np.int32(scaled), side - 1)
    d = scaled - HALF - np.float32(cell)
    low, high = HALF - d, HALF + d
    return np.int64(cell), (HALF * low * low, THREE_QUARTERS - d * d, HALF * high * high)


def _vector(builder: Any, values: list[Any]) -> Any:
    vector = ir.Constant(ir.VectorType(ir.FloatType(), len(values)), None)
    for lane, value in enumerate(values):
        vector = builder.insert_element(vector, value, ir.IntType(32)(lane))
    return vector


def _rows(context: Any, builder: Any, signature: Any, args: Any, lanes: int) -> Iterator[Any]:
    """The nine mesh rows under a cloud: a pointer to each, and its weight in every lane."""
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    start, plane, line = args[1:4]
    wx, wy = (cgutils.unpack_tuple(builder, weights) for weights in args[4:6])
    for a, b in np.ndindex(3, 3):
        step = builder.add(builder.mul(plane, plane.type(a)), builder.mul(line, line.type(b)))
        pointer = builder.gep(data, [builder.add(start, step)])
        weight = _vector(builder, [builder.fmul(wx[a], wy[b])] * lanes)
        yield builder.bitcast(pointer, weight.type.as_pointer()), weight


@intrinsic
def _scatter(
    _: Any, mesh: Any, start: Any, plane: Any, line: Any, wx: Any, wy: Any, wz: Any
) -> Any:
    """Add a cloud to the mesh with vector instructions, which numba does not find by itself."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> None:
        along = _vector(builder, [*cgutils.unpack_tuple(builder, args[6]), ir.FloatType()(0)])
        for pointer, weight in _rows(context, builder, signature, args, 4):
            total = builder.fadd(builder.load(pointer, align=4), builder.fmul(weight, along))
            builder.store(total, pointer, align=4)

    return numba.void(mesh, start, plane, line, wx, wy, wz), build


@intrinsic
def _gather(_: Any, mesh: Any, start: Any, plane: Any, line: Any, wx: Any, wy: Any) -> Any:
    """The weighted sum of nine rows, each of three cells with three components."""
    result = numba.types.UniTuple(numba.float32, 9)

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        rows = _rows(context, builder, signature, args, 12)
        terms = [builder.fmul(weight, builder.load(pointer, align=4)) for pointer, weight in rows]
        total = functools.reduce(builder.fadd, terms)
        lanes = [builder.extract_element(total, ir.IntType(32)(lane)) for lane in range(9)]
        return context.make_tuple(builder, result, lanes)

    return result(mesh, start, plane, line, wx, wy), build


@numba.njit(fastmath=True, cache=True)
def _assign(positions: Field, mesh: Field) -> None:
    line = mesh.shape[2]
    side, plane = len(mesh) - 2, len(mesh) * line
    for row in range(len(positions)):
        i, wx = _cloud(positions[row, 0], side)
        j, wy = _cloud(positions[row, 1], side)
        k, wz = _cloud(positions[row, 2], side)
        _scatter(mesh, i * plane + j * line + k, plane, line, wx, wy, wz)


@numba.njit(fastmath=True, cache=True)
def _gradient(potential: Field, force: Field) -> None:
    """`potential` is padded by three cells and `force` by one."""
    size = len(force)
    p, scale, eight = potential, np.float32((size - 2) / 12), np.float32(8)
    for i in range(2, size + 2):
        for j in range(2, size + 2):
            out = force[i - 2, j - 2]
            for n in range(size):
                k = n + 2
                x = eight * (p[i + 1, j, k] - p[i - 1, j, k]) + p[i - 2, j, k] - p[i + 2, j, k]
                y = eight * (p[i, j + 1, k] - p[i, j - 1, k]) + p[i, j - 2, k] - p[i, j + 2, k]
                z = eight * (p[i, j, n + 3] - p[i, j, n + 1]) + p[i, j, n] - p[i, j, n + 4]
                out[n, 0], out[n, 1], out[n, 2] = scale * x, scale * y, scale * z


@numba.njit(fastmath=True, cache=True)
def _interpolate(force: Field, positions: Field, out: Field) -> None:
    line = 3 * force.shape[2]
    side, plane = len(force) - 2, len(force) * line
    for row in range(len(positions)):
        i, wx = _cloud(positions[row, 0], side)
        j, wy = _cloud(positions[row, 1], side)
        k, wz = _cloud(positions[row, 2], side)
        f = _gather(force, i * plane + j * line + 3 * k, plane, line, wx, wy)
        out[row, 0] = wz[0] * f[0] + wz[1] * f[3] + wz[2] * f[6]
        out[row, 1] = wz[0] * f[1] + wz[1] * f[4] + wz[2] * f[7]
        out[row, 2] = wz[0] * f[2] + wz[1] * f[5] + wz[2] * f[8]


class Force:
    """The gradient of the potential at each of side³ particles in a unit box."""

    def __init__(self, side: int) -> None:
        self.side = side
        n = np.fft.fftfreq(side, 1 / side)
        x, y, z = n[:, None, None], n[:, None], np.abs(n[: side // 2 + 1])
        squared = x**2 + y**2 + z**2
        squared[0, 0, 0] = np.inf
        window = np.sinc(x / side) * np.sinc(y / side) * np.sinc(z / side)
        self.green = (-0.25 / np.pi**2 / squared / window**6).astype(np.float32)
        # One more cell along z, for the unused lanes of the last vector in a row.
        self.density = np.empty((side + 2, side + 2, side + 3), np.float32)
        self.mesh = np.zeros((side + 2, side + 2, side + 3, 3), np.float32)
        self.out = np.empty((side**3, 3), np.float32)

    def __call__(self, positions: Field, source: float) -> Field:
        """`source` multiplies the density contrast in Poisson's equation."""
        self.density.fill(0)
        _assign(positions, self.density)
        density = self.density[:, :, :-1]
        for axis in range(3):
            view = np.moveaxis(density, axis, 0)
            view[1] += view[-1]
            view[-2] += view[0]
        modes = fft.rfftn(density[1:-1, 1:-1, 1:-1])
        modes *= self.green * np.float32(source)
        potential = fft.irfft(fft.ifft2(modes, axes=(0, 1), overwrite_x=True))
        _gradient(np.pad(potential, 3, mode="wrap"), self.mesh)
        _interpolate(self.mesh, positions, self.out)
        return self.out
