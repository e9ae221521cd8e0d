"""What a calibration file must hold."""

from typing import Any

import numpy as np

from ..support.schema import (
    Schema,
    anything,
    check_schema,
    integer,
    nullable,
    number,
    numbers,
    table_of,
    text,
)
from ..theory.cosmology import PARAMETERS
from ..theory.models.calibrated import VARIABLES
from .quadrupole import QUADRUPOLE_SCHEMA, QuadrupoleModel
from .scatter import SHIFTS

FORMAT, VERSION = "voidcosmo calibration", 2
FIX = "Run voidcosmo calibrate again."
RANGES = ("radius", "threshold", "redshift", "b", "density", "nu", *PARAMETERS)
MOST_TERMS, LARGEST = 200, 1e6


def _rising(name: str, value: Any) -> None:
    numbers(2, above=-LARGEST, below=LARGEST)(name, value)
    if value[0] > value[1]:
        raise ValueError(f"{name} must rise, not go from {value[0]} to {value[1]}")


def _span(name: str, value: Any) -> None:
    _rising(name, value)
    if value[1] - value[0] < 1 / LARGEST:
        raise ValueError(f"{name} must have some width")


def _term(name: str, value: Any) -> None:
    if not (isinstance(value, str) and len(value) <= 3 and set(value) <= set(VARIABLES)):
        raise ValueError(f"{name} must be up to three of the letters {VARIABLES}")


def _mean_and_sd(name: str, value: Any) -> None:
    numbers(2, above=-100, below=100)(name, value)
    number(least=0)(f"{name}'s standard deviation", value[1])


def _covariance(name: str, value: Any) -> None:
    numbers(None, None, above=-LARGEST, below=LARGEST)(name, value)
    matrix = np.array(value, float)
    slack = 1e-6 * np.abs(matrix).max(initial=0)
    symmetric = matrix.shape == matrix.T.shape and np.abs(matrix - matrix.T).max(initial=0) <= slack
    if not (
        symmetric and len(matrix) <= MOST_TERMS and (np.linalg.eigvalsh(matrix) >= -slack).all()
    ):
        raise ValueError(f"{name} must be a covariance: symmetric, with no negative variance")


_FIRST: dict[str, Schema] = {
    "multiplicity": {
        "terms": [_term],
        "coefficients": numbers(None, above=-LARGEST, below=LARGEST),
        "spans": dict.fromkeys(VARIABLES, _span),
        "shot": number(least=0, below=LARGEST),
    },
    "covariance": _covariance,
    "s": _mean_and_sd,
    "rsd": _mean_and_sd,
    "valid": dict.fromkeys(RANGES, _rising),
    "settings": {"recipe": text, "overlap": text, "select": [text]},
    "provenance": table_of(anything),
    "leave_one_out": [
        {
            "simulation": text, "voids": integer(), "expected": number(least=0),
            "bins": integer(), "deviance": number(),
        }
    ],
}  # fmt: skip
_SECOND: dict[str, Schema] = _FIRST | {
    "offset": number(above=-100, below=100),
    "scatter": nullable({"tracers": _covariance, "exclusion": number(least=0, below=1000)}),
    "least_separations": number(least=1, most=10),
    "quadrupole": nullable(QUADRUPOLE_SCHEMA),
}


def _sizes_agree(name: str, part: Any) -> None:
    terms = len(part["multiplicity"]["terms"])
    if not 0 < terms == len(part["multiplicity"]["coefficients"]) == len(part["covariance"]):
        raise ValueError("its terms, coefficients and covariance differ in size")
    if part.get("scatter") and len(part["scatter"]["tracers"]) != len(SHIFTS):
        raise ValueError(f"scatter.tracers must have {len(SHIFTS)} rows")
    if part.get("quadrupole"):
        QuadrupoleModel.from_dict(part["quadrupole"])


def check_calibration(stored: dict[str, Any]) -> None:
    body = _FIRST if stored["version"] == 1 else _SECOND | {"matter": nullable(_SECOND)}
    check_schema(stored, body | {"format": anything, "version": integer()}, FIX)
    for part in filter(None, [stored, stored.get("matter")]):
        check_schema(part, _sizes_agree, FIX)
