"""Run desi_bao.yaml for the voids, for DESI's BAO and for both, and draw their contours.

From the repository's top folder:

    python likelihoods/cobaya/desi_bao.py FOLDER [--analysis FILE] [--output ROOT] [--quick]

FOLDER holds desi_gaussian_bao_ALL_GCcomb_mean.txt and _cov.txt, from the desi_bao_dr2 folder of
Cobaya's bao_data. Chains of an earlier run under ROOT are replaced.
"""

import argparse
import logging
from pathlib import Path
from typing import Any, ClassVar

import cobaya
from cobaya.likelihoods.bao.desi_dr2 import desi_dr2
from cobaya.yaml import yaml_load_file

import voidcosmo as vc

VOIDS, BAO = "voidcosmo.adapters.cobaya.VoidCounts", "desi_bao"
STEM = "desi_gaussian_bao_ALL_GCcomb"


class DesiBao(desi_dr2):
    """Cobaya's likelihood, with its data in a folder that cobaya-install did not make."""

    install_options: ClassVar = {}


def set_up(parts: list[str], options: argparse.Namespace) -> dict[str, Any]:
    """The shipped input, with only these likelihoods, and the parameters that they need."""
    info = yaml_load_file(str(Path(__file__).with_suffix(".yaml")))
    files = {"measurements_file": f"{STEM}_mean.txt", "cov_file": f"{STEM}_cov.txt"}
    likelihoods = {
        VOIDS: {"analysis": options.analysis or info["likelihood"][VOIDS]["analysis"]},
        BAO: {"external": DesiBao, "path": str(options.folder.resolve()), **files},
    }
    info["likelihood"] = {name: likelihoods[name] for name in parts}
    if BAO not in parts:
        del info["params"]["hrdrag"], info["params"]["rdrag"]
    if VOIDS not in parts:
        info["params"]["sigma8"] = 0.81
    info["sampler"]["mcmc"] |= {"Rminus1_stop": 0.1, "Rminus1_cl_stop": 0.4}
    if options.quick:
        info["sampler"]["mcmc"]["max_samples"] = 300
    return info


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--analysis", help="the voids' analysis file; by default a forecast's")
    parser.add_argument("--output", default="chains/desi_bao", help="the root of what is written")
    parser.add_argument("--quick", action="store_true", help="stop early, to see that it runs")
    options = parser.parse_args()
    if not (options.folder / f"{STEM}_mean.txt").is_file():
        parser.error(f"{options.folder} has no {STEM}_mean.txt")

    runs = {}
    for label, parts in {"voids": [VOIDS], "BAO": [BAO], "both": [VOIDS, BAO]}.items():
        root = runs[label] = f"{options.output}_{label}"
        sampler = cobaya.run(set_up(parts, options), output=root, force=True, debug=logging.ERROR)[
            1
        ]
        samples = sampler.samples(skip_samples=0.3, to_getdist=True)
        names = [
            name for name in ("omegam", "sigma8", "w", "wa") if samples.paramNames.parWithName(name)
        ]
        found = (f"{name} = {samples.mean(name):.3f} +/- {samples.std(name):.3f}" for name in names)
        print(
            f"{label}: {', '.join(found)}{'' if sampler.converged else ' (not converged)'}",
            flush=True,
        )

    figure = vc.plots.triangle(
        list(runs.values()), parameters=["omegam", "w", "wa"], labels=list(runs)
    )
    figure.savefig(f"{options.output}.png", dpi=150)
    print(f"wrote {options.output}.png")


if __name__ == "__main__":
    main()
