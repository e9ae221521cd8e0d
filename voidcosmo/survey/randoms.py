"""What randoms say of a survey, gathered chunk by chunk, so that their number costs no memory."""

import itertools
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import NamedTuple, TypeVar

import numpy as np

from ..formats.randoms import Chunk, Randoms
from ..geometry import radial
from ..geometry.footprint import Footprint
from ..geometry.tracing import PixelCounts, trace
from ..support.checks import Array, naming
from ..support.parallel import progress_bar
from ..support.threads import Threads
from .distances import Distances, Reach

Item = TypeVar("Item")
# The randoms' density on the sky, which sets the footprint's pixels, is measured in pixels of this
# many degrees; at first from one chunk in PILOT.
COARSE, PILOT = 0.5, 16
# More threads only wait for the one that adds up, and each holds a chunk.
MOST_THREADS = 8


class Traced(NamedTuple):
    """`weights` is the histogram in distance, and `number` counts those in the redshift range."""

    footprint: Footprint
    weights: Array | None
    number: int
    name: str


def _in_order(
    work: Callable[[Chunk], Item], loaders: Iterable[Chunk], threads: Threads
) -> Iterator[Item]:
    """Like `Executor.map`, but with only a few chunks in memory at a time."""
    count = min(threads.count, MOST_THREADS)
    waiting: deque[Future[Item]] = deque()
    with ThreadPoolExecutor(count) as pool:
        for loader in loaders:
            waiting.append(pool.submit(work, loader))
            if len(waiting) > count:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()


def _likely_size(randoms: Randoms, threads: Threads) -> float:
    """The pixel that suits the randoms if they are in no order, as most are."""
    coarse = PixelCounts(COARSE)

    def locate(load: Chunk) -> Array:
        chunk = load()
        return coarse.rings.index(chunk.ra, chunk.dec)

    for index in _in_order(locate, itertools.islice(randoms.chunks(), 0, None, PILOT), threads):
        coarse.add(index, None)
    return coarse.best_size(min(coarse.number / max(randoms.rows, 1), 1))


class _Tally:
    """One pass through the randoms, with pixels of `size` degrees."""

    def __init__(
        self, randoms: Randoms, size: float, distances: Distances, threads: Threads
    ) -> None:
        self.coarse, self.fine, self.distances = PixelCounts(COARSE), PixelCounts(size), distances
        self.radial, self.reach = np.zeros(radial.POINTS), Reach()
        with progress_bar(randoms.rows, "randoms", threads.progress) as bar:
            for parts in _in_order(self._locate, randoms.chunks(), threads):
                coarse, fine, weights, histogram, reach = parts
                self.coarse.add(coarse, None)
                self.fine.add(fine, weights)
                self.radial += histogram
                self.reach += reach
                bar.update(len(fine))

    def _locate(self, load: Chunk) -> tuple[Array, Array, Array | None, Array, Reach]:
        chunk, histogram, reach = load(), np.zeros(radial.POINTS), Reach()
        if chunk.redshift is not None:
            rows, reach = self.distances.in_range(chunk.redshift)
            away = self.distances.distance(chunk.redshift[rows])
            weights = None if chunk.weights is None else chunk.weights[rows]
            histogram = radial.histogram(away, weights, self.distances.edges)
        coarse, fine = (each.rings.index(chunk.ra, chunk.dec) for each in (self.coarse, self.fine))
        return coarse, fine, chunk.weights, histogram, reach


def trace_randoms(
    randoms: Randoms, distances: Distances, threads: Threads, galaxies: int, give_nz: bool = True
) -> Traced:
    """The footprint, and the radial distribution if they are to `give_nz`.

    Otherwise only their angles matter. Randoms sorted on the sky are read twice.
    """
    give_nz = give_nz and randoms.has_redshifts
    size = _likely_size(randoms, threads)
    tally = _Tally(randoms, size, distances, threads)
    number = tally.reach.number if give_nz else tally.fine.number
    with naming(randoms.source):
        if give_nz:
            distances.check_covered(tally.reach, "randoms", 'Or give nz = "galaxies".')
        check_enough(number, galaxies)
    if (best := tally.coarse.best_size()) != size:
        del tally
        tally = _Tally(randoms, best, distances, threads)
    weights = tally.radial if give_nz else None
    with naming(randoms.source):
        return Traced(trace(tally.fine), weights, number, str(randoms.source) or "randoms")


def more_randoms(galaxies: int) -> str:
    return f"Use at least {10 * galaxies:,}, ten for each galaxy, or a mask."


def check_enough(randoms: int, galaxies: int) -> None:
    if 2 * randoms <= galaxies:
        raise ValueError(
            f"too few randoms: {randoms:,} for {galaxies:,} galaxies. {more_randoms(galaxies)}"
        )
