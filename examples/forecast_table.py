"""Forecast errors for DESI DR2 and Euclid, from voids alone and with DESI's BAO, as a table.

    python examples/forecast_table.py FOLDER [SURVEY ...]

FOLDER holds desi_gaussian_bao_ALL_GCcomb_mean.txt and _cov.txt, from the desi_bao_dr2 folder of
Cobaya's bao_data. The surveys are desi and euclid. h, omegab and ns are fixed, and each b is free.
"""

import sys
import tomllib
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path

import numpy as np

import voidcosmo as vc
from voidcosmo.theory import background

MODELS = {
    "ΛCDM": {},
    "wCDM": {"w": vc.Uniform(-3, -0.31)},
    "w0waCDM": {"w": vc.Uniform(-3, 1), "wa": vc.Uniform(-3, 2)},
    "ΛCDM + mnu": {"mnu": vc.Uniform(0, 1.5)},
}
SURVEYS = {"desi": "DESI", "euclid": "Euclid"}
COLUMNS = ("omegam", "sigma8", "w", "wa", "mnu")


def expected_bao(folder: Path, truth: vc.Cosmology) -> Callable[[Mapping], np.ndarray]:
    """A term for distances that equal the truth's, with DESI's errors and a ruler of any length.

    It is for forecasts only. likelihoods/cobaya/desi_bao.yaml fits the real distances.
    """
    stem = folder / "desi_gaussian_bao_ALL_GCcomb"
    z, measured, kinds = np.loadtxt(f"{stem}_mean.txt", str).T
    z, measured = z.astype(float), measured.astype(float)
    precision = np.linalg.inv(np.loadtxt(f"{stem}_cov.txt") / np.outer(measured, measured))
    # The ruler adds the same to each logarithm, and is marginalised.
    precision -= np.outer(precision.sum(axis=1), precision.sum(axis=0)) / precision.sum()
    share_across = np.select([kinds == "DM_over_rs", kinds == "DV_over_rs"], [1, 2 / 3], 0)

    def ln_distances(values: Mapping) -> np.ndarray:
        across, along = (
            background.transverse_distance(values, z),
            1 / background.expansion(values, z),
        )
        return share_across * np.log(across) + (1 - share_across) * np.log(along)

    true = ln_distances(vars(truth))

    def term(values: Mapping) -> np.ndarray:
        offsets = ln_distances(values) - true
        return -0.5 * (offsets @ precision * offsets).sum(axis=1)

    term.names = ()  # It reads none of the derived parameters, which are then not computed.
    return term


def cell(result: vc.Result, name: str) -> str:
    if name not in result.constraints:
        return ""
    if limit := result.summary["limits"].get(name):
        return f"< {limit['upper95']:.2g} (95%)"
    return f"± {result.constraints[name]['sd']:.2g}"


def rows(survey: str, folder: Path) -> None:
    file = tomllib.loads(Path(__file__).with_name(f"forecast_{survey}.toml").read_text("utf-8"))
    priors = {name: x for name, x in file["cosmology"].items() if isinstance(x, dict)}
    truth = vc.Cosmology(**file["cosmology"] | {name: file["truth"].pop(name) for name in priors})
    title = SURVEYS.get(survey, survey)
    for model, more in MODELS.items():
        for data, terms in {"voids": [], "voids and BAO": [expected_bao(folder, truth)]}.items():
            result = vc.forecast(
                truth,
                samples=file["sample"],
                priors=priors | more,
                truth=file["truth"],
                terms=terms,
            )
            kinds = ", ".join(sorted({warning["kind"] for warning in result.warnings}))
            cells = [title, model, data, *(cell(result, name) for name in COLUMNS), kinds]
            print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    if len(sys.argv) < 2 or not Path(sys.argv[1]).is_dir():
        sys.exit(__doc__)
    warnings.simplefilter("ignore")
    print("| Survey | Model | Data | Ω_m | σ_8 | w or w_0 | w_a | mnu in eV | Warnings |")
    print("| --- " * 9 + "|")
    for name in sys.argv[2:] or SURVEYS:
        rows(name, Path(sys.argv[1]))
