"""What each further mock costs in `voidcosmo run --each`, against its cleaning and correlation.

    python benchmarks/mocks.py FOLDER [--scale 0.1] [--few 2] [--many 8]

The survey is that of survey.py, and is built in FOLDER, once. Each mock is its galaxies, less a
different half per cent. The cost of a further mock is the difference between two runs, over few
mocks and over many, and so is the growth in memory.
"""

import argparse
import tempfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from astropy.io import fits
from survey import ANALYSIS, DISTANCES, Cost, build, measure, write_table

COLUMNS = ["RA", "DEC", "Z", "WEIGHT"]
DROPPED = 0.005


def write_mocks(folder: Path, number: int) -> list[Path]:
    paths = [folder / f"mock_{index}.fits" for index in range(number)]
    with fits.open(folder / "galaxies.fits") as file:
        for seed, path in enumerate(paths):
            if not path.exists():
                rows = np.column_stack([file[1].data[name] for name in COLUMNS])
                kept = np.random.default_rng(seed).random(len(rows)) > DROPPED
                write_table(path, COLUMNS, [rows[kept]])
    return paths


def clean_each(folder: Path, mocks: Sequence[Path]) -> Cost:
    with tempfile.TemporaryDirectory() as output:
        return measure(
            "-m", "voidcosmo", "clean", "--each", "--correlation", "--tracers", *mocks,
            "--randoms", folder / "randoms_0.fits", "--redshift-range", *DISTANCES.redshift_range,
            "--fiducial", DISTANCES.fiducial["omegam"], "--out", output,
        )  # fmt: skip


def with_analysis(folder: Path, command: str, *flags: object) -> Cost:
    with tempfile.TemporaryDirectory() as output:
        file = Path(output) / "analysis.toml"
        file.write_text(ANALYSIS.format(output=Path(output).as_posix(), folder=folder.as_posix()))
        return measure("-m", "voidcosmo", command, file, *flags)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--scale", type=float, default=1.0)
    parser.add_argument("--few", type=int, default=2)
    parser.add_argument("--many", type=int, default=8)
    options = parser.parse_args()
    folder = options.folder.resolve() / f"scale_{options.scale:g}"
    build(folder, options.scale, 1)
    many = write_mocks(folder, options.many)
    few, further = many[: options.few], options.many - options.few

    run = min(with_analysis(folder, "run") for _ in range(2))  # The first fills the caches.
    quick = with_analysis(folder, "check", "--quick")
    print(f"voidcosmo run:           {run}\nvoidcosmo check --quick: {quick}")
    print(f"check --quick over run: {quick.seconds / run.seconds:.2f} (target 0.1)")

    cleaned = [clean_each(folder, mocks) for mocks in (few, many)]
    fitted = [with_analysis(folder, "run", "--each", *mocks) for mocks in (few, many)]
    cleaning, whole = ((b.seconds - a.seconds) / further for a, b in (cleaned, fitted))
    print(f"run --each, {len(few)} mocks: {fitted[0]}\nrun --each, {len(many)} mocks: {fitted[1]}")
    print(f"each further mock: {whole:.2f} s, of which {cleaning:.2f} s to clean and correlate")
    print(f"beyond its cleaning: {whole - cleaning:.2f} s (target 3)")
    print(f"memory, many over few: {fitted[1].gigabytes / fitted[0].gigabytes:.2f} (target 1)")


if __name__ == "__main__":
    main()
