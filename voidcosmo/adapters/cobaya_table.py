"""Our table of σ(R) as a Cobaya theory, in place of a call of CAMB at every step."""

import logging
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from ..inference.sampling.posterior import check_cosmology
from ..likelihood.priors import GAUSSIAN_REACH, Uniform
from ..support.checks import Array, require
from ..theory import background
from ..theory.boltzmann import NEUTRINO_MASS
from ..theory.cosmology import PARAMETERS, SHAPE, physical_densities
from ..theory.domain import is_physical
from ..theory.emulator import Emulator
from ..theory.tables import CosmologyTables
from .sound_horizon import SoundHorizon

if TYPE_CHECKING:
    from cobaya.theory import Provider

# What CAMB calls those of our parameters that it takes in another form.
CAMB_NAMES = {"h": "H0", "omegab": "ombh2", "omegam": "omch2", "omegak": "omk"}
# The distances leave out radiation, which changes them by 0.1% here.
HIGHEST_REDSHIFT = 5.0


@contextmanager
def logged(log: logging.Logger) -> Iterator[None]:
    """Raise a ValueError as Cobaya's own error, which stops a run with one line and no traceback."""
    try:
        yield
    except ValueError as error:
        raise require("cobaya.log", "cobaya").LoggedError(log, "%s", error) from None


def _in_our_names(given: Mapping[str, float]) -> dict[str, float]:
    values = {**background.DEFAULTS, **given}
    h = values["h"] = given["h"] if "h" in given else given["H0"] / 100
    if "ombh2" in given:
        values["omegab"] = given["ombh2"] / h**2
    if "omch2" in given:
        values["omegam"] = values["omegab"] + (given["omch2"] + given["mnu"] / NEUTRINO_MASS) / h**2
    if "omk" in given:
        values["omegak"] = given["omk"]
    # Without the conversions' rounding errors, `voidcosmo run` can use the same CAMB runs.
    return {name: round(float(values[name]), 12) for name in PARAMETERS}


class SigmaTable(require("cobaya.theory", "cobaya").Theory):  # type: ignore[misc]
    """The table of σ(R) that `voidcosmo run` uses, and distances, as a Cobaya theory.

    It has no options. It takes omegam or omch2, sigma8, h or H0, omegab or ombh2, ns and mnu; and
    w, wa and omegak or omk, if given. CAMB runs only at the start, over the range of their priors.
    It serves `VoidCounts`, and any likelihood that needs only H(z), distances up to z = 5 and
    `rdrag`, as those of BAO and supernovae do.

    Examples
    --------
    >>> info["theory"] = {"voidcosmo.adapters.cobaya.SigmaTable": None}
    """

    stop_at_error = True

    def initialize(self) -> None:
        self._emulators: dict[bytes, Emulator] = {}
        self._wanted: list[Array] = []
        self._needs_horizon = False
        self._horizon: SoundHorizon | None = None

    def get_can_support_params(self) -> list[str]:
        return [*PARAMETERS, *CAMB_NAMES.values()]

    def get_can_provide_params(self) -> list[str]:
        return [*PARAMETERS, *CAMB_NAMES.values(), "rdrag"]

    def initialize_with_params(self) -> None:
        with logged(self.log):
            for name in PARAMETERS:
                forms = [name, CAMB_NAMES[name]] if name in CAMB_NAMES else [name]
                given = [form for form in forms if form in self.input_params]
                if len(given) > 1:
                    raise ValueError(
                        f"SigmaTable takes {' or '.join(forms)}, not both. Remove one, or give it "
                        "`drop: true`."
                    )
                if not given and name not in background.DEFAULTS:
                    raise ValueError(
                        f"SigmaTable needs {' or '.join(forms)} under `params`, fixed or sampled, "
                        "and not dropped."
                    )

    def must_provide(self, **requirements: Mapping[str, Any] | None) -> None:
        super().must_provide(**requirements)
        self._needs_horizon |= "rdrag" in requirements
        with logged(self.log):
            for name, options in requirements.items():
                if options and np.max(options["z"]) > HIGHEST_REDSHIFT and name != "Pk_grid":
                    raise ValueError(
                        f"SigmaTable gives {name} only up to z = {HIGHEST_REDSHIFT:g}, not "
                        f"{np.max(options['z']):g}. Use camb or classy as the theory."
                    )

    def prepare(self, redshifts: Array) -> None:
        """Ask for `universe` at these redshifts."""
        self._wanted.append(redshifts)

    def initialize_with_provider(self, provider: "Provider") -> None:
        super().initialize_with_provider(provider)
        draws = self._draw_from_priors(provider)
        ends = {name: (float(x.min()), float(x.max())) for name, x in draws.items()}
        self._ranges = {name: ends[name] for name in SHAPE if ends[name][0] < ends[name][1]}
        cosmology: dict[str, object] = {name: low for name, (low, _) in ends.items()}
        cosmology |= {name: Uniform(*limits) for name, limits in self._ranges.items()}
        # The table is for a σ_8 of 1, whatever its prior.
        cosmology["sigma8"] = 1.0
        with logged(self.log):
            centre = check_cosmology(cosmology)[1]
            for z in self._wanted:
                if z.tobytes() not in self._emulators:
                    self._emulators[z.tobytes()] = Emulator(centre, self._ranges, z.tolist())
            if self._needs_horizon:
                self._horizon = SoundHorizon(draws)

    def _draw_from_priors(self, provider: "Provider") -> dict[str, Array]:
        """Our parameters at corners of the prior and within it. They may be functions of others."""
        model, rng = provider.model, np.random.default_rng(0)
        tail = ndtr(-GAUSSIAN_REACH)
        low, high = model.prior.bounds().T.copy()
        for n, prior in enumerate(model.prior.pdf):
            low[n] = low[n] if np.isfinite(low[n]) else prior.ppf(tail)
            high[n] = high[n] if np.isfinite(high[n]) else prior.isf(tail)
        corners = np.where(rng.random((1000, len(low))) < 0.5, low, high)
        points = []
        for point in [*corners, *rng.uniform(low, high, corners.shape)]:
            given = model.parameterization.to_input(point)
            points.append(_in_our_names({name: given[name] for name in self.input_params}))
        return {name: np.array([point[name] for point in points]) for name in PARAMETERS}

    def calculate(self, state: dict[str, Any], want_derived: bool = True, **given: float) -> bool:
        values = _in_our_names(given)
        columns = {name: np.array([value]) for name, value in values.items()}
        inside = all(low <= values[name] <= high for name, (low, high) in self._ranges.items())
        if not (inside and values["sigma8"] > 0 and is_physical(columns)[0]):
            return False
        if not all(emulator.covers(columns)[0] for emulator in self._emulators.values()):
            return False
        state["universes"] = {
            key: CosmologyTables.interpolated(emulator, columns)
            for key, emulator in self._emulators.items()
        }
        state["values"] = values | {"omk": values["omegak"]}
        state["values"] |= {name: float(x) for name, x in physical_densities(values).items()}
        if self._horizon:
            state["values"]["rdrag"] = self._horizon(values)
        if want_derived:
            state["derived"] = {name: state["values"][name] for name in self.output_params}
        return True

    def universe(self, redshifts: Array) -> CosmologyTables:
        """The current cosmology, at redshifts that were given to `prepare`."""
        return self.current_state["universes"][redshifts.tobytes()]

    def get_param(self, name: str) -> float:
        return self.current_state["values"][name]

    def get_Pk_grid(self, *arguments: object, **options: object) -> NoReturn:
        """`VoidCounts` asks every theory for this, and then takes `universe` from this one."""
        with logged(self.log):
            raise ValueError("SigmaTable holds σ(R), not P(k). Use camb or classy as the theory.")

    def get_Hubble(self, z: ArrayLike, units: str = "km/s/Mpc") -> Array:
        """H(z), in km/s/Mpc or 1/Mpc."""
        values = self.current_state["values"]
        unit = {"km/s/Mpc": 1.0, "1/Mpc": background.LIGHT_SPEED}[units]
        return values["H0"] / unit * background.expansion(values, np.atleast_1d(z))

    def get_comoving_radial_distance(self, z: ArrayLike) -> Array:
        """In Mpc."""
        values = self.current_state["values"]
        return background.radial_distance(values, np.atleast_1d(z)) / values["h"]

    def get_angular_diameter_distance(self, z: ArrayLike) -> Array:
        """In Mpc."""
        values, redshifts = self.current_state["values"], np.atleast_1d(z)
        return background.transverse_distance(values, redshifts) / values["h"] / (1 + redshifts)
