"""The precision that the default calibration gives, for data that equal its model."""

from fits import markdown
from haloes.boxes import FIXED

import voidcosmo as vc

TRUTH = vc.Cosmology(0.31, 0.81, **FIXED)
# Volume in (Gpc/h)³, density, bias and redshift. Each is a periodic box, with no loss to edges.
SURVEYS = {
    "1 (Gpc/h)³": (1.0, 4e-4, 2.0, 0.5),
    "Like BOSS": (4.0, 2.5e-4, 2.0, 0.5),
    "Like DESI's LRGs": (17.0, 3.5e-4, 2.1, 0.8),
}


def _share(result: vc.Result, name: str) -> str:
    found = result.constraints[name]
    return f"{found['sd'] / found['mean']:.1%}"


def row(volume: float, density: float, b: float, redshift: float, threshold: float) -> list[str]:
    where = {"volume": volume * 1e9, "tracer_density": density, "redshift": redshift}
    where |= {"threshold": threshold, "redshift_space": True}
    known = vc.forecast(TRUTH, b=vc.Gaussian(b, 0.02 * b), **where)
    joint = vc.forecast(TRUTH, b=vc.Uniform(1, 4), truth={"b": b}, correlation=True, **where)
    kinds = sorted({warning["kind"] for result in (known, joint) for warning in result.warnings})
    return [
        f"{volume:g}", f"{density * 1e4:g}", f"{b:g}", f"{redshift:g}", f"−{-threshold:g}",
        _share(known, "sigma8"),
        f"{joint.constraints['omegam']['sd']:.3f}", _share(joint, "sigma8"), _share(joint, "b"),
        ", ".join(kinds) or "none",
    ]  # fmt: skip


def tables() -> dict[str, str]:
    heads = ["Survey", "(Gpc/h)³", "n̄ × 10⁴", "b", "z", "Threshold", "σ_8, b known to 2%"]
    heads += ["Ω_m, b free", "σ_8, b free", "b, free", "Warnings"]
    rows = [[name, *row(*survey, t)] for name, survey in SURVEYS.items() for t in (-0.7, -0.8)]
    return {"forecasts": markdown(heads, rows)}
