"""Clean the suite's boxes and keep only their void counts, in validation/counts/.

    python validation/measure.py FOLDER [NAME ...]

Boxes that are not yet simulated, or already counted, are skipped.
"""

import argparse
import json
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy import fft
from suite import CALIBRATION, COUNTS, FINE_EDGES, RESOLUTION, RUNS, Run

import voidcosmo as vc

THRESHOLDS = (-0.8, -0.7, -0.6, -0.5)
GALAXIES = 400_000
Plan = tuple[str, int, float, bool]


def plans(run: Run, redshift: float) -> Iterator[Plan]:
    """The kind and number of tracers, the threshold, and whether in redshift space."""
    if run in CALIBRATION:
        # Thresholds rotate through the densities, so that every pair occurs at every redshift.
        turn = CALIBRATION.index(run) + run.redshifts.index(redshift)
        other = (-0.8, -0.6, -0.5)[turn % 3]
        yield from [("matter", 2**21, -0.7, False), ("matter", 2**21, other, False)]
        yield from [("matter", 2**22, THRESHOLDS[turn // 2 % 4], False)] * (turn % 2)
        yield from [("matter", 2**n, THRESHOLDS[(turn + n) % 4], False) for n in (20, 19, 18, 17)]
        yield from [("matter", 2**19, THRESHOLDS[(turn + 1) % 4], False)]
        yield from [("matter", 2**19, THRESHOLDS[(turn + 1) % 4], True)]
        for kind, number, threshold in [
            ("galaxies", GALAXIES, -0.7),
            ("galaxies", (GALAXIES // 2, 790_000)[turn % 2], other),
            ("mixed", GALAXIES, THRESHOLDS[turn % 4]),
        ]:
            yield from [(kind, number, threshold, False), (kind, number, threshold, True)]
    elif run in RESOLUTION:
        # The tracer densities of the 512 Mpc/h boxes.
        powers = (19, 18, 17, 16) if run.side < 512 else (22, 21)
        if run.side < 512 or redshift in (0, 1):
            yield from [("matter", 2**n, t, False) for n in powers for t in (-0.7, -0.5)]
    elif redshift in (0, 0.5, 1):
        yield from [("matter", 2**21, -0.7, False), ("matter", 2**19, -0.7, False)]
        yield from [("galaxies", GALAXIES, -0.7, False), ("galaxies", GALAXIES, -0.7, True)]
        yield from [("matter", 2**20, -0.6, False)] * (redshift == 0.5)


def load(folder: Path, run: Run, redshift: float) -> dict:
    """A snapshot's samples, and the galaxies' bias: cross power over matter power, k < 0.08 h/Mpc.

    The ratio is taken in shells of k. Mode by mode, a few weak modes would scatter it by 0.06.
    """
    stored = dict(np.load(folder / f"{run.name}_z{redshift:g}.npz"))
    n = np.fft.fftfreq(128, 1 / 128)
    modes = np.sqrt(n[:, None, None] ** 2 + n[:, None] ** 2 + n[:65] ** 2)
    large = (modes > 0) & (modes < max(0.08 * run.side / (2 * np.pi), 5))

    def transform(steps: NDArray) -> NDArray:
        cells = np.ravel_multi_index(tuple((steps >> 9).T), (128,) * 3)
        return fft.rfftn(np.bincount(cells, minlength=128**3).reshape(3 * [128]))[large] / len(
            steps
        )

    g, m, shells = (
        transform(stored["galaxies"]),
        transform(stored["matter"]),
        modes[large].astype(int) - 1,
    )
    ratios = np.bincount(shells, (g * m.conj()).real) / np.bincount(shells, np.abs(m) ** 2)
    return stored | {"bias": ratios[shells].mean()}


def draw(stored: dict, kind: str, number: int, side: float) -> tuple[NDArray, NDArray, float]:
    """Positions, velocities and linear bias. Mixed tracers are half matter and half galaxies."""
    parts = ["matter", "galaxies"] if kind == "mixed" else [kind]
    rows = number // len(parts)
    positions = np.concatenate([stored[part][:rows] for part in parts]) * np.float32(side / 2**16)
    velocities = np.concatenate([stored[f"{part}_velocities"][:rows] for part in parts])
    bias = np.mean([1.0 if part == "matter" else stored["bias"] for part in parts])
    return positions, velocities, round(float(bias), 4)


def count(run: Run, folder: Path) -> Iterator[dict]:
    for redshift in run.redshifts:
        stored = load(folder, run, redshift)
        for kind, number, threshold, distorted in plans(run, redshift):
            positions, velocities, bias = draw(stored, kind, number, run.side)
            tracers = vc.Tracers(positions, run.side, redshift, velocities=velocities)
            if distorted:
                tracers = vc.to_redshift_space(tracers, run.omegam)
            radii = vc.clean(tracers, threshold=threshold, progress=False).radii
            counts = np.histogram(radii * len(tracers) ** (1 / 3) / run.side, FINE_EDGES)[0]
            yield {
                "z": redshift, "kind": kind, "tracers": len(tracers), "b": bias,
                "threshold": threshold, "redshift_space": distorted,
                "counts": np.trim_zeros(counts, "b").tolist(),
            }  # fmt: skip


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("names", nargs="*", default=list(RUNS), help="default: the whole suite")
    args = parser.parse_args()
    COUNTS.mkdir(exist_ok=True)
    for name in args.names:
        output = COUNTS / f"{name}.jsonl"
        if (args.folder / f"{name}_z0.npz").exists() and not output.exists():
            rows = [
                json.dumps(row, separators=(",", ":")) for row in count(RUNS[name], args.folder)
            ]
            output.write_text("\n".join(rows) + "\n")
            print(f"{name} counted", flush=True)


if __name__ == "__main__":
    main()
