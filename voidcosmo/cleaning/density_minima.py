"""Starting points for the climb: minima of the smoothed density."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
from scipy import ndimage

from ..support.checks import Array
from ..support.compiled import kernel
from .field import Field

# Gaussian widths, in mean separations.
SMOOTHING = (1.0, 2.0)


@kernel
def _minima(density: Array, ceiling: float) -> Array:
    """Cells no denser than their 26 neighbours. On a plateau, only its last cell counts."""
    nx, ny, nz = density.shape
    found = [0][:0]
    for i in range(nx):
        for j in range(ny):
            for k in range(nz):
                value, cell = density[i, j, k], (i * ny + j) * nz + k
                if value > ceiling or value > density[i, j, k - 1] or value > density[i, j - 1, k]:
                    continue
                for n in range(27):
                    a, b, c = (i + n // 9 - 1) % nx, (j + n // 3 % 3 - 1) % ny, (k + n % 3 - 1) % nz
                    other = density[a, b, c]
                    if other < value or (other == value and (a * ny + b) * nz + c > cell):
                        break
                else:
                    found.append(cell)
    return np.array(found)


def density_minima(field: Field, threshold: float) -> Array:
    cell = np.array(field.box.size) / field.mesh.shape
    # Smoothing mixes a small void with its walls, so the cut lies well above the threshold.
    ceiling = (1 + 0.35 * threshold) * field.density * cell.prod()

    def minima(width: float) -> Array:
        sigma, weights = width * field.separation / cell, field.mesh.cell_weights()
        ndimage.gaussian_filter(weights, sigma, output=weights, mode="wrap", truncate=3)
        return _minima(weights, ceiling)

    with ThreadPoolExecutor(field.threads.count) as pool:
        cells = np.unique(np.concatenate(list(pool.map(minima, SMOOTHING))))
    return (
        np.column_stack(np.unravel_index(cells, field.mesh.shape)) + 0.5
    ) * cell + field.box.origin
