"""A sample's options, with every check that needs no voids."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypedDict, Unpack

import numpy as np
from numpy.typing import ArrayLike

from ..calibration.calibration import Calibration
from ..catalogues.voids import Voids
from ..statistics.correlation_record import Correlation
from ..statistics.counts import check_edges
from ..support.checks import check_choice, check_integer, check_number
from ..support.reading import PathLike
from ..theory.models import CALIBRATED
from .choice import ModelChoice
from .monopole import Monopole
from .multipoles import IN_REAL_SPACE, MULTIPOLES, MultipoleStatistic
from .priors import Prior, as_parameter
from .quadrupole import Quadrupole

Parameter = float | Prior | dict[str, float]
STATISTICS = ("counts", *MULTIPOLES)
MULTIPOLE_STATISTICS: dict[str, type[MultipoleStatistic]] = {
    statistic.name: statistic for statistic in (Monopole, Quadrupole)
}
LARGEST_REDSHIFT_ERROR = 1e4


class SampleOptions(TypedDict, total=False):
    """The keywords of `Sample`."""

    name: str | None
    model: str
    calibration: Calibration | PathLike | None
    bins: ArrayLike | None
    s: Parameter | None
    rsd: Parameter | None
    b_slope: Parameter
    bias_relation: tuple[float, float] | None
    mocks: Sequence[Voids] | ArrayLike | None
    matter: bool | None
    tracer: str | None
    correlation: Correlation | PathLike | None
    statistics: Sequence[str] | str | None
    population: str | None
    redshift_error: float
    mock_correlations: Sequence[Correlation | PathLike] | None


@dataclass(frozen=True)
class CheckedOptions:
    """`statistics` is None where the sample takes all that it has."""

    parameters: dict[str, float | Prior]
    choice: ModelChoice
    statistics: tuple[str, ...] | None
    redshift_error: float


def _check_word(key: str, value: object) -> None:
    if value is not None and not (isinstance(value, str) and re.fullmatch(r"\w+", value, re.ASCII)):
        raise ValueError(f"a sample's {key} may hold only letters, digits and _, not {value!r}")


def check_statistics(given: object, choice: ModelChoice) -> tuple[str, ...] | None:
    if given is None:
        return None
    given = [given] if isinstance(given, str) else given
    if not (isinstance(given, list | tuple | set) and given):
        raise ValueError(f"statistics must list at least one of {', '.join(STATISTICS)}")
    names = {check_choice("statistic", name, STATISTICS) for name in given}
    modelled = choice.calibration.multipoles if choice.calibration else {}
    if missing := sorted(names - {"counts", *modelled}):
        owner = f"the {choice.name} model"
        if choice.calibration:
            tracers = "matter" if choice.matter else "galaxies"
            owner = f'for {tracers}, the calibration "{choice.calibration.name}"'
        raise ValueError(
            f"{owner} has no {missing[0]}. Remove it from statistics, or use a calibration with one."
        )
    return tuple(name for name in STATISTICS if name in names)


def check_redshift_error(value: object) -> float:
    error = check_number("redshift_error", value)
    # A fraction of the speed of light is the usual mistake.
    if not (error == 0 or 1 <= error <= LARGEST_REDSHIFT_ERROR):
        raise ValueError(
            f"redshift_error is in km/s: 0, or 1 to {LARGEST_REDSHIFT_ERROR:,.0f}, not {error:g}. "
            "For an error in z, give c sigma_z / (1 + z)."
        )
    return error


def check_options(b: Parameter, **options: Unpack[SampleOptions]) -> CheckedOptions:
    """Refuse what a `Sample` would, whatever its voids. It reads no mocks and no correlation."""
    for key in ("name", "tracer", "population"):
        _check_word(key, options.get(key))
    parameters = {"b": as_parameter("b", b, above=0)}
    given = {
        "b_slope": options.get("b_slope", 0.0),
        "s": options.get("s"),
        "rsd": options.get("rsd"),
    }
    parameters |= {k: as_parameter(k, value) for k, value in given.items() if value is not None}
    choice = ModelChoice.of(
        options.get("model", CALIBRATED),
        parameters["b"],
        gives_s="s" in parameters,
        bias_relation=options.get("bias_relation"),
        calibration=options.get("calibration"),
        matter=options.get("matter"),
    )
    if isinstance(bins := options.get("bins"), list | tuple) or np.ndim(bins):  # type: ignore[arg-type]
        check_edges(bins)  # type: ignore[arg-type]
    elif bins is not None:
        check_integer("bins", bins, 1)
    statistics = check_statistics(options.get("statistics"), choice)
    error = check_redshift_error(options.get("redshift_error", 0.0))
    return CheckedOptions(parameters, choice, statistics, error)


def choose_statistics(
    choice: ModelChoice, asked: tuple[str, ...] | None, correlation: bool, redshift_space: bool
) -> tuple[str, ...]:
    """Those that were `asked` for, or by default all that the sample and its calibration have."""
    modelled = choice.calibration.multipoles if choice.calibration else {}
    possible = [
        name
        for name in modelled
        if redshift_space or not MULTIPOLE_STATISTICS[name].needs_redshift_space
    ]
    if asked is not None:
        multipoles = [name for name in asked if name != "counts"]
        if multipoles and not correlation:
            raise ValueError(
                f"statistics names the {multipoles[0]}, but the sample has no correlation. Give "
                "correlation = true in a file, or correlation=vc.correlate(tracers) in Python."
            )
        if set(multipoles) - set(possible):
            raise ValueError(IN_REAL_SPACE)
        return asked
    if correlation and not possible:
        raise ValueError(
            'the correlation has a model only in calibration = "haloes", or one fitted from it. '
            "Remove correlation; or remove calibration, model, s and bias_relation."
            if redshift_space
            else IN_REAL_SPACE
        )
    return ("counts", *possible) if correlation else ("counts",)
