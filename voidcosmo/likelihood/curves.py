"""Any model's size function for one cosmology, as a fit would compute it."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import TypedDict, Unpack

import numpy as np
from numpy.typing import ArrayLike

from ..calibration.calibration import PARTICLE_MESH, Calibration
from ..geometry.region import Region
from ..statistics.counts import Binned, BinRule
from ..support.checks import (
    Array,
    check_flag,
    check_keys,
    check_number,
    check_redshift,
    check_threshold,
    notice,
)
from ..support.reading import PathLike
from ..theory.cosmology import Cosmology, log_radii
from ..theory.models import CALIBRATED
from ..theory.size_function import check_relation, collapse_at, scale_at
from ..theory.tables import CosmologyTables
from ..theory.thresholds import COLLAPSE
from .choice import ModelChoice
from .counts import Quadrature, analytic_counts, calibrated_counts
from .forward import BiasParameters, ForwardModel, growth_rate
from .integral import CompiledMultiplicity


class CurveOptions(TypedDict, total=False):
    """See `size_function`."""

    s: float | None
    rsd: float | None
    matter: bool | None
    calibration: Calibration | PathLike | None
    bias_relation: tuple[float, float] | None
    approximate: bool
    delta_c: float | str


class Curve:
    """A model with the tracers' parameters. Those not given take the middles of a fit's priors."""

    def __init__(
        self, model: str, threshold: float, b: float, redshift_space: bool, options: CurveOptions
    ) -> None:
        check_keys(options, CurveOptions.__annotations__, "option")
        self.threshold, self.b = check_threshold(threshold), check_number("b", b, above=0)
        self.redshift_space = check_flag("redshift_space", redshift_space)
        self.approximate = options.get("approximate", False)
        self.delta_c = options.get("delta_c", COLLAPSE)
        s, rsd = options.get("s"), options.get("rsd")
        self.choice = ModelChoice.of(
            model, self.b, gives_s=s is not None, bias_relation=options.get("bias_relation"),
            calibration=options.get("calibration"), matter=options.get("matter"),
        )  # fmt: skip
        if rsd is not None and not redshift_space:
            raise ValueError("rsd has no effect in real space. Remove it, or set redshift_space.")
        self.model, self.fitted = self.choice.name, self.choice.calibration
        self.s, self.rsd = (self.fitted.s[0], self.fitted.rsd[0]) if self.fitted else (1.0, 0.0)
        self.s = self.s if s is None else check_number("s", s)
        self.rsd = self.rsd if rsd is None else check_number("rsd", rsd)
        self._bias = BiasParameters.single(self.b, self.s, self.rsd, self.choice.offset)

    def __str__(self) -> str:
        tracers = "matter" if self.choice.matter else f"tracers of b = {self.b:g}"
        if self.choice.relation and not self.choice.matter:
            tracers += " and F = {:g} b + {:g}".format(*self.choice.relation)
        elif self.b != 1:
            tracers += f" and s = {self.s:.3g}"
        space = f"redshift space with rsd = {self.rsd:.3g}" if self.redshift_space else "real space"
        return f"the {self.model} model, for {tracers}, in {space}"

    def _check_physical(self, void_bias: Array | float) -> None:
        if np.min(void_bias) <= -self.threshold * (1 + 1e-6):
            raise ValueError(
                f"with b = {self.b:g}, a threshold of {self.threshold:g} needs matter emptier than "
                "empty. Raise b, or use a shallower threshold."
            )

    def counts(self, cosmology: Cosmology, region: Region, quadrature: Quadrature) -> Array:
        """The voids in each bin, as a fit expects them.

        A survey's lengths are those of its fiducial cosmology, whatever the true one.
        """
        _check_cosmology(cosmology)
        if region.redshifts is None:
            raise ValueError("the tracers' redshift is not known. Give redshift= (--redshift).")
        log_radii(quadrature.radii)
        forward = ForwardModel(self.choice, region, self.threshold)
        shells = forward(CosmologyTables.of(cosmology, region.redshifts), self._bias)
        self._check_physical(shells.void_bias)
        collapse = np.array([[collapse_at(self.delta_c, cosmology, z)] for z in region.redshifts])
        if self.fitted:
            form = CompiledMultiplicity.of(self.fitted.multiplicity)
            return calibrated_counts(form, shells, quadrature)[0][0]
        more = {"collapse": collapse, "approximate": self.approximate}
        return analytic_counts(self.choice, shells, quadrature, **more)[0]

    def __call__(
        self, radii: ArrayLike, cosmology: Cosmology, redshift: float, density: float | None
    ) -> Array:
        """dn/dlnR at one redshift."""
        _check_cosmology(cosmology)
        redshift, row = check_redshift(redshift), np.asarray(radii, float).reshape(-1)
        density = np.inf if density is None else check_number("tracer_density", density, 0)
        if (function := self.choice.form.function) is None:
            region = Region(1.0, (redshift,), (density,), self.redshift_space)
            each = Quadrature(row[:, None], np.ones((1, len(row), 1)))
            values = self.counts(cosmology, region, each) if len(row) else row
        else:
            # A user's own model is given plain numbers here, and real space needs no distances.
            flow: Array | float = 0.0
            if self.redshift_space:
                flow = growth_rate(self.choice, CosmologyTables.of(cosmology, [redshift]))
            void_bias = self._bias.void_bias(self._bias.b[None], flow, self.choice.relation).item()
            self._check_physical(void_bias)
            scale = scale_at(
                row, cosmology, redshift, self.threshold, void_bias, density=density,
                expands=self.choice.form.expands, delta_c=self.delta_c, approximate=self.approximate,
            )  # fmt: skip
            values = function(scale)
        return values.reshape(np.shape(radii))[()]

    def in_bins(self, cosmology: Cosmology, binned: Binned) -> Array:
        """The voids that a fit expects in each bin."""
        return self._observed(cosmology, binned, Quadrature.of(binned, self.fitted))

    def measured(self, radii: Array, cosmology: Cosmology, binned: Binned) -> Array:
        """The mean dn/dlnR over the volume in which voids of each radius are counted."""
        region, bins = binned.record.region, np.digitize(radii, binned.edges[1:-1])
        volumes = (region.usable_volume(radii) + 1e-9) * (binned.counted[:, bins] + 1e-30)
        shares = volumes / volumes.sum(axis=0)
        return self._observed(cosmology, binned, Quadrature(radii[:, None], shares[..., None]))

    def _observed(self, cosmology: Cosmology, binned: Binned, quadrature: Quadrature) -> Array:
        if self.fitted and np.isinf(binned.record.region.densities).any():
            raise ValueError("the calibrated model needs tracer_density, in (h/Mpc)³")
        return self.counts(cosmology, binned.record.region, quadrature)


def _check_cosmology(cosmology: object) -> None:
    if not isinstance(cosmology, Cosmology):
        raise ValueError("cosmology must be a Cosmology, such as Cosmology(omegam=0.3)")


def curves_for(
    models: str | Sequence[str],
    threshold: float,
    b: float,
    redshift_space: bool,
    **options: Unpack[CurveOptions],
) -> dict[str, Curve]:
    """Several models, by name. A calibration is for the calibrated one alone, if that is among them."""
    names = [models] if isinstance(models, str) else list(models)
    if not names:
        raise ValueError("name at least one model")
    textbook = options.copy()
    if CALIBRATED in [str(name).lower() for name in names]:
        textbook.pop("calibration", None)
    return {
        name: Curve(
            name, threshold, b, redshift_space,
            options if str(name).lower() == CALIBRATED else textbook,
        )
        for name in names
    }  # fmt: skip


def bin_rule(curves: Mapping[str, Curve]) -> BinRule:
    """The automatic bins of a fit with the first calibrated curve, if there is one."""
    rule = next((curve.fitted.bin_rule for curve in curves.values() if curve.fitted), BinRule())
    return dataclasses.replace(rule, open_bin=0)


def plain_bias(
    models: Sequence[str], b: float, redshift_space: bool, options: CurveOptions
) -> CurveOptions:
    """A call that says nothing of its galaxies but b gets F = b."""
    said = [options.get(key) for key in ("s", "rsd", "matter", "calibration", "bias_relation")]
    if b == 1 or redshift_space or any(value is not None for value in said):
        return options
    if CALIBRATED in [str(model).lower() for model in models]:
        notice(
            f'this curve has F = b and the "{PARTICLE_MESH}" calibration, which a fit does not '
            'assume. For the curve of a fit, give calibration="haloes" (--calibration haloes).'
        )
    return options | {"s": 1.0}


def size_function(
    radii: ArrayLike,
    cosmology: Cosmology,
    redshift: float = 0.0,
    model: str = "vdn",
    threshold: float = -0.7,
    b: float = 1.0,
    *,
    bias_relation: tuple[float, float] = (1.0, 0.0),
    approximate: bool = False,
    delta_c: float | str = COLLAPSE,
    tracer_density: float | None = None,
    calibration: Calibration | PathLike | None = None,
    s: float | None = None,
    rsd: float | None = None,
    redshift_space: bool = False,
    matter: bool | None = None,
) -> Array:
    """The number density of voids, dn/dlnR, in (h/Mpc)³.

    For the curve that a fit uses, choose the "calibrated" model, name the `calibration`, and give
    the sample's `tracer_density` and `redshift_space`. A call with none of the last five arguments
    takes the tracers' contrast to be b times the matter's, with the particle-mesh calibration.

    Parameters
    ----------
    radii : array_like
        Comoving, in Mpc/h.
    cosmology : Cosmology
    redshift : float
    model : str
        A name from `list_models`.
    threshold : float
        The tracers' mean density contrast inside a void.
    b : float
        The tracers' linear bias. The matter's contrast is threshold / F.
    bias_relation : (slope, offset)
        For F = slope b + offset. Matter, with b = 1, keeps F = 1.
    approximate : bool
        Use the four-term multiplicity of Jennings, Li & Hu (2013).
    delta_c : float or "evolving"
        The collapse threshold; "evolving" gives its weak dependence on redshift.
    tracer_density : float, optional
        In (h/Mpc)³, for the shot noise of the "calibrated" model; by default there is none.
    calibration : str, path or Calibration, optional
        "haloes", "particle-mesh", or your own. By default the first; but as for `Sample`, the
        second if `s` or `bias_relation` is given.
    s, rsd : float, optional
        As for `Sample`. By default, the calibration's means; or 1 and 0 for other models.
    redshift_space : bool
        Whether the voids are found in redshift space.
    matter : bool, optional
        Whether the tracers are matter; by default, only if b is 1.

    Examples
    --------
    >>> cosmology = vc.Cosmology(omegam=0.31, sigma8=0.81)
    >>> vc.size_function([10, 20], cosmology, redshift=0.5, model="vdn")
    >>> vc.size_function([45, 60], cosmology, 0.5, "calibrated", b=2, calibration="haloes",
    ...                  tracer_density=4e-4, redshift_space=True)
    """
    relation = None if bias_relation is None else check_relation(bias_relation)
    options = CurveOptions(
        s=s, rsd=rsd, matter=matter, calibration=calibration, approximate=approximate,
        delta_c=delta_c, bias_relation=None if relation == (1, 0) else relation,
    )  # fmt: skip
    options = plain_bias([model], b, redshift_space, options)
    curve = Curve(model, threshold, b, redshift_space, options)
    return curve(radii, cosmology, redshift, tracer_density)
