"""The names that the tracers' parameters have in a chain, and which samples share them."""

from collections.abc import Hashable, Sequence

from ..support.checks import notice
from .priors import Gaussian, Prior
from .sample import Sample

Parameters = dict[str, float | Prior]


def _from_calibration(sample: Sample, role: str) -> float | Prior | None:
    """The calibration's prior on s or rsd, if the sample needs it."""
    own = sample.parameters
    needed = {
        "s": (own["b"] != 1 or own["b_slope"] != 0) and not sample.relation,
        "rsd": sample.binned.record.region.redshift_space,
    }
    if not (sample.calibration and needed[role] and "counts" in sample.statistics):
        return None
    mean, sd = getattr(sample.calibration, role)
    return Gaussian(mean, sd) if sd else mean


def name_parameters(
    samples: Sequence[Sample], labels: Sequence[str]
) -> tuple[Parameters, list[dict[str, str]]]:
    """Each parameter's value or prior, by name; and for each sample, the name of each role."""
    tracers = {sample.tracer for sample in samples}
    parameters: Parameters = {}
    roles = []
    for sample, label in zip(samples, labels, strict=True):
        if label in tracers and sample.tracer != label:
            raise ValueError(f"{label!r} names both a sample and another's tracer. Rename one.")
        suffix = f"_{sample.tracer or label}" if len(samples) > 1 else ""
        names = {}
        for role in ("b", "b_slope", "s", "rsd"):
            name, value = role + suffix, sample.parameters.get(role)
            if value is None and (value := _from_calibration(sample, role)) is not None:
                # One parameter for all: as separate ones, their error would average away.
                name = role if parameters.get(role, value) == value else name
            value = float(role == "s") if value is None else value
            if parameters.setdefault(name, value) != value:
                raise ValueError(
                    f"the samples of tracer {sample.tracer!r} share {role}, but give it as "
                    f"{parameters[name]} and {value}. Give it alike in each."
                )
            names[role] = name
        roles.append(names)
    return parameters, roles


def populations(samples: Sequence[Sample]) -> list[Hashable]:
    """For each sample, a key that it shares with those of the same kind of galaxy."""
    of_tracer: dict[str, str] = {}
    for sample in samples:
        if not (sample.tracer and sample.population):
            continue
        if of_tracer.setdefault(sample.tracer, sample.population) != sample.population:
            raise ValueError(
                f"the samples of tracer {sample.tracer!r} name two populations. Give them one."
            )
    words = [s.population or of_tracer.get(s.tracer or "", s.tracer) for s in samples]
    unnamed = [
        sample
        for sample, word in zip(samples, words, strict=True)
        if not (word or sample.matter) and sample.calibration and sample.calibration.scatter
    ]
    if len(unnamed) > 1:
        notice(
            f"{len(unnamed)} samples of galaxies name neither population nor tracer, so each is taken "
            "for another kind of galaxy, and that error averages away. If they are one kind, as "
            'redshift bins are, give each the same word, such as population = "LRG".'
        )
    return [word or number for number, word in enumerate(words)]
