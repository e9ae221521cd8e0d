import dataclasses
import itertools

import numpy as np
import pytest
from helpers import COSMOLOGY_TOML, DATA, FIXED, analysis_file, expected_counts

import voidcosmo as vc
from voidcosmo.geometry.region import Region

BIAS = "b = { mean = 2.0, sd = 0.1 }\n"


@pytest.fixture(scope="session")
def survey_file(tmp_path_factory):
    """Three shells and a fiducial cosmology, so that the host's distances and growth count too."""
    folder, rng = tmp_path_factory.mktemp("survey"), np.random.default_rng(1)
    redshifts, density, volume = (0.23, 0.46, 0.71), 1e-3, 2e8
    region = Region(
        3 * volume, redshifts, (density,) * 3, redshift_space=True,
        redshift_edges=(0.1, 0.35, 0.6, 0.8), fiducial={"omegam": 0.31},
        radii=(1.0, 200.0), usable=((volume, volume),) * 3,
    )  # fmt: skip
    edges, cosmology = 30 * np.exp(0.02 * np.arange(40)), vc.Cosmology(0.3, 0.81, **FIXED)
    rows = []
    for z in redshifts:
        options = {"redshift": z, "b": 2.1, "tracer_density": density, "model": "calibrated"}
        counts = rng.poisson(expected_counts(edges, cosmology, volume, **options))
        rows += [(radius, z) for radius in np.repeat(1.01 * edges[:-1], counts)]
    radii, z = np.transpose(rows)
    record = dataclasses.replace(vc.read_voids(DATA / "voids_v1.txt").record, region=region)
    centres = rng.uniform(0, 1000, (len(z), 3))
    vc.write_voids(folder / "voids.txt", vc.Voids(centres, radii, redshift=z, record=record))
    (folder / "survey.toml").write_text(
        f'{COSMOLOGY_TOML}[[sample]]\ncleaned = "voids.txt"\n{BIAS}'
    )
    return folder / "survey.toml"


@pytest.fixture
def box_file(tmp_path):
    """Makes analysis files of a box at z = 0.5, each in a folder of its own."""
    numbers = itertools.count()

    def make(more=""):
        (folder := tmp_path / f"box{next(numbers)}").mkdir()
        return analysis_file(folder, sample=BIAS + more)

    return make
