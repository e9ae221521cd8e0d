"""What a run over mocks found: each mock's fit, their table, and their pulls."""

import csv
import io
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.stats import binom

from ..inference.diagnostics.pulls import Pulls
from ..inference.runs.results import Result
from ..inference.sampling.importance import Estimate
from ..support.records import Format, Fraction

FILE = Format("voidcosmo mock fit", 1, fix="Remove it.")
COLUMNS = ("mean", "sd", "median", "low68", "high68", "low95", "high95")
# A mean pull is called a bias beyond this size, and this many standard errors.
LEAST_BIAS, PLAINLY = 0.3, 3.0
# Fits with p below the first are reported, if chance gives so many less often than the second.
POOR_FIT, RARELY = 0.01, 0.005


@dataclass(frozen=True)
class MockFit:
    """One mock's fit, as it is kept for a run that carries on.

    Attributes
    ----------
    estimates : the posterior of each parameter.
    voids : how many were counted.
    p : how often data drawn from the posterior fit worse, for the statistic that fits least well.
    lowest_edges : where each sample's bins begin, in Mpc/h.
    warnings : the message of each kind that needs no chain.
    inputs : the `signature` of each file that was read, by its path from the fit's folder.
    """

    estimates: dict[str, Estimate]
    voids: int
    p: Fraction
    lowest_edges: list[float]
    warnings: dict[str, str]
    inputs: dict[str, str]

    def contradiction(self) -> str | None:
        named = "".join(self.inputs)
        return "a path holds a null character" if "\0" in named else None


def _cells(fit: MockFit, truth: dict[str, float]) -> dict[str, object]:
    cells: dict[str, object] = {"voids": fit.voids, "p": fit.p}
    for name, found in fit.estimates.items():
        numbers = (found.mean, found.sd, found.median, *found.interval68, *found.interval95)
        cells |= {f"{name}_{column}": x for column, x in zip(COLUMNS, numbers, strict=True)}
        if name in truth:
            cells[f"{name}_pull"] = (found.mean - truth[name]) / found.sd
    return cells | {"warnings": " ".join(fit.warnings)}


def _aligned(rows: list[list[str]]) -> Iterator[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        yield "   ".join(cell.rjust(width) for cell, width in zip(row, widths, strict=True))


@dataclass(frozen=True, eq=False, repr=False)
class MockFits:
    """The result of `run_mocks`. Print it for a report.

    Attributes
    ----------
    names : every mock's, in order.
    fits : by name, the fit of each mock that has one. Its `estimates` give each parameter's mean,
        sd, median, interval68 and interval95.
    failed : by name, why each of the others has none.
    truth : the true values.
    mean : the `Result` for the mocks' mean, fitted with the errors of one mock; or None.
    root : the analysis's output.
    """

    names: list[str]
    fits: dict[str, MockFit]
    failed: dict[str, str]
    truth: dict[str, float]
    mean: Result | None
    root: Path

    def _estimates(self) -> dict[str, list[Estimate]]:
        """Of the parameters that every fit has."""
        each = [fit.estimates for fit in self.fits.values()]
        shared = [name for name in each[0] if all(name in found for found in each)]
        return {name: [found[name] for found in each] for name in shared}

    @property
    def pulls(self) -> dict[str, Pulls]:
        """For each parameter with a true value: the pulls' `mean`, `scatter`, `coverage68` and
        `coverage95`, each with a `value` and its standard `error`."""
        estimates = self._estimates().items()
        return {n: Pulls.of(found, self.truth[n]) for n, found in estimates if n in self.truth}

    @property
    def spread(self) -> dict[str, Pulls]:
        """The pulls about the mocks' own average, whose scatter tests the errors without a truth."""
        return {
            name: Pulls.of(found, np.mean([estimate.mean for estimate in found]))
            for name, found in self._estimates().items()
        }

    @property
    def table(self) -> list[dict[str, object]]:
        """A row for each mock. That of a mock that failed has only its name and the error."""
        return [
            {"mock": name}
            | (_cells(self.fits[name], self.truth) if name in self.fits else {})
            | {"error": self.failed.get(name, "")}
            for name in self.names
        ]

    def as_csv(self) -> str:
        rows, text = self.table, io.StringIO()
        columns = dict.fromkeys(key for row in sorted(rows, key=len, reverse=True) for key in row)
        writer = csv.DictWriter(text, list(columns), lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)
        return text.getvalue()

    def __repr__(self) -> str:
        return f"<MockFits: {len(self.fits)} of {len(self.names)} mocks fitted>"

    def _pull_lines(self) -> Iterator[str]:
        rows = [["", "truth", "error", "mean pull", "scatter", "68% coverage", "95% coverage"]]
        for name, found in self.pulls.items():
            cells = [name, f"{self.truth[name]:.4g}", f"{found.sd:.3g}"]
            cells += [f"{found.mean:+.2f}", f"{found.scatter:.2f}"]
            rows.append([*cells, f"{found.coverage68:.0%}", f"{found.coverage95:.0%}"])
        yield from _aligned(rows)
        yield (
            "A pull is (mean - truth) / sd. Priors and the calibration's error widen every posterior, "
            "but are the same in all mocks, so they lower the scatter below 1."
        )

    def _spread_lines(self) -> Iterator[str]:
        rows = [["", "average", "error", "scatter / error"]]
        for (name, found), spread in zip(
            self._estimates().items(), self.spread.values(), strict=True
        ):
            average = np.mean([estimate.mean for estimate in found])
            rows.append([name, f"{average:.4g}", f"{spread.sd:.3g}", f"{spread.scatter:.2f}"])
        yield from _aligned(rows)
        yield "For pulls and coverage, give the true values in [truth]."

    def _mean_lines(self, mean: Result) -> Iterator[str]:
        yield "\nThe mocks' mean, fitted with the errors of one mock:"
        pulls = self.pulls
        for name, found in mean.constraints.items():
            line = f"{name:>8} = {found['mean']:.3f} +/- {found['sd']:.3f}"
            if name in pulls:
                shift = (found["mean"] - self.truth[name]) / found["sd"]
                line += f", {shift:+.2f} +/- {pulls[name].mean.error:.2f} sd from the truth"
            if name in mean.best_fit:
                line += f"; best fit {mean.best_fit[name]:.3f}"
            yield line
        for warning in mean.warnings:
            yield f"warning [{warning['kind']}], of the mean: {warning['message']}"

    def _warning_lines(self) -> Iterator[str]:
        for name, found in self.pulls.items():
            if abs(found.mean.value) > np.maximum(LEAST_BIAS, PLAINLY * found.mean.error):
                side = "high" if found.mean.value > 0 else "low"
                yield (
                    f"warning: {name} comes out {side} in these mocks, by {found.mean:+.2f} of its "
                    "error. Check [truth] and the fixed parameters, or calibrate on the mocks."
                )
        poor = sum(fit.p < POOR_FIT for fit in self.fits.values())
        if binom.sf(poor - 1, len(self.fits), POOR_FIT) < RARELY:
            yield (
                f"warning: the model fits {poor} of {len(self.fits)} mocks poorly, with p below "
                f"{POOR_FIT:g}. See the table's column p."
            )
        warned: dict[str, list[str]] = {}
        for name, fit in self.fits.items():
            for kind in fit.warnings:
                warned.setdefault(kind, []).append(name)
        for kind, names in warned.items():
            yield (
                f"warning [{kind}], in {len(names)} of {len(self.fits)} mocks, such as {names[0]}: "
                f"{self.fits[names[0]].warnings[kind]}"
            )

    def __str__(self) -> str:
        lines = [f"Fitted {len(self.fits)} of {len(self.names)} mocks."]
        if len(self.fits) > 1:
            lines += self._pull_lines() if self.pulls else self._spread_lines()
        if self.mean is not None:
            lines += self._mean_lines(self.mean)
        lines += self._warning_lines()
        lines += [f"{name} failed: {why}" for name, why in self.failed.items()]
        return "\n".join(lines)
