"""A calibration: the fitted multiplicity, the galaxies' parameters, and where they hold."""

import dataclasses
import functools
import json
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..support.checks import Array, naming
from ..support.files import PathLike, read_json, to_json, write_text
from ..theory.models.calibrated import Multiplicity, shipped_text

FORMAT, VERSION = "voidcosmo calibration", 1
# The options of `clean` that change the counts above three mean separations.
MATCHED_SETTINGS = ("recipe", "overlap", "select")


@dataclass(frozen=True, eq=False)
class Calibration:
    """What `calibrate` measures on mocks, for the "calibrated" model.

    Attributes
    ----------
    multiplicity, covariance : the fitted form, and the covariance of its coefficients.
    s, rsd : the mean and standard deviation of the two parameters in F = 1 + s (b - 1) + rsd f.
    valid : the range of each quantity over which it was fitted or tested. Radii are in Mpc/h and
        densities in (h/Mpc)³.
    settings : the options of `clean` that it holds for.
    provenance : what it was fitted to.
    leave_one_out : for each simulation, its fit by a calibration made without it.
    """

    multiplicity: Multiplicity
    covariance: Array
    s: tuple[float, float]
    rsd: tuple[float, float]
    valid: dict[str, tuple[float, float]]
    settings: dict[str, Any]
    provenance: dict[str, Any]
    leave_one_out: list[dict[str, Any]] = field(default_factory=list, repr=False)
    _residuals: dict[str, Array] = field(default_factory=dict, repr=False)

    @classmethod
    def load(cls, path: PathLike | None = None) -> "Calibration":
        """Read a calibration file; by default, the one that comes with voidcosmo."""
        if path is None:
            return _shipped()
        stored = read_json(path, FORMAT, VERSION)
        with naming(path):
            return _from_dict(stored)

    def save(self, path: PathLike) -> None:
        """Write it as JSON."""
        write_text(path, to_json(self._stored(), indent=1) + "\n")

    def _stored(self) -> dict[str, Any]:
        fields = {k: v for k, v in dataclasses.asdict(self).items() if not k.startswith("_")}
        return {"format": FORMAT, "version": VERSION, **fields}

    @functools.cached_property
    def root(self) -> Array:
        """A matrix R with R Rᵀ equal to the covariance."""
        values, vectors = np.linalg.eigh(self.covariance)
        return vectors * np.sqrt(np.maximum(values, 0))


def _pair(values: Any) -> tuple[float, float]:
    first, second = map(float, values)
    return first, second


def _from_dict(stored: dict[str, Any]) -> Calibration:
    try:
        multiplicity = Multiplicity.from_dict(stored["multiplicity"])
        covariance = np.array(stored["covariance"], float).reshape(2 * [len(multiplicity.terms)])
        if not np.isfinite([*covariance.flat, *multiplicity.coefficients]).all():
            raise ValueError("it holds NaN")
        settings = {name: stored["settings"][name] for name in MATCHED_SETTINGS}
        return Calibration(
            multiplicity,
            covariance,
            _pair(stored["s"]),
            _pair(stored["rsd"]),
            {name: _pair(ends) for name, ends in stored["valid"].items()},
            settings | {"select": tuple(settings["select"])},
            stored["provenance"],
            stored["leave_one_out"],
        )
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise ValueError(
            f"the calibration is damaged ({error}). Run voidcosmo calibrate again."
        ) from None


@functools.cache
def _shipped() -> Calibration:
    return _from_dict(json.loads(shipped_text()))
