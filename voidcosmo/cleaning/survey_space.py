"""A survey, made ready for the cleaner: a periodic box in which filler stands for the unseen.

Each galaxy is weighted by the inverse of its selection, so that the expected weight in a sphere
is uniform. Small holes are filled at exactly the threshold density, which is the same as taking
their volume out of the sphere. The outside is filled at the mean density, as a wall would be.
"""

import functools

import numpy as np

from ..catalogues.voids import Voids
from ..geometry.box import extent
from ..geometry.region import Region, tuples
from ..geometry.sky import to_sky
from ..support.checks import Array
from ..support.threads import Threads
from ..survey.survey import Survey
from .field import Field
from .mesh import build_mesh, exact_weights
from .survey_gaps import Gaps

# The radius, in mean separations, of the spheres in which the share of holes is measured.
TYPICAL_RADIUS = 2.5


def _shell_of(survey: Survey, points: Array) -> Array:
    return np.digitize(np.linalg.norm(points, axis=1), survey.shell_edges[1:-1])


def _separation_at(survey: Survey, separations: Array, points: Array) -> Array:
    return separations[_shell_of(survey, points)]


class SurveySpace:
    """`unseen` lists fields whose weights are unseen volumes, each with its density of filler."""

    def __init__(self, survey: Survey, threshold: float, threads: Threads) -> None:
        self.survey, self.threads = survey, threads
        step = (survey.volume / len(survey)) ** (1 / 3)
        self.gaps = gaps = Gaps.of(survey.selection, step, threads)
        self.densities = self._thinned_densities()
        self.separations = self.densities ** (-1 / 3)
        self.separation, self.half_box = float(self.separations.min()), min(gaps.box.size) / 2
        holes, beyond = gaps.fields(threads)
        self.unseen = [(holes, 1 + threshold), (beyond, 1.0)]

        points, volumes = survey.positions, survey.volumes
        if (gaps.box.clearance(np.array(extent(points))) <= 0).any():
            # A speck of the footprint, too small to have been noticed, and too small for a void.
            inside = gaps.box.clearance(points) > 0
            points, volumes = points[inside], volumes[inside]
        fill = gaps.volumes * (1 + threshold * (1 - gaps.outside))
        weights = exact_weights(np.concatenate([volumes, fill]) / step**3)
        mesh = build_mesh(np.concatenate([points, gaps.filler]), weights, gaps.box, step, threads)
        local_range = self.separation, float(self.separations.max())
        # A method here would tie the field and the space in a cycle, which frees their memory late.
        local = functools.partial(_separation_at, survey, self.separations)
        self.field = Field(mesh, gaps.box, step**-3, step, threads, local, local_range)

    def _thinned_densities(self) -> Array:
        """Each shell's density, as far as shot noise goes: a sphere with holes has fewer tracers."""
        densities, table = self.survey.shell_densities, self.gaps.usable(0.0, self.threads)
        radii = TYPICAL_RADIUS * densities ** (-1 / 3)
        lost = [
            np.interp(r, table.radii, row) for r, row in zip(radii, table.in_holes, strict=True)
        ]
        return densities * (1 - np.array(lost))

    def shell_of(self, points: Array) -> Array:
        return _shell_of(self.survey, points)

    def centres_of(self, voids: Voids) -> Array:
        return self.survey.selection.place(voids)

    def may_start(self, centres: Array) -> Array:
        """A climb may start in a small hole, though it must end where the survey looked."""
        return self.gaps.surround(centres)

    def largest_radius(self, centres: Array) -> Array:
        return np.full(len(centres), np.inf)

    def holds(self, centres: Array, radii: Array) -> Array:
        return self.gaps.allow(centres, radii, self.threads)

    def describe(self, centres: Array, radii: Array) -> tuple[Region, dict[str, Array]]:
        """The region, with the volume of each shell in which `holds` accepts each radius."""
        survey, edges = self.survey, self.survey.shell_edges
        # Bins of counts go on past the largest void.
        table = self.gaps.usable(1.4 * radii.max(initial=3 * self.separations.max()), self.threads)
        if not any(np.interp(3 * self.separation, table.radii, row) for row in table.shares):
            raise ValueError(
                "the survey has too little volume for any void: no sphere of three mean "
                f"separations ({3 * self.separation:.3g} Mpc/h) fits inside it. "
                "Widen redshift_range or the footprint."
            )
        volumes = survey.volume * np.diff(edges**3) / np.ptp(edges**3)
        region = Region(
            survey.volume,
            tuples(survey.redshift(survey.shell_distances)),
            tuples(self.densities),
            survey.redshift_space,
            None,
            tuples(survey.redshift(edges)),
            dict(survey.fiducial),
            tuples(table.radii),
            tuples(volumes[:, None] * table.shares),
        )
        ra, dec, distance = to_sky(centres)
        return region, {"ra": ra, "dec": dec, "redshift": survey.redshift(distance)}
