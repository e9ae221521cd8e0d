"""A DESI-size survey from files to posterior, against cleaning a box of as many galaxies.

    python benchmarks/survey.py FOLDER [--scale 0.1] [--more-randoms]

The mock is built in FOLDER, once: 3.2 million galaxies over 10,000 square degrees at z = 0.4-1.1,
and ten times as many randoms, in 1.2 GB of FITS. `--scale` shrinks the area. `--more-randoms`
also times the set-up with a hundred randoms to a galaxy, which takes ten times the disk.
"""

import argparse
import itertools
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from astropy.io import fits
from numpy.typing import NDArray

import voidcosmo as vc
from voidcosmo.audit import audit
from voidcosmo.geometry.pixels import Rings
from voidcosmo.geometry.sky import to_sky
from voidcosmo.survey.distances import Distances

GALAXIES, AREA, HOLES = 3_200_000, 10_000.0, 0.02
DISTANCES = Distances({"omegam": 0.3}, (0.4, 1.1))
ANALYSIS = """
output = "{output}/survey"
seed = 1
[cosmology]
omegam = {{ min = 0.15, max = 0.55 }}
sigma8 = {{ min = 0.5, max = 1.2 }}
h = 0.6711
omegab = 0.049
ns = 0.9624
[[sample]]
tracers = "{folder}/galaxies.fits"
randoms = "{folder}/randoms_0.fits"
redshift_range = [0.4, 1.1]
fiducial = {{ omegam = 0.3 }}
b = {{ min = 1, max = 4 }}
correlation = true
"""
SET_UP = """
import sys, time, voidcosmo as vc
galaxies, make = vc.read_tracers(sys.argv[1]), vc.Survey
start = time.perf_counter()
make(galaxies, randoms=sys.argv[2:], redshift_range=(0.4, 1.1), fiducial={"omegam": 0.3})
print(time.perf_counter() - start)
"""


def completeness(distances: NDArray) -> NDArray:
    """Flat to z = 0.8, then falling fourfold, as DESI's luminous red galaxies do."""
    bend = float(DISTANCES.distance(np.array(0.8)))
    return 0.25 ** (np.maximum(distances - bend, 0) / (DISTANCES.far - bend))


def linear_flow(box: vc.Tracers, cells: int = 64, beta: float = 0.38) -> NDArray:
    """Each galaxy's velocity over aH, in Mpc/h, from linear theory and the galaxies' density."""
    places = tuple((box.positions * cells / box.box).astype(int).T % cells)
    contrast = np.zeros(3 * [cells])
    np.add.at(contrast, places, cells**3 / len(box))
    k = np.array(
        np.meshgrid(*3 * [2 * np.pi * np.fft.fftfreq(cells, box.box / cells)], indexing="ij")
    )
    potential = beta * np.fft.fftn(contrast) / np.maximum((k**2).sum(axis=0), 1e-30)
    return np.column_stack([np.fft.ifftn(1j * along * potential).real[places] for along in k])


class Sky:
    """A rectangle in RA and Dec, around (180, 0), with small holes."""

    def __init__(self, scale: float) -> None:
        self.area = scale * AREA * np.radians(1) ** 2
        self.top = 0.6 * np.sqrt(scale)
        self.half_width = np.degrees(self.area / (1 - HOLES) / (4 * self.top))
        self.rings = Rings(0.25)
        self.open = np.random.default_rng(0).random(len(self.rings)) > HOLES
        self.volume = self.area * (DISTANCES.far**3 - DISTANCES.near**3) / 3
        cubes = np.linspace(DISTANCES.near**3, DISTANCES.far**3, 1000)
        self.kept = float(completeness(np.cbrt(cubes)).mean())

    def observe(
        self, ra: NDArray, dec: NDArray, away: NDArray, rng: np.random.Generator
    ) -> NDArray:
        """Rows of RA, Dec, redshift and weight."""
        kept = (np.abs(ra - 180) < self.half_width) & (
            np.abs(dec) < np.degrees(np.arcsin(self.top))
        )
        kept &= (
            (away > DISTANCES.near) & (away < DISTANCES.far) & self.open[self.rings.index(ra, dec)]
        )
        kept &= rng.random(len(ra)) < completeness(away)
        weights = rng.uniform(0.9, 1.3, kept.sum())
        return np.column_stack([ra[kept], dec[kept], DISTANCES.redshift(away[kept]), weights])

    def randoms(self, number: int, seed: int) -> Iterator[NDArray]:
        rng, total = np.random.default_rng(seed), int(number / self.kept / (1 - HOLES))
        for start in range(0, total, 500_000):
            size = min(500_000, total - start)
            ra = 180 + rng.uniform(-self.half_width, self.half_width, size)
            dec = np.degrees(np.arcsin(rng.uniform(-self.top, self.top, size)))
            away = np.cbrt(rng.uniform(DISTANCES.near**3, DISTANCES.far**3, size))
            yield self.observe(ra, dec, away, rng)

    def galaxies(self, number: int, box: vc.Tracers) -> Iterator[NDArray]:
        """Copies of the box, each thinned afresh. Redshifts include velocities."""
        rng, side, shifts = np.random.default_rng(0), box.box, linear_flow(box)
        each = int(number / self.kept / self.volume * side**3)
        reach = int(DISTANCES.far / side) + 1
        tiles = itertools.product(range(-reach, 0), range(-reach, reach), range(-reach, reach))
        for tile in tiles:
            rows = rng.choice(len(box), each, replace=False)
            points = box.positions[rows] + side * np.array(tile)
            ra, dec, away = to_sky(points)
            away += np.einsum("ij,ij->i", points, shifts[rows]) / away
            yield self.observe(ra, dec, away, rng)


def write_table(path: Path, names: list[str], chunks: Iterable[NDArray]) -> None:
    """Stream rows of doubles to a FITS table, unless the file is there already."""
    if path.exists():
        return
    header = fits.BinTableHDU.from_columns([fits.Column(name, "D") for name in names]).header
    first, partial = fits.PrimaryHDU().header.tostring().encode(), path.with_suffix(".part")
    with partial.open("wb") as file:
        file.write(first + header.tostring().encode())
        for rows in chunks:
            file.write(rows.astype(">f8").tobytes())
            header["NAXIS2"] += len(rows)
        file.write(bytes(-file.tell() % 2880))
        file.seek(len(first))
        file.write(header.tostring().encode())
    partial.replace(path)


def build(folder: Path, scale: float, random_files: int) -> float:
    """Write the survey and the box, and return the box's side."""
    folder.mkdir(parents=True, exist_ok=True)
    sky, number, demo = Sky(scale), round(scale * GALAXIES), vc.demo_tracers()
    columns = ["RA", "DEC", "Z", "WEIGHT"]
    write_table(folder / "galaxies.fits", columns, sky.galaxies(number, demo))
    for index in range(random_files):
        write_table(folder / f"randoms_{index}.fits", columns, sky.randoms(10 * number, index + 1))
    copies, rng = round(sky.volume ** (1 / 3) / demo.box), np.random.default_rng(0)
    tiles = (
        rng.choice(demo.positions, number // copies**3, replace=False) + demo.box * np.array(tile)
        for tile in np.ndindex(copies, copies, copies)
    )
    write_table(folder / "box.fits", ["X", "Y", "Z"], tiles)
    return copies * demo.box


class Cost(NamedTuple):
    seconds: float
    cpu: float
    gigabytes: float
    printed: str

    def __str__(self) -> str:
        return f"{self.seconds:.2f} s ({self.cpu:.1f} s of CPU), {self.gigabytes:.2f} GB"


def measure(*arguments: object) -> Cost:
    """Run Python in a new process."""
    start, command = time.perf_counter(), [sys.executable, *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        printed = process.stdout.read() if process.stdout else ""
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        sys.exit(f"failed: {' '.join(command)}")
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Cost(time.perf_counter() - start, usage.ru_utime + usage.ru_stime, peak / 1e9, printed)


def clean_box(folder: Path, side: float) -> Cost:
    with tempfile.TemporaryDirectory() as output:
        return measure(
            "-m", "voidcosmo", "clean", "--tracers", folder / "box.fits", "--box", side,
            "--redshift", 0.5, "--out", Path(output) / "voids.fits",
        )  # fmt: skip


def run_survey(folder: Path) -> Cost:
    with tempfile.TemporaryDirectory() as output:
        file = Path(output) / "analysis.toml"
        file.write_text(ANALYSIS.format(output=Path(output).as_posix(), folder=folder.as_posix()))
        return measure("-m", "voidcosmo", "run", file)


def further_mock(folder: Path) -> tuple[float, float, float, int]:
    """Seconds to set up and clean the first mock, and one that shares its tables; and seconds for
    the audit alone, with the number of its findings."""
    galaxies, start = vc.read_tracers(folder / "galaxies.fits"), time.perf_counter()
    survey = vc.Survey(
        galaxies, randoms=folder / "randoms_0.fits", redshift_range=DISTANCES.redshift_range,
        fiducial=DISTANCES.fiducial,
    )  # fmt: skip
    vc.clean(survey)
    middle = time.perf_counter()
    vc.clean(survey.with_galaxies(galaxies))
    end = time.perf_counter()
    findings = audit(survey).findings
    return middle - start, end - middle, time.perf_counter() - end, len(findings)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--scale", type=float, default=1.0)
    parser.add_argument("--more-randoms", action="store_true")
    parser.add_argument("--repeats", type=int, default=2, help="the first run fills the caches")
    options = parser.parse_args()
    folder, files = options.folder.resolve() / f"scale_{options.scale:g}", 1
    if options.more_randoms:
        files = 10
    side = build(folder, options.scale, files)

    box = min(clean_box(folder, side) for _ in range(options.repeats))
    survey = min(run_survey(folder) for _ in range(options.repeats))
    print(f"voidcosmo clean, box:  {box}\nvoidcosmo run, survey: {survey}")
    print(f"survey over box: {survey.seconds / box.seconds:.1f} (target 5, and under 2 GB)")
    costs = []
    for count in sorted({1, files}):
        paths = [folder / f"randoms_{index}.fits" for index in range(count)]
        cost = measure("-c", SET_UP, folder / "galaxies.fits", *paths)
        costs.append((float(cost.printed), cost.gigabytes))
        print(
            f"set-up, {10 * count} randoms a galaxy: {costs[-1][0]:.2f} s, {cost.gigabytes:.2f} GB"
        )
    if options.more_randoms:
        slower, larger = np.divide(costs[1], costs[0])
        print(f"ten times the randoms: {slower:.1f} times the time, {larger:.2f} times the memory")
    first, further, auditing, findings = further_mock(folder)
    print(f"set-up and cleaning: first mock {first:.2f} s, each further one {further:.2f} s")
    added = auditing / (survey.seconds - auditing)
    print(
        f"audit: {auditing:.2f} s, which adds {added:.1%} to the run (target 15%); {findings} findings"
    )


if __name__ == "__main__":
    main()
