"""A survey, made ready for the cleaner: a periodic box in which filler stands for the unseen.

Each galaxy is weighted by the inverse of its selection, so that the expected weight in a sphere
is uniform. Small holes are filled at exactly the threshold density, which is the same as taking
their volume out of the sphere. The outside is filled at the mean density, as a wall would be.
"""

import numpy as np
from scipy import ndimage

from ..catalogues.records import Voids
from ..geometry.box import Box, extent
from ..geometry.region import Region, tuples
from ..geometry.sky import to_sky
from ..support.checks import Array, check_memory
from ..support.threads import Threads
from ..survey.survey import Survey
from .field import SPHERE, Field
from .mesh import build_mesh, exact_weights

# Filler is one point for each cell of a mean separation near the survey, and one for each block
# of BLOCK³ cells far from it.
BLOCK = 3
# The largest share of a sphere that may lie in holes.
MOST_IN_HOLES = 0.2
# A void that an edge cuts settles against it, as a smaller sphere that is not a real void. So a
# sphere MARGIN times as wide must lie inside, but for this share.
MARGIN, MOST_OUTSIDE = 1.4, 0.015
RADII = 32


class SurveySpace:
    def __init__(self, survey: Survey, threshold: float, threads: Threads) -> None:
        self.survey = survey
        points, step = survey.positions, (survey.volume / len(survey.positions)) ** (1 / 3)
        low, high = extent(points)
        blocks = np.ceil((high - low) / (BLOCK * step)).astype(int) + 4
        check_memory(30.0 * BLOCK**3 * blocks.prod(dtype=float), "the box around this survey")
        box = Box(tuple((blocks * BLOCK * step).tolist()), tuple((low - 2 * BLOCK * step).tolist()))
        self.separation, self.half_box = (
            float(survey.shell_densities.max()) ** (-1 / 3),
            min(box.size) / 2,
        )
        self._probes, filler, volumes, outside = self._survey_lattice(box, blocks, step)

        fill = volumes * (1 + threshold * (1 - outside))
        weights = exact_weights(np.concatenate([survey.volumes, fill]) / step**3)
        mesh = build_mesh(np.concatenate([points, filler]), weights, box, step, threads)
        self.field = Field(mesh, box, step**-3, step, threads)

        def gaps(volumes: Array, most: float) -> Field:
            """A field whose density is 1 in a sphere that has the most allowed in these gaps."""
            some = np.append(np.flatnonzero(volumes), 0)
            weights = exact_weights(np.append(volumes[some[:-1]], 1e-9))
            return Field(
                build_mesh(filler[some], weights, box, 2 * step, threads), box, most, step, threads
            )

        holes, beyond = (
            gaps(volumes * (1 - outside), MOST_IN_HOLES),
            gaps(volumes * outside, MOST_OUTSIDE),
        )
        self._gaps = [(holes, 1.0), (beyond, MARGIN)]
        # Fields whose weights are unseen volumes, each with the density at which it is filled.
        self.unseen = [(holes, 1 + threshold), (beyond, 1.0)]

    def _survey_lattice(self, box: Box, blocks: Array, step: float) -> tuple[Array, ...]:
        """Points inside; then filler points, their volumes, and how far each is edge, not hole."""
        middles = (np.indices(blocks.tolist()).reshape(3, -1).T + 0.5) * BLOCK * step + box.origin
        near = self.survey.contains(middles).reshape(blocks)
        near[tuple(((self.survey.positions - box.origin) / (BLOCK * step)).astype(int).T)] = True
        near = ndimage.maximum_filter(near, 3)
        corners = np.argwhere(near)[:, None] * BLOCK
        cells = (corners + np.indices([BLOCK] * 3).reshape(3, -1).T).reshape(-1, 3)
        samples = (cells + np.random.default_rng(0).random(cells.shape)) * step + box.origin
        seen = self.survey.contains(samples)
        if not seen.any():
            raise ValueError("the survey has too little volume for any void. Widen redshift_range.")
        unseen = np.ones(blocks * BLOCK, np.float32)
        unseen[tuple(cells[seen].T)] = 0
        # Half of what surrounds a point just beyond an edge is unseen; around a hole, little is.
        around = ndimage.uniform_filter(unseen, 5)[tuple(cells[~seen].T)]
        far = middles[~near.ravel()]
        far += (np.random.default_rng(1).random(far.shape) - 0.5) * BLOCK * step
        volumes = np.repeat([step**3, (BLOCK * step) ** 3], [len(around), len(far)])
        outside = np.concatenate([np.clip((around - 0.25) / 0.25, 0, 1), np.ones(len(far))])
        return samples[seen], np.concatenate([samples[~seen], far]), volumes, outside

    def centres_of(self, voids: Voids) -> Array:
        return self.survey.place(voids)

    def may_start(self, centres: Array) -> Array:
        return self.survey.contains(centres)

    def largest_radius(self, centres: Array) -> Array:
        return np.full(len(centres), np.inf)

    def holds(self, centres: Array, radii: Array) -> Array:
        whole = [gaps.density_within(centres, reach * radii) <= 1 for gaps, reach in self._gaps]
        return self.may_start(centres) & np.all(whole, axis=0)

    def describe(self, centres: Array, radii: Array) -> tuple[Region, dict[str, Array]]:
        """The region, with the share of each shell in which `holds` accepts each radius."""
        survey = self.survey
        smallest = 3 * survey.shell_densities.min() ** (-1 / 3)
        grid = np.linspace(0, 1.3 * radii.max(initial=smallest), RADII + 1)
        grid *= min(1, self.half_box / grid[-1])
        stride = max(len(self._probes) // int(np.clip(len(self._probes) / 60, 2500, 20_000)), 1)
        probes = self._probes[:: stride + (stride % BLOCK == 0)]
        usable = np.ones((len(probes), RADII + 1), bool)
        for gaps, reach in self._gaps:
            within = gaps.shell_weights(probes, reach * grid[-1], RADII).cumsum(axis=1)
            usable[:, 1:] &= within <= gaps.density * SPHERE * (reach * grid[1:]) ** 3
        edges = survey.shell_edges
        shell = np.digitize(np.linalg.norm(probes, axis=1), edges[1:-1])
        volumes = survey.volume * np.diff(edges**3) / np.ptp(edges**3)
        shares = [
            usable[shell == n].sum(axis=0) / max((shell == n).sum(), 1) for n in range(len(volumes))
        ]
        table = volumes[:, None] * np.array(shares)
        if not table[:, np.searchsorted(grid[:-1], 3 * self.separation)].any():
            raise ValueError(
                "the survey has too little volume for any void: no sphere of three mean "
                f"separations ({3 * self.separation:.3g} Mpc/h) fits inside it. "
                "Widen redshift_range or the footprint."
            )
        region = Region(
            survey.volume,
            tuples(survey.redshift(survey.shell_distances)),
            tuples(survey.shell_densities),
            survey.redshift_space,
            None,
            tuples(survey.redshift(edges)),
            dict(survey.fiducial),
            tuples(grid),
            tuples(table),
        )
        ra, dec, distance = to_sky(centres)
        return region, {"ra": ra, "dec": dec, "redshift": survey.redshift(distance)}
