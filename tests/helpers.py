"""Made-up data, and brute-force answers."""

import functools
import struct
from pathlib import Path

import numpy as np

import voidcosmo as vc
from voidcosmo.theory.tables import CosmologyTables

ROOT = Path(__file__).parents[1]
DATA = ROOT / "tests" / "data"
FIXED = {"h": 0.6711, "omegab": 0.049, "ns": 0.9624}
PRIORS = {"omegam": vc.Uniform(0.15, 0.55), "sigma8": vc.Uniform(0.5, 1.2), **FIXED}
COSMOLOGY_TOML = """
[cosmology]
omegam = { min = 0.15, max = 0.55 }
sigma8 = { min = 0.5, max = 1.2 }
h = 0.6711
omegab = 0.049
ns = 0.9624
"""


def holey(seed, number=6000, size=100.0, holes=12):
    """Uniform points with spherical hollows, and the hollows' centres."""
    rng, size = np.random.default_rng(seed), np.broadcast_to(size, 3)
    points, centres = rng.random((number, 3)) * size, rng.random((holes, 3)) * size
    for centre, radius in zip(centres, rng.uniform(0.08, 0.18, holes) * size.min(), strict=True):
        points = points[
            (distances(points, centre, size) > radius) | (rng.random(len(points)) < 0.05)
        ]
    return points, centres


def distances(points, centre, size=np.inf):
    offsets = np.abs(np.asarray(points, float) - centre) % size
    return np.linalg.norm(np.minimum(offsets, size - offsets), axis=1)


def brute_radius(points, centre, size, threshold, r_max, weights=None, periodic=True):
    """The largest radius at or below the threshold, by sorting every distance; inf if r_max is."""
    size = np.broadcast_to(size, 3).astype(float)
    weights = np.ones(len(points)) if weights is None else weights
    away = distances(points, centre, size if periodic else np.inf)
    order = np.argsort(away)[: (away < r_max).sum()]
    radii, inside = np.append(away[order], r_max), np.append(0, weights[order].cumsum())
    allowed = (1 + threshold) * weights.sum() / size.prod() * 4 / 3 * np.pi * radii**3
    return np.inf if inside[-1] <= allowed[-1] else radii[inside <= allowed][-1]


def made_up_tables(redshifts, amplitude=1.0, omegam=0.3):
    """One made-up universe, which needs no CAMB."""
    z, k = np.asarray(redshifts), np.geomspace(1e-4, 50, 400)
    power = amplitude * 2e6 * k / (1 + (k / 0.03) ** 1.45) ** 2 / (1 + z[:, None]) ** 1.6
    expansion = np.sqrt(omegam * (1 + z) ** 3 + 1 - omegam)
    distance = 3000 * z / (1 + 0.9 * omegam * z)
    return CosmologyTables.from_power(z, k, power, expansion, distance, omegam)


def expected_counts(edges, cosmology, volume, **options):
    """A size function integrated over bins by the trapezium rule."""
    grids = np.geomspace(edges[:-1], edges[1:], 200, axis=1)
    return volume * np.trapezoid(vc.size_function(grids, cosmology, **options), np.log(grids))


@functools.cache
def made_up_counts(
    sigma8=0.8, b=1.0, redshift=0.5, density=0.0156, volume=1.3e8, model="calibrated", seed=None
):
    """Counts that follow a model at omegam = 0.3: rounded, or with Poisson noise if given a seed."""
    edges = 3 * density ** (-1 / 3) * np.exp(0.1 * np.arange(11))
    cosmology = vc.Cosmology(0.3, sigma8, **FIXED)
    mean = expected_counts(
        edges,
        cosmology,
        volume,
        redshift=redshift,
        model=model,
        b=b,
        tracer_density=density,
        **({"s": 1, "calibration": "particle-mesh"} if model == "calibrated" and b != 1 else {}),
    )
    counts = np.rint(mean) if seed is None else np.random.default_rng(seed).poisson(mean)
    where = {"volume": volume, "redshift": redshift, "tracer_density": density}
    return vc.Counts(edges, counts, threshold=-0.7, redshift_space=False, **where)


@functools.cache
def galaxy_counts(sigma8=0.8, b=2.0, density=4e-4, volume=1e9, seed=None, distorted=False):
    """Counts from two separations that follow the default calibration, at omegam = 0.3 and z = 0.5."""
    edges = 2 * density ** (-1 / 3) * np.exp(0.1 * np.arange(13))
    where = {"volume": volume, "redshift": 0.5, "tracer_density": density}
    where |= {"threshold": -0.7, "redshift_space": distorted}
    sample = vc.Sample(vc.Counts(edges, np.ones(12), **where), b, matter=False)
    posterior = vc.Analysis(PRIORS, sample).posterior
    truth = [0.3, sigma8, *(prior.mean for prior in list(posterior.priors.values())[2:])]
    mean = posterior.likelihood.expected(*posterior.at(np.array([truth]))).counts[0]
    counts = np.rint(mean) if seed is None else np.random.default_rng(seed).poisson(mean)
    return vc.Counts(edges, counts, **where)


def analysis_file(folder, sampler="", sample="b = 1", name="analysis.toml"):
    counts = made_up_counts()
    rows = np.c_[counts.edges[:-1], counts.edges[1:], counts.counts]
    np.savetxt(folder / "counts.txt", rows, header="r_min r_max count")
    (folder / name).write_text(
        f'output = "out/box"\nseed = 1\n[sampler]\n{sampler}\n{COSMOLOGY_TOML}\n[[sample]]\n'
        f'counts = "counts.txt"\nvolume = 1.3e8\nredshift = 0.5\ntracer_density = 0.0156\n'
        f"threshold = -0.7\n{sample}\n"
    )
    return folder / name


def gadget_bytes(by_type, box, order="<", labelled=False, precision="f4", files=1, redshift=0.5):
    """One piece of a Gadget-2 snapshot, with garbage in the header's high words."""
    counts = [len(by_type.get(kind, ())) for kind in range(6)]
    header = bytearray(256)
    struct.pack_into(f"{order}6i", header, 0, *counts)
    struct.pack_into(f"{order}2d", header, 72, 1 / (1 + redshift), redshift)
    struct.pack_into(f"{order}id", header, 124, files, box)
    struct.pack_into(f"{order}6I", header, 168, 0, 77, 228, 9, 0, 1)
    positions = np.concatenate([by_type[kind] for kind in sorted(by_type)]).astype(
        order + precision
    )
    blocks = {
        b"HEAD": bytes(header), b"POS ": positions.tobytes(),
        b"VEL ": np.full_like(positions, 100).tobytes(), b"ID  ": bytes(4 * len(positions)),
    }  # fmt: skip

    def record(payload):
        return (
            struct.pack(f"{order}I", len(payload))
            + payload
            + struct.pack(f"{order}I", len(payload))
        )

    return b"".join(
        record(name + struct.pack(f"{order}I", len(payload) + 8)) * labelled + record(payload)
        for name, payload in blocks.items()
    )
