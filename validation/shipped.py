"""The default calibration's own figures, and how its two measurements' errors correlate."""

import fit_calibration
import numpy as np
from fits import markdown
from haloes.fit_quadrupole import Stacks

import voidcosmo as vc
from voidcosmo.calibration.quadrupole import products

DEFAULT = vc.Calibration.load()


def column(part: vc.Calibration) -> dict[str, str]:
    sigma, shot, number = np.sqrt(np.diag(part.scatter.tracers))
    relation = (
        f"{part.offset:.3f} + ({part.s[0]:.3f} ± {part.s[1]:.3f}) (b − 1)" if part.matter else "1"
    )
    return {
        "Boxes, samples, voids": "{simulations}, {mocks:,}, {voids:,}".format(**part.provenance),
        "F in real space": relation,
        "rsd": "{:.3f} ± {:.3f}".format(*part.rsd),
        "Terms": str(len(part.multiplicity.terms)),
        "Exclusion, c": f"{part.scatter.exclusion:g}",
        "Scatter in σ, shot noise, number": f"{sigma:.1%}, {shot:.1%}, {number:.1%}",
        "Density, (h/Mpc)³": "{:.2g} to {:.2g}".format(*part.valid["density"]),
        "b": "{:.2g} to {:.2g}".format(*part.valid["b"]) if part.matter else "1",
        "Redshift": "{:g} to {:g}".format(*part.valid["redshift"]),
        "Least radius": f"{part.least_separations:g} separations, and {part.valid['radius'][0]:.1f} Mpc/h",
    }


def cross_correlation() -> list[str]:
    """Between the residual in σ from each stacked sample's counts, and that in its quadrupole."""
    pairs = zip(*fit_calibration.galaxy_mocks(), strict=True)
    pairs = [(sample, model) for sample, model in pairs if sample.stack and not sample.stretch]
    stacks, model = Stacks.of(pairs), DEFAULT.quadrupole
    in_counts = fit_calibration.fit_counts([m for _, m in pairs], DEFAULT, []).pulls()[:, 0]
    residuals = stacks.quadrupoles - products(model.terms, stacks.variables) @ model.coefficients
    first = model.weights[0]
    variances = first @ (stacks.covariances / stacks.volumes[:, None, None] + model.scatter) @ first
    in_stacks = residuals @ first / np.sqrt(variances)
    names = np.unique(stacks.boxes)
    without = [
        np.corrcoef(in_counts[kept], in_stacks[kept])[0, 1]
        for kept in stacks.boxes != names[:, None]
    ]
    return [
        str(len(pairs)),
        f"{np.mean(without):+.2f} ± {np.std(without) * (len(names) - 1) ** 0.5:.2f}",
    ]


def tables() -> dict[str, str]:
    galaxies, matter = column(DEFAULT), column(DEFAULT.for_tracers(matter=True))
    return {
        "calibration": markdown(
            ["", "Galaxies", "Matter"], [[k, galaxies[k], matter[k]] for k in galaxies]
        ),
        "cross": markdown(["Samples", "Correlation of the two pulls"], [cross_correlation()]),
    }
