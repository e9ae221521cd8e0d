"""The holes in a survey and the space around it, and the spheres that they leave room for."""

import dataclasses
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ..geometry.box import MARGIN, Box
from ..geometry.sky import to_cartesian
from ..support.checks import Array, check_memory
from ..support.compiled import kernel
from ..support.threads import Threads
from ..survey.selection import Selection
from .field import SPHERE, Field
from .mesh import build_mesh, exact_weights

# Filler is one point for each cell of a mean separation near the survey, and one for each block
# of BLOCK³ cells far from it. Cells come in sizes RUNG apart, so that similar mocks share theirs.
BLOCK, RUNG = 3, 2 ** (1 / 8)
BLOCKS_AT_ONCE = 1024
# The largest share of a sphere that may lie in holes.
MOST_IN_HOLES = 0.2
# The largest share that may lie outside, of a sphere MARGIN times as wide.
MOST_OUTSIDE = 0.015
# The usable volume is probed at RADII radii up to FIRST_REACH cells, and then at half as many in
# each doubling of the radius, with fewer probes, since larger spheres cost more and are rarer.
RADII, FIRST_REACH = 20, 5.0
# A survey of under a million cells takes fewer in proportion, down to a third.
PROBES = (60_000, 12_000, 3000, 1500)


@kernel
def _unseen_around(unseen: Array, cells: Array) -> Array:
    """The share of the 5³ cells around each that are unseen, as all beyond the grid are."""
    shares, (nx, ny, nz) = np.empty(len(cells)), unseen.shape
    for row in range(len(cells)):
        x, y, z, seen = cells[row, 0], cells[row, 1], cells[row, 2], 0
        for i in range(max(x - 2, 0), min(x + 3, nx)):
            for j in range(max(y - 2, 0), min(y + 3, ny)):
                for k in range(max(z - 2, 0), min(z + 3, nz)):
                    seen += not unseen[i, j, k]
        shares[row] = 1 - seen / 125
    return shares


class Usable(NamedTuple):
    """By shell and radius: the share of the volume that is open to a sphere's centre, and the mean
    share of such a sphere that lies in holes."""

    radii: Array
    shares: Array
    in_holes: Array


class Gaps:
    """Filler for all that a survey does not see, in a periodic box around it.

    `volumes` is what each point of `filler` stands for, and `outside` how far it counts as beyond
    an edge (1) rather than in a hole (0). The fields `holes` and `beyond` hold those two parts of
    the volume; their density is 1 in a sphere that has the most allowed.
    """

    def __init__(self, selection: Selection, step: float, threads: Threads) -> None:
        self.selection, self.step = selection, step
        (low, high), side = selection.extent(), BLOCK * step
        blocks = np.ceil((high - low) / side).astype(int) + 4
        check_memory(20.0 * BLOCK**3 * blocks.prod(dtype=float), "the box around this survey")
        self.box = Box(tuple((blocks * side).tolist()), tuple((low - 2 * side).tolist()))
        near = self._near_blocks(blocks)
        self._excluded = np.ones(blocks * BLOCK, bool)
        cells, samples = self._sample(np.argwhere(near), threads)
        if self._excluded.all():
            raise ValueError("the survey has too little volume for any void. Widen redshift_range.")

        # Half of what surrounds a point just beyond an edge is unseen; around a hole, little is.
        outside = np.clip((_unseen_around(self._excluded, cells) - 0.25) / 0.25, 0, 1)
        self._excluded[tuple(cells[outside < 1].T)] = False
        corners = np.argwhere(~near)
        far = (corners + np.random.default_rng(0).random(corners.shape)) * side + self.box.origin
        self.filler = np.concatenate([samples, far])
        self.volumes = np.repeat([step**3, side**3], [len(samples), len(far)])
        self.outside = np.concatenate([outside, np.ones(len(far))])
        self._holes = self._field(self.volumes * (1 - self.outside), MOST_IN_HOLES, threads)
        self._beyond = self._field(self.volumes * self.outside, MOST_OUTSIDE, threads)
        self._tables: dict[int, Usable] = {}

    @classmethod
    def of(cls, selection: Selection, separation: float, threads: Threads) -> "Gaps":
        """Those for galaxies of this mean separation, made once for each selection."""
        step = float(RUNG ** round(np.log(separation) / np.log(RUNG)))
        if step not in selection.kept:
            selection.kept[step] = cls(selection, step, threads)
        return selection.kept[step]

    def _near_blocks(self, blocks: Array) -> Array:
        """Whether each block, or one beside it, holds part of the survey."""
        selection, side = self.selection, BLOCK * self.step
        middles = (np.indices(blocks.tolist()).reshape(3, -1).T + 0.5) * side + self.box.origin
        near = selection.contains(middles).reshape(blocks)
        # A strip, or a shell, may be thinner than a block.
        rng, footprint = np.random.default_rng(0), selection.footprint
        number = int(2 * selection.volume / side**3) + 10_000
        pixels = rng.integers(len(footprint.ra), size=number)
        cubes = rng.uniform(selection.distances.near**3, selection.distances.far**3, number)
        points = to_cartesian(footprint.ra[pixels], footprint.dec[pixels], np.cbrt(cubes))
        near[tuple(((points - self.box.origin) / side).astype(int).T)] = True
        return ndimage.maximum_filter(near, 3)

    def _sample(self, blocks: Array, threads: Threads) -> tuple[Array, Array]:
        """Try a random point in each cell of these blocks. Return the unseen cells and points."""
        within = np.indices([BLOCK] * 3).reshape(3, -1).T
        parts: dict[int, tuple[Array, Array]] = {}

        def work(first: int, last: int) -> None:
            for part in range(first, last):
                corners = BLOCK * blocks[part * BLOCKS_AT_ONCE : (part + 1) * BLOCKS_AT_ONCE]
                cells = (corners[:, None] + within).reshape(-1, 3)
                points = cells + np.random.default_rng(part).random(cells.shape)
                points *= self.step
                points += self.box.origin
                unseen = ~self.selection.contains(points)
                self._excluded[tuple(cells.T)] = unseen
                parts[part] = cells.compress(unseen, axis=0), points.compress(unseen, axis=0)

        threads.run("edges", -(-len(blocks) // BLOCKS_AT_ONCE), work, least=1)
        cells, points = zip(*(parts[part] for part in sorted(parts)), strict=True)
        return np.concatenate(cells), np.concatenate(points)

    def _field(self, volumes: Array, most: float, threads: Threads) -> Field:
        # One point of no weight to speak of is added, since there may be no holes at all.
        some = np.append(np.flatnonzero(volumes), 0)
        weights = exact_weights(np.append(volumes[some[:-1]], 1e-9))
        mesh = build_mesh(self.filler[some], weights, self.box, 2 * self.step, threads)
        return Field(mesh, self.box, most, self.step, threads)

    def fields(self, threads: Threads) -> tuple[Field, Field]:
        """`holes` and `beyond`."""
        return (
            dataclasses.replace(self._holes, threads=threads),
            dataclasses.replace(self._beyond, threads=threads),
        )

    def surround(self, points: Array) -> Array:
        """Whether each point is in the survey or in one of its small holes."""
        inside = self.box.clearance(points) > 0
        cells = ((points[inside] - self.box.origin) / self.step).astype(int)
        inside[inside] = ~self._excluded[
            tuple(np.minimum(cells, np.array(self._excluded.shape) - 1).T)
        ]
        inside[~inside] = self.selection.contains(points[~inside])
        return inside

    def allow(self, centres: Array, radii: Array, threads: Threads) -> Array:
        """Whether each sphere is centred in the survey, and clear enough of its holes and edges."""
        holes, beyond = self.fields(threads)
        return (
            self.selection.contains(centres)
            & (holes.density_within(centres, radii) <= 1)
            & (beyond.density_within(centres, MARGIN * radii) <= 1)
        )

    def usable(self, radius: float, threads: Threads) -> Usable:
        """The table of what `allow` accepts, from 0 to at least this radius."""
        radius = min(radius, min(self.box.size) / 2 / MARGIN)
        doublings = int(np.ceil(np.log2(max(radius / (FIRST_REACH * self.step), 1))))
        for n in range(doublings + 1):
            if n not in self._tables:
                self._tables[n] = self._probe(n, threads)
        table, *others = (self._tables[n] for n in range(doublings + 1))
        for wider in others:
            # Each table is scaled to meet the last, which had more probes.
            joint, end = wider.shares[:, [RADII // 2]], table.shares[:, -1:]
            scale = np.divide(end, joint, out=np.zeros_like(end), where=joint > 0)
            wider = wider._replace(shares=np.minimum(wider.shares * scale, 1))
            pairs = zip(table, wider, strict=True)
            table = Usable(*(np.hstack([old, new[..., RADII // 2 + 1 :]]) for old, new in pairs))
        return table

    def _probe(self, doublings: int, threads: Threads) -> Usable:
        """Make the tests of `allow` at points spread evenly through each shell."""
        share = np.clip(self.selection.volume / self.step**3 / 1e6, 1 / 3, 1)
        number = int(share * PROBES[min(doublings, len(PROBES) - 1)])
        directions, spare = self.selection.footprint.spread(number)
        cubes = self.selection.shell_edges**3
        shells = len(cubes) - 1
        shell = (spare * shells).astype(int)
        away = np.cbrt(np.interp(spare * shells, np.arange(shells + 1), cubes))
        probes = directions * away[:, None]
        holes, beyond = self.fields(threads)
        order = holes.by_cell(probes)
        probes, shell = probes[order], shell[order]

        radii = np.linspace(0, FIRST_REACH * self.step * 2**doublings, RADII + 1)
        volumes = SPHERE * radii[1:] ** 3
        in_holes = holes.shell_weights(probes, radii[-1], RADII).cumsum(axis=1) / volumes
        outside = beyond.shell_weights(probes, MARGIN * radii[-1], RADII).cumsum(axis=1) / volumes
        allowed = (in_holes <= MOST_IN_HOLES) & (outside <= MOST_OUTSIDE * MARGIN**3)
        table = Usable(radii, np.ones((shells, RADII + 1)), np.zeros((shells, RADII + 1)))
        for n in range(shells):
            rows = shell == n
            accepted = allowed[rows].sum(axis=0)
            table.shares[n, 1:] = accepted / max(rows.sum(), 1)
            lost = (in_holes[rows] * allowed[rows]).sum(axis=0)
            table.in_holes[n, 1:] = lost / np.maximum(accepted, 1)
        return table
