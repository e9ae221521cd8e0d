"""voidcosmo predict"""

import io
from pathlib import Path
from typing import Any

import numpy as np

from ..formats.power import read_power
from ..likelihood.curves import size_function
from ..support.checks import check_integer, check_number, naming
from ..support.files import protect, write_text
from ..theory.cosmology import PARAMETERS, Cosmology
from ..theory.models import list_models

OPTIONS = ("redshift", "threshold", "b", "bias_relation", "approximate", "tracer_density")


def execute(options: dict[str, Any]) -> None:
    if options.get("list"):
        print("\n".join(f"{name:24}{text}" for name, text in list_models().items()))
        return
    power = read_power(options["power"]) if "power" in options else None
    with naming(options.get("power")):
        cosmology = Cosmology(
            **{name: options[name] for name in PARAMETERS if name in options}, power=power
        )
    low = check_number("--r-min", options["r_min"], above=0)
    radii = np.geomspace(
        low,
        check_number("--r-max", options["r_max"], above=low),
        check_integer("--points", options["points"], 2),
    )
    given = {name: options[name] for name in OPTIONS if name in options}
    curves = {
        name: size_function(radii, cosmology, model=name, **given)
        for name in options.get("model") or ["vdn"]
    }
    header = f"{cosmology}, {given}\nR in Mpc/h; dn/dlnR in (h/Mpc)^3\nR {' '.join(curves)}"
    np.savetxt(
        text := io.StringIO(), np.column_stack([radii, *curves.values()]), fmt="%.6e", header=header
    )
    if "out" not in options:
        print(text.getvalue(), end="")
        return
    protect([options["out"]], [options.get("power")])
    if Path(options["out"]).suffix.lower() in (".png", ".pdf", ".svg"):
        from .. import plots

        plots.save(plots.size_functions(radii, curves), options["out"])
    else:
        write_text(options["out"], text.getvalue())
