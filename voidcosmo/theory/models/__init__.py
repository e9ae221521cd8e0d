"""The registry of size-function models."""

from collections.abc import Callable
from dataclasses import dataclass

from ...support.checks import Array, check_choice
from .mass_function import mass_function_model, press_schechter, sheth_tormen
from .moving_barrier import moving_barrier
from .scale import Scale
from .two_barriers import svdw, vdn

CALIBRATED = "calibrated"


@dataclass(frozen=True)
class Model:
    """The calibrated model has no `function`, since a calibration supplies its form."""

    function: Callable[[Scale], Array] | None
    description: str
    expands: bool = True


_MODELS = {
    CALIBRATED: Model(None, "Vdn's form, with a multiplicity from simulations"),
    "linear": Model(vdn, "two barriers, no expansion (Jennings, Li & Hu 2013)", expands=False),
    "svdw": Model(svdw, "two barriers, conserving number (Sheth & van de Weygaert 2004)"),
    "vdn": Model(vdn, "two barriers, conserving volume (Jennings, Li & Hu 2013)"),
    "moving-barrier": Model(moving_barrier, "a barrier that moves with σ (Verza et al. 2024)"),
    **{
        f"{name}-{conserve}": Model(
            mass_function_model(multiplicity, conserve), f"{paper}, conserving {conserve}"
        )
        for name, multiplicity, paper in [
            ("press-schechter", press_schechter, "Press & Schechter (1974)"),
            ("sheth-tormen", sheth_tormen, "Sheth & Tormen (1999)"),
        ]
        for conserve in ("number", "volume")
    },
}


def list_models() -> dict[str, str]:
    """The name of each size-function model, with a line about it.

    Examples
    --------
    >>> list(vc.list_models())[:4]
    ['calibrated', 'linear', 'svdw', 'vdn']
    """
    return {name: model.description for name, model in _MODELS.items()}


def register_model(name: str, function: Callable[[Scale], Array], description: str = "") -> None:
    """Add a model, for `size_function` and `Sample` to find by name.

    Parameters
    ----------
    name : str
    function : callable
        Takes a `Scale` (radius, sigma, slope, linear_contrast and so on; lengths in Mpc/h), and
        returns dn/dlnR in (h/Mpc)³. Define it at the top of a module, so that workers can load it.
    description : str
        The line that `list_models` gives.

    Examples
    --------
    >>> def mine(scale):
    ...     nu = -scale.linear_contrast / scale.sigma
    ...     return 0.2 * nu * np.exp(-nu**2 / 2) * scale.slope / scale.radius**3
    >>> vc.register_model("mine", mine, "one barrier")
    """
    if name.lower() in _MODELS:
        raise ValueError(f"there is a model named {name!r} already. Choose another name.")
    _MODELS[name.lower()] = Model(function, description)


def find_model(name: str) -> Model:
    return _MODELS[check_choice("model", name.lower() if isinstance(name, str) else name, _MODELS)]
