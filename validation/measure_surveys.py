"""Cut mock surveys from the held-out boxes, clean them, and keep their counts.

python validation/measure_surveys.py FOLDER [NAME ...]
"""

import argparse
import dataclasses
from pathlib import Path

import mock_survey
import numpy as np
from measure import draw, load
from suite import COUNTS, HELD_OUT, RUNS, Run

import voidcosmo as vc
from voidcosmo.support.files import to_json

SHELLS = (0.42, 0.5, 0.58)
TRACERS = {"galaxies": 790_000, "matter": 2**21}
FIDUCIAL_ERROR = 0.06


def stored(voids: vc.Voids) -> dict:
    large = voids.radii > 2.9 * voids.record.region.separations.min()
    record = dataclasses.asdict(voids.record)
    record["region"]["usable"] = np.rint(record["region"]["usable"]).astype(int)
    return {
        "radii": voids.radii[large].round(3),
        "redshifts": voids.redshift[large].round(5),
        "record": record,
    }


def measure(run: Run, folder: Path) -> dict:
    """The fiducial Ω_m is too high in every box, so that its effect cannot average away."""
    rng, result = np.random.default_rng(run.seed), {}
    snapshots = [load(folder, run, z) for z in SHELLS]
    common = {
        "redshift_range": mock_survey.REDSHIFT_RANGE,
        "fiducial": {"omegam": run.omegam + FIDUCIAL_ERROR},
    }
    for kind, number in TRACERS.items():
        drawn = [draw(snapshot, kind, number, run.side) for snapshot in snapshots]
        galaxies = mock_survey.observe(
            [(z, *d[:2]) for z, d in zip(SHELLS, drawn, strict=True)], run.side, run.omegam, rng
        )
        footprints = {
            "mask": {"mask": mock_survey.footprint()},
            "no holes": {"mask": mock_survey.footprint(holes=False)},
        }
        if kind == "galaxies":
            footprints["randoms"] = {
                "randoms": mock_survey.unclustered(10 * number / run.side**3, run.omegam, rng)
            }
        slope, b = np.polyfit(np.array(SHELLS) - 0.5, [d[2] for d in drawn], 1).round(4)
        result[kind] = {"b": b, "b_slope": slope}
        for name, footprint in footprints.items():
            if name == "no holes":
                # The package would refuse the largest hole as sky without galaxies.
                footprint["mask"].share_without = lambda *_: 0.0
            result[kind][name] = stored(
                vc.clean(vc.Survey(galaxies, **footprint, **common), progress=False)
            )
    return result


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("names", nargs="*", default=[run.name for run in HELD_OUT])
    args = parser.parse_args()
    for name in args.names:
        output = COUNTS / f"{name}.survey.json"
        if (args.folder / f"{name}_z0.npz").exists() and not output.exists():
            output.write_text(to_json(measure(RUNS[name], args.folder)).replace(", ", ",") + "\n")
            print(f"{name} surveyed", flush=True)


if __name__ == "__main__":
    main()
