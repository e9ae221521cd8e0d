"""Compare the adapters, in their hosts, with our own likelihood and posterior.

From the repository's top folder: python validation/hosts.py [agreement] [chains]
A host that is not installed is left out, and said to be.
"""

import functools
import importlib.util
import logging
import os
import runpy
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
from scipy.interpolate import CubicSpline

import voidcosmo as vc
from voidcosmo.adapters import cosmosis_module
from voidcosmo.support.checks import Notice

ROOT = Path(__file__).parents[1]
EXAMPLE = ROOT / "examples/analysis.toml"
VOIDS = "voidcosmo.adapters.cobaya.VoidCounts"
FIXED = {"h": 0.6711, "omegab": 0.049, "ns": 0.9624}
COSMOLOGY = "cosmological_parameters"
# Ω_m, σ_8, b and the neutrinos' mass in eV.
POINTS = [
    (0.30, 0.81, 2.01, 0.0), (0.40, 0.90, 2.05, 0.0), (0.25, 0.80, 1.95, 0.0),
    (0.30, 0.81, 2.01, 0.06), (0.35, 0.85, 1.98, 0.3), (0.27, 0.78, 2.03, 0.6),
]  # fmt: skip
Point = tuple[float, float, float, float]


class Block(dict):
    """What the adapter uses of CosmoSIS's DataBlock, for where CosmoSIS is not installed."""

    def put_grid(self, section: str, *names_and_values: Any) -> None:
        for name, value in zip(names_and_values[::2], names_and_values[1::2], strict=True):
            self[section, name] = value

    def get_grid(self, section: str, *names: str) -> tuple[Any, ...]:
        return tuple(self[section, name] for name in names)

    def has_section(self, section: str) -> bool:
        return any(own == section for own, _ in self)


def ours(path: Path, point: Point) -> tuple[float, dict[str, float]]:
    """Our ln L, with CAMB run at that very point; and the tracers' parameters that gave it."""
    omegam, sigma8, b, mnu = point
    cosmology = {"omegam": omegam, "sigma8": sigma8, "mnu": mnu, **FIXED}
    analysis = vc.Analysis(cosmology, vc.Analysis.from_file(path).samples)
    medians = analysis.prior_transform(np.full(len(analysis.names), 0.5))
    tracers = dict(zip(analysis.names, medians.tolist(), strict=True)) | {"b": b}
    return analysis.log_likelihood(list(tracers.values())), tracers


def cobaya_input(name: str, path: Path = EXAMPLE, mnu: float = 0.0) -> dict[str, Any]:
    """One of the set-ups in likelihoods/cobaya, for another analysis file or neutrino mass."""
    from cobaya.yaml import yaml_load_file

    info = yaml_load_file(str(ROOT / f"likelihoods/cobaya/{name}.yaml"))
    info["likelihood"][VOIDS]["analysis"] = str(path)
    given = info["params"]["mnu"]
    info["params"]["mnu"] = given | {"value": mnu} if isinstance(given, dict) else mnu
    return info


def cobaya_difference(name: str, path: Path, point: Point) -> float:
    """Cobaya's ln L less ours."""
    from cobaya import get_model

    expected, tracers = ours(path, point)
    model = get_model(cobaya_input(name, path, point[3]))
    sampled = {"omegam": point[0], "sigma8": point[1], **tracers}
    return model.loglike(sampled, return_derived=False) - expected


@functools.cache
def _from_camb(omegam: float, mnu: float) -> Block:
    values = {"omega_m": omegam, "sigma_8": 0.7, "h0": 0.6711, "omega_b": 0.049, "n_s": 0.9624}
    block = Block({(COSMOLOGY, name): value for name, value in (values | {"mnu": mnu}).items()})
    runpy.run_path(str(ROOT / "likelihoods/cosmosis/linear_power.py"))["execute"](block)
    return block


def rescaled_block(point: Point, tracers: dict[str, float], make: Any = Block) -> Any:
    """A block as the standard library's sigma8_rescale leaves it: only the total power is scaled."""
    omegam, sigma8, _, mnu = point
    source, block = _from_camb(omegam, mnu), make()
    factors = {"matter_power_lin": (sigma8 / 0.7) ** 2, "cdm_baryon_power_lin": 1.0}
    for (section, name), value in source.items():
        if section not in factors:
            block[section, name] = value
    for section, factor in factors.items():
        z, k, power = source.get_grid(section, "z", "k_h", "p_k")
        block.put_grid(section, "z", z, "k_h", k, "p_k", factor * power)
    block[COSMOLOGY, "sigma8_input"] = block[COSMOLOGY, "sigma_8"] = sigma8
    for name, value in tracers.items():
        block["void_parameters", name] = value
    return block


def cosmosis_state(path: Path, make: Any = Block, **more: str) -> cosmosis_module.State:
    options = make()
    for name, value in {"analysis": str(path), **more}.items():
        options["module_options", name] = value
    return cosmosis_module.setup(options)


def cosmosis_difference(path: Path, point: Point, make: Any = Block, cold: bool = True) -> float:
    """The module's ln L after sigma8_rescale, less ours; with or without the cold spectrum."""
    expected, tracers = ours(path, point)
    block = rescaled_block(point, tracers, make)
    if not cold:
        block = Block({key: v for key, v in block.items() if key[0] != "cdm_baryon_power_lin"})
    cosmosis_module.execute(block, cosmosis_state(path, make))
    return block["likelihoods", "voids_like"] - expected


def agreement(path: Path = EXAMPLE) -> None:
    hosts = {
        "Cobaya, CAMB": functools.partial(cobaya_difference, "camb", path),
        "block without cdm_baryon_power_lin": functools.partial(
            cosmosis_difference, path, cold=False
        ),
    }
    if importlib.util.find_spec("classy"):
        hosts["Cobaya, CLASS"] = functools.partial(cobaya_difference, "class", path)
    else:
        print("CLASS is not installed.")
    if importlib.util.find_spec("cosmosis"):
        from cosmosis.datablock import DataBlock

        hosts["CosmoSIS, rescaled"] = functools.partial(cosmosis_difference, path, make=DataBlock)
    else:
        print("CosmoSIS is not installed, so a dictionary stands in for its block.")
        hosts["stand-in block, rescaled"] = functools.partial(cosmosis_difference, path)
    print("ln L less ours, at (omegam, sigma8, b, mnu) =", *POINTS)
    print(f"{'our ln L':36}", *(f"{ours(path, point)[0]:8.2f}" for point in POINTS))
    for name, difference in hosts.items():
        print(f"{name:36}", *(f"{difference(point):+8.3f}" for point in POINTS), flush=True)


def _made_up_bao(folder: str) -> tuple[dict[str, Any], Callable[[dict[str, Any]], Any]]:
    """Cobaya's own BAO likelihood, on distances to 1.5% at the true cosmology; and the same as a term."""
    import camb
    from cobaya.likelihoods.base_classes import BAO

    class OwnData(BAO):
        install_options: ClassVar = {}

    z, h = np.array([0.5, 1.0, 2.3]), FIXED["h"]

    def distances(omegam: float) -> np.ndarray:
        densities = {"ombh2": 0.049 * h**2, "omch2": (omegam - 0.049) * h**2, "mnu": 0}
        results = camb.get_background(camb.set_params(H0=100 * h, **densities))
        both = [*results.comoving_radial_distance(z), *(1 / results.h_of_z(z))]
        return np.array(both) / results.get_derived_params()["rdrag"]

    data, kinds = distances(0.3), np.repeat(["DM_over_rs", "DH_over_rs"], len(z))
    rows = [f"{a} {b} {0.015 * b} {c}\n" for a, b, c in zip([*z, *z], data, kinds, strict=True)]
    Path(folder, "bao.txt").write_text("".join(rows))
    grid = np.linspace(0.12, 0.6, 25)
    model = CubicSpline(grid, [distances(omegam) for omegam in grid])

    def term(values: dict[str, Any]) -> Any:
        return -0.5 * (((model(values["omegam"]) / data - 1) / 0.015) ** 2).sum(axis=1)

    return {"external": OwnData, "measurements_file": "bao.txt", "path": folder}, term


def chains() -> None:
    """Run the set-ups that use our table until they converge, with an empty cache of CAMB's runs."""
    from cobaya import run

    samples = vc.Analysis.from_file(EXAMPLE).samples
    cosmology = {"omegam": vc.Uniform(0.12, 0.6), "sigma8": vc.Uniform(0.3, 1.7), **FIXED}
    for name in ("voids", "joint", "voids and BAO"):
        with tempfile.TemporaryDirectory() as folder:
            os.environ["VOIDCOSMO_CACHE"] = folder
            info, terms = cobaya_input(name.split()[0]), []
            if name == "joint":
                terms = [vc.CorrelatedGaussian(["omegam"], [0.3], [[0.01**2]])]
            elif name == "voids and BAO":
                info["likelihood"]["bao"], *terms = _made_up_bao(folder)
            start = time.process_time()
            sampler = run(info, output=f"{folder}/chain", no_mpi=True, debug=logging.ERROR)[1]
            seconds = time.process_time() - start
            theirs = sampler.samples(skip_samples=0.3, to_getdist=True)
            own = vc.Analysis(cosmology, samples, terms=terms, seed=1).run(progress=False).samples
        print(
            f"{name}: converged {sampler.converged}, R - 1 = "
            f"{sampler.progress['Rminus1'].iloc[-1]:.4f}, {seconds:.0f} CPU seconds"
        )
        for p in ("omegam", "sigma8", "b"):
            print(
                f"  {p:7} Cobaya {theirs.mean(p):.4f} +/- {theirs.std(p):.4f}, "
                f"ours {own.mean(p):.4f} +/- {own.std(p):.4f}",
                flush=True,
            )


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore", Notice)
    parts = {"agreement": agreement, "chains": chains}
    for part in sys.argv[1:] or parts:
        parts[part]()
