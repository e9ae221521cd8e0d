"""The default calibration's own figures, and the boxes behind it."""

import itertools
from collections import Counter

import numpy as np
from fits import markdown, signed
from suite.boxes import BOXES
from suite.store import is_measured, measured

import voidcosmo as vc
from voidcosmo.calibration.multipole import DENSE, MultipoleModel

RANGES = {
    "omegam": "Ω_m", "sigma8": "σ_8", "h": "h", "omegab": "Ω_b", "ns": "n_s", "w": "w_0", "wa": "w_a",
    "mnu": "Neutrino mass, eV", "omegak": "Ω_k (not simulated)", "redshift": "Redshift",
    "threshold": "Threshold", "b": "b",
}  # fmt: skip


def _inflations(model: MultipoleModel | None) -> str:
    return "; ".join(f"{model.inflation_at(density):.2f}" for density in DENSE) if model else "none"


def column(part: vc.Calibration, matter: bool) -> dict[str, str]:
    sigma, shot, number = np.sqrt(np.diag(part.scatter.tracers))
    relation = f"{part.offset:.3f} + ({part.s[0]:.3f} ± {part.s[1]:.3f}) (b − 1)"
    cells = {
        "Boxes, samples, voids": "{simulations}; {mocks:,}; {voids:,}".format(**part.provenance),
        "F in real space": "1" if matter else relation,
        "`rsd`": "{:.3f} ± {:.3f}".format(*part.rsd),
        "Damping by redshift errors": "none" if matter else f"{part.damping:.2f}",
        "Exclusion": f"{part.scatter.exclusion:g}",
        "Scatter in σ, shot noise, number": f"{sigma:.1%}, {shot:.1%}, {number:.1%}",
        "Monopole's inflation: sparse; dense": _inflations(part.monopole),
        "Quadrupole's": _inflations(part.quadrupole),
        "Least radius": f"{part.least_separations:g} separations, and {part.valid['radius'][0]:.1f} Mpc/h",
        "Density, (h/Mpc)³": "{:.4f} to {:.4f}".format(*part.valid["density"]),
    }
    for name, label in RANGES.items():
        low, high = part.valid[name]
        cells[label] = signed(f"{low:.3g} to {high:.3g}" if low < high else f"{low:g}")
    return cells


def boxes_table() -> str:
    uses = {"fit": "Fitted", "held": "Held out", "noise": "Noise"}
    done = [box for box in BOXES.values() if is_measured(box)]
    rows = []
    for (use, haloes), group in itertools.groupby(done, lambda box: (box.use, box.haloes)):
        own = list(group)
        sides = Counter(box.side for box in own)
        rows.append([
            uses[use], "Galaxies" + " and matter" * (use != "noise") if haloes else "Matter",
            ", ".join(f"{number} of {side}" for side, number in sides.items()),
            " or ".join(f"{n}³" for n in sorted({box.particles for box in own})),
            f"{sum(box.side**3 for box in own) / 1e9:.1f}", f"{sum(1 for _ in measured(own)):,}",
        ])  # fmt: skip
    return markdown(
        ["Use", "Tracers", "Boxes, by side in Mpc/h", "Particles", "(Gpc/h)³", "Samples"], rows
    )


def tables() -> dict[str, str]:
    default = vc.Calibration.load()
    galaxies, matter = column(default, False), column(default.for_tracers(matter=True), True)
    rows = [[label, galaxies[label], matter[label]] for label in galaxies]
    return {"calibration": markdown(["", "Galaxies", "Matter"], rows), "boxes": boxes_table()}
