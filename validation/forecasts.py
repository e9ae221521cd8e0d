"""The precision that the default calibration gives, for data that equal its model."""

from fits import KNOWN, markdown
from suite.boxes import SHARED

import voidcosmo as vc

TRUTH = vc.Cosmology(**SHARED)
BOX = {"volume": 1e9, "tracer_density": 4e-4, "redshift": 0.5, "redshift_space": True}
B = 2.0
FITS = {
    "Counts": (["counts"], -0.7),
    "Monopole": (["monopole"], -0.7),
    "All three": (["counts", "monopole", "quadrupole"], -0.7),
    "All three, at a threshold of −0.8": (["counts", "monopole", "quadrupole"], -0.8),
}


def _share(result: vc.Result, name: str) -> str:
    found = result.constraints[name]
    return f"{found['sd'] / found['mean']:.1%}"


def row(statistics: list[str], threshold: float) -> list[str]:
    options = BOX | {"statistics": statistics, "threshold": threshold}
    known = vc.forecast(TRUTH, b=vc.Gaussian(B, KNOWN * B), **options)
    cells = [f"{known.constraints['omegam']['sd']:.4f}", _share(known, "sigma8")]
    if "quadrupole" not in statistics:
        return [*cells, "", "", ""]
    free = vc.forecast(TRUTH, b=vc.Uniform(1, 4), truth={"b": B}, **options)
    return [
        *cells,
        f"{free.constraints['omegam']['sd']:.4f}",
        _share(free, "sigma8"),
        _share(free, "b"),
    ]


def tables() -> dict[str, str]:
    heads = ["Statistics", "Ω_m, b known", "σ_8, b known", "Ω_m, b free", "σ_8, b free", "b"]
    return {"precision": markdown(heads, [[name, *row(*fit)] for name, fit in FITS.items()])}
