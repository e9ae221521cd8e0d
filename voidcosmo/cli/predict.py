"""voidcosmo predict"""

import io
from pathlib import Path
from typing import Any, cast

import numpy as np

from ..catalogues.record import Record
from ..catalogues.voids import Voids
from ..formats.power import read_power
from ..formats.read import read_voids
from ..likelihood.curves import Curve, CurveOptions, bin_rule, curves_for, plain_bias
from ..statistics.counts import Binned, bin_voids
from ..support.checks import Array, check_integer, check_number, naming, notice
from ..support.files import check_outputs, write_text
from ..theory.cosmology import PARAMETERS, Cosmology
from ..theory.models import CALIBRATED, list_models

Options = dict[str, Any]
PICTURES = (".png", ".pdf", ".svg", ".eps", ".jpg")
# What a cleaned catalogue says for itself.
RECORDED = ("redshift", "threshold", "tracer_density", "redshift_space")
MOST_POINTS = 1_000_000


def _cosmology(options: Options) -> Cosmology:
    power = read_power(options["power"]) if "power" in options else None
    with naming(options.get("power")):
        given = {name: options[name] for name in PARAMETERS if name in options}
        return Cosmology(**given, power=power)


def _radii(options: Options, low: float, high: float) -> Array:
    low = check_number("--r-min", options.get("r_min", low), above=0)
    high = check_number("--r-max", options.get("r_max", high), above=low)
    points = check_integer("--points", options.get("points", 40), 2)
    check_number("--points", points, below=MOST_POINTS + 1)
    return np.geomspace(low, high, points)


def _voids(options: Options) -> Voids:
    if given := [f"--{key.replace('_', '-')}" for key in RECORDED if key in options]:
        raise ValueError(f"{options['voids']} records its own {', '.join(given)}. Remove the flag.")
    voids = read_voids(options["voids"])
    if voids.record is None:
        raise ValueError(
            f"{options['voids']}: these voids are not cleaned. Run voidcosmo clean first."
        )
    return voids


def _curves(options: Options, record: Record | None) -> dict[str, Curve]:
    as_fitted = record is not None or "calibration" in options
    models = options.get("model") or [CALIBRATED if as_fitted else "vdn"]
    if not as_fitted and not options.get("model"):
        notice(
            "this is the textbook vdn model. For the one that a fit uses, add --calibration haloes."
        )
    given = cast(
        CurveOptions, {k: options[k] for k in CurveOptions.__annotations__ if k in options}
    )
    b = options.get("b", 1.0)
    if record:
        return curves_for(models, record.threshold, b, record.region.redshift_space, **given)
    redshift_space = options.get("redshift_space", False)
    given = plain_bias(models, b, redshift_space, given)
    return curves_for(models, options.get("threshold", -0.7), b, redshift_space, **given)


def _description(curves: dict[str, Curve], options: Options, binned: Binned | None) -> list[str]:
    lines = []
    for curve in curves.values():
        line = f"{curve}, at a threshold of {curve.threshold:g}"
        if binned:
            line += f", as in {options['voids']}"
        else:
            line += f" and z = {options.get('redshift', 0):g}"
        if curve.fitted:
            line += f"; calibration: {curve.fitted.name}"
        if curve.fitted and not binned:
            line += f"; tracer density: {options.get('tracer_density', 'infinite')}"
        lines.append(line + "; Jennings approximation" * curve.approximate)
    return lines


def execute(options: Options) -> None:
    if options.get("list"):
        print("\n".join(f"{name:24}{text}" for name, text in list_models().items()))
        return
    output = options.get("out")
    if output is not None:
        check_outputs([output], [options.get(key) for key in ("power", "calibration", "voids")])
    cosmology = _cosmology(options)
    voids = _voids(options) if "voids" in options else None
    curves = _curves(options, None if voids is None else voids.record)
    binned = None if voids is None else bin_voids(voids, None, bin_rule(curves))
    if binned:
        radii = _radii(options, *binned.edges[[0, -1]])
        values = {name: curve.measured(radii, cosmology, binned) for name, curve in curves.items()}
    else:
        radii = _radii(options, 2.0, 40.0)
        redshift, density = options.get("redshift", 0.0), options.get("tracer_density")
        values = {
            name: curve(radii, cosmology, redshift, density) for name, curve in curves.items()
        }

    described = _description(curves, options, binned)
    header = [
        str(cosmology),
        *described,
        "R in Mpc/h; dn/dlnR in (h/Mpc)^3",
        f"R {' '.join(values)}",
    ]
    rows, text = np.column_stack([radii, *values.values()]), io.StringIO()
    np.savetxt(text, rows, fmt="%.6e", header="\n".join(header))
    if output is None:
        print(text.getvalue(), end="")
        return
    if Path(output).suffix.lower() in PICTURES:
        from ..plots import save, size_functions
        from ..plots.sizes import draw_measured

        if binned:
            save(draw_measured(binned, {n: (c, cosmology) for n, c in curves.items()}), output)
        else:
            save(size_functions(radii, {f"{n} model": v for n, v in values.items()}), output)
    else:
        write_text(output, text.getvalue())
    print(f"Wrote {output}:", *described, sep="\n  ")
