"""Draw a box's samples, and measure their void counts and stacks."""

import contextlib
import dataclasses
import zlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import voidcosmo as vc
from suite.boxes import Box
from suite.galaxies import Galaxies, Haloes
from suite.plans import HALOTOOLS, Plan, galaxy_plans, matter_plans
from suite.simulate import snapshot_file
from suite.store import EDGES
from voidcosmo.cleaning.pipeline import Cleaning
from voidcosmo.cleaning.settings import Settings
from voidcosmo.statistics.correlation import correlate_cleaning
from voidcosmo.support.threads import Threads

Row = tuple[dict, vc.Correlation | None]


def fill(haloes: Haloes, plan: Plan, rng: np.random.Generator) -> Galaxies:
    if plan.kind in HALOTOOLS:
        from suite import halotools_galaxies

        return halotools_galaxies.populate(haloes, plan.kind, plan.occupation.density, rng)
    if plan.kind == "haloes":
        return haloes.heaviest(plan.occupation.density)
    return haloes.populate(plan.occupation, rng)


def draw(box: Box, redshift: float, folder: Path) -> Iterator[tuple[Plan, Galaxies]]:
    """Each sample of a snapshot, with its redshift errors among its velocities."""
    saved = dict(np.load(snapshot_file(folder, box, redshift)))
    rng = np.random.default_rng(zlib.crc32(f"{box.name} {redshift}".encode()))
    if box.haloes:
        haloes = Haloes(box, redshift, saved)
        for plan in galaxy_plans(box, haloes, rng):
            galaxies = fill(haloes, plan, rng)
            errors = rng.normal(0, plan.redshift_error, (len(galaxies.positions), 1))
            yield plan, dataclasses.replace(galaxies, velocities=galaxies.velocities + errors)
    for plan in matter_plans(box, redshift, len(saved["particles"]), rng):
        number = round(plan.occupation.density * box.side**3)
        first = rng.integers(len(saved["particles"]) - number + 1)
        rows = slice(first, first + number)
        yield plan, Galaxies(saved["particles"][rows], saved["particle_velocities"][rows], 1.0)


def observe(
    box: Box, redshift: float, galaxies: Galaxies, axis: int | None, stretch: float = 0.0
) -> vc.Tracers:
    """In redshift space along `axis`, and longer along it by `stretch` in ln, at the same volume."""
    positions = galaxies.positions.astype("f4")
    tracers = vc.Tracers(positions, box.side, redshift, velocities=galaxies.velocities)
    if axis is None:
        return tracers
    omegam, w, wa = (box.cosmology[name] for name in ("omegam", "w", "wa"))
    tracers = vc.to_redshift_space(tracers, omegam, axis, w=w, wa=wa)
    if not stretch:
        return tracers
    factors = np.exp(stretch * ((np.arange(3) == axis) - 1 / 3))
    return vc.Tracers(
        (tracers.positions * factors).astype("f4"), box.side * factors, redshift,
        redshift_space="xyz"[axis],
    )  # fmt: skip


def measure(tracers: vc.Tracers, threshold: float) -> Row:
    cleaning = Cleaning(tracers, None, Settings(threshold), Threads.of(1, False))
    voids, correlation = cleaning.run(), None
    # Matter at early times has too few cores to stack.
    with contextlib.suppress(ValueError):
        correlation = correlate_cleaning(tracers, cleaning, voids)
    counts = np.histogram(voids.radii / voids.record.region.separations[0], EDGES)[0]
    findings = [finding.kind for finding in voids.record.findings]
    return {"counts": np.trim_zeros(counts, "b").tolist(), "findings": findings}, correlation


def measure_box(box: Box, folder: Path) -> Iterator[Row]:
    for redshift in box.redshifts:
        for plan, galaxies in draw(box, redshift, folder):
            own = plan.kind not in ("haloes", "matter", *HALOTOOLS)
            occupation = np.round(dataclasses.astuple(plan.occupation)[1:], 3).tolist()
            row = {
                "z": redshift, "kind": plan.kind, "tracers": len(galaxies.positions),
                "b": round(galaxies.b, 4), "occupation": occupation if own else None,
                "threshold": plan.threshold, "axis": plan.axis,
                "redshift_error": plan.redshift_error,
            }  # fmt: skip
            for stretch in dict.fromkeys([0.0, plan.stretch]):
                tracers = observe(box, redshift, galaxies, plan.axis, stretch)
                found, correlation = measure(tracers, plan.threshold)
                yield row | {"stretch": stretch} | found, correlation
