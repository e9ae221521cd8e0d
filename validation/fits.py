"""Many posteriors, by the code that `voidcosmo run --each` uses; and their pulls as tables."""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from suite.boxes import Box

import voidcosmo as vc
from voidcosmo.inference.diagnostics.pulls import Measure, Pulls
from voidcosmo.inference.sampling.importance import Estimate, quick_fit
from voidcosmo.inference.sampling.posterior import Posterior
from voidcosmo.theory.emulator import Emulator

# Centred on the boxes' cosmologies, so that a weak posterior is not pulled to one side.
PRIORS = {"omegam": vc.Uniform(0.12, 0.52), "sigma8": vc.Uniform(0.3, 1.7)}
MAIN = tuple(PRIORS)
SYMBOLS = {"omegam": "Ω_m", "sigma8": "σ_8", "b": "b", "w": "w", "mnu": "m_ν"}
# A bias counts as known to this share of itself.
KNOWN = 0.02
EFFECTIVE_POINTS = 400


@functools.cache
def _table(cosmology: vc.Cosmology, redshifts: tuple[float, ...]) -> Emulator:
    prior = PRIORS["omegam"]
    return Emulator(cosmology, {"omegam": (prior.min, prior.max)}, redshifts)


def posterior_of(box: Box, samples: Sequence[vc.Sample], redshifts: Sequence[float]) -> Posterior:
    """With all but Ω_m and σ_8 fixed at the truth, and one table of σ for all these `redshifts`."""
    posterior = Posterior(box.cosmology | PRIORS, samples)
    posterior.table = _table(vc.Cosmology(**box.cosmology), tuple(sorted(redshifts)))
    return posterior


@dataclass(frozen=True)
class Fit:
    """The posterior of some samples of a `box`, or of a group of boxes, with the kinds of its warnings."""

    box: str
    truth: Mapping[str, float]
    estimates: Mapping[str, Estimate]
    warnings: tuple[str, ...] = ()

    def pull(self, name: str) -> float:
        return (self.estimates[name].mean - self.truth[name]) / self.estimates[name].sd

    def cell(self, name: str) -> str:
        found = self.estimates[name]
        return signed(f"{found.mean:.3f} ± {found.sd:.3f} ({self.pull(name):+.1f}σ)")


def estimates_of(posterior: Posterior) -> dict[str, Estimate]:
    return quick_fit(posterior, effective=EFFECTIVE_POINTS).estimates


def pulls_of(fits: Sequence[Fit], name: str) -> Pulls:
    truths, boxes = [fit.truth[name] for fit in fits], [fit.box for fit in fits]
    return Pulls.of([fit.estimates[name] for fit in fits], truths, boxes)


def signed(text: str) -> str:
    return text.replace("-", "−")


def measure_cell(measure: Measure, sign: str = "") -> str:
    return signed(f"{measure.value:{sign}.2f} ± {measure.error:.2f}")


def pull_cells(fits: Sequence[Fit], names: Sequence[str] = MAIN) -> list[str]:
    """For each parameter: the mean pull, the pulls' scatter about it, and the median error."""
    cells = [f"{len(fits)} ({len({fit.box for fit in fits})})"]
    for name in names:
        pulls = pulls_of(fits, name)
        cells += [measure_cell(pulls.mean, "+"), measure_cell(pulls.scatter), f"{pulls.sd:.3f}"]
    far = sum(any(abs(fit.pull(name)) > 3.5 for name in names) for fit in fits)
    return [*cells, str(far)]


def pull_heads(names: Sequence[str] = MAIN) -> list[str]:
    each = [(f"{SYMBOLS[name]}: mean pull", "scatter", "error") for name in names]
    return ["Fits (boxes)", *(head for heads in each for head in heads), "Beyond 3.5σ"]


def markdown(heads: list[str], rows: list[list[str]]) -> str:
    return "\n".join("| " + " | ".join(row) + " |" for row in [heads, ["---"] * len(heads), *rows])
