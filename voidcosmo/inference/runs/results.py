"""What a run found, as a user holds it."""

import html
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ...support.checks import Array
from .older_summaries import recovered_goodness
from .summary import Constraint, Goodness, StoredWarning, Summary, walkers_of

if TYPE_CHECKING:
    from getdist import MCSamples

LABELS = {
    "omegam": r"\Omega_\mathrm{m}", "sigma8": r"\sigma_8", "omegab": r"\Omega_\mathrm{b}",
    "ns": r"n_\mathrm{s}", "mnu": r"\Sigma m_\nu", "w": "w_0", "wa": "w_a", "omegak": r"\Omega_k",
    "S8": "S_8", "b_slope": "b'", "rsd": r"s_\mathrm{rsd}", "bsigma8": r"b\sigma_8",
    "fsigma8": r"f\sigma_8",
}  # fmt: skip


def label(name: str) -> str:
    """A parameter's name in LaTeX, without the dollars."""
    if name in LABELS or "_" not in name:
        return LABELS.get(name, name)
    role = "b_slope" if name.startswith("b_slope_") else name.partition("_")[0]
    sample, symbol = name[len(role) + 1 :].replace("_", r"\,"), label(role)
    return rf"{symbol}{'^' if '_' in symbol else '_'}\mathrm{{{sample}}}"


def _rounded(sd: float, *values: float) -> list[str]:
    """To three decimals, or to two figures of the error if that is finer."""
    digits = int(np.clip(1 - np.floor(np.log10(sd)), 3, 10)) if sd > 0 else 3
    return [f"{value:.{digits}f}" for value in values]


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """A finished run, from `Analysis.run`, `forecast` or `load`.

    Attributes
    ----------
    samples : getdist.MCSamples
        The chains, without their burn-in.
    summary : dict
        The content of the summary file.
    root : pathlib.Path or None
        The root of its files, if it has any.

    Examples
    --------
    >>> result = vc.load("chains/reference")
    >>> result.constraints["sigma8"]["mean"], result.samples["sigma8"].std()
    >>> result.best_fit["sigma8"], result.goodness["1"]["counts"]["p"]
    """

    samples: "MCSamples"
    summary: Summary
    root: Path | None = None

    @property
    def constraints(self) -> dict[str, Constraint]:
        """Each parameter's mean, sd, median, interval68 and interval95."""
        return self.summary.get("constraints", {})

    @property
    def best_fit(self) -> dict[str, float]:
        """The sampled parameters at the posterior's maximum."""
        return self.summary.get("best_fit", {})

    @property
    def goodness(self) -> dict[str, dict[str, Goodness]]:
        """For each sample and statistic: chi2 at the best fit, the number of points, and p.

        p is how often data drawn from the posterior fit worse. For a run of an earlier release, chi2
        leaves out the bins' correlations, and p is None unless it fitted one sample's counts alone.
        """
        return self.summary.get("goodness") or recovered_goodness(self.summary)

    @property
    def warnings(self) -> list[StoredWarning]:
        """Reasons not to trust the result, each with a kind and a message."""
        return self.summary.get("warnings", [])

    def _notes(self) -> list[str]:
        """What was assumed, and how well it fits."""
        notes = [entry["text"] for entry in self.summary.get("assumptions", [])]
        if share := self.summary.get("uncomputable_share"):
            notes.append(
                f"The posterior is taken as zero in {100 * share:.2g}% of the prior, where the "
                "cosmology cannot be computed."
            )
        if self.best_fit:
            values = (f"{name} {value:.3f}" for name, value in self.best_fit.items())
            notes.append(f"Best fit: {', '.join(values)}")
        for sample, statistics in self.goodness.items():
            for statistic, fit in statistics.items():
                chance = "" if fit["p"] is None else f", p = {fit['p']:.3f}"
                notes.append(
                    f"Fit to the {statistic}{f' of sample {sample}' * (len(self.goodness) > 1)}: "
                    f"chi2 = {fit['chi2']:.1f} for {fit['points']} points{chance}"
                )
        return notes

    def _statement(self, name: str, mean: str, sd: str) -> str:
        limit = upper_limit(self, name)
        return f"= {mean} +/- {sd}" if limit is None else f"< {limit:.3f} (95%)"

    def __repr__(self) -> str:
        shown = [
            f"{name} {self._statement(name, *_rounded(c['sd'], c['mean'], c['sd']))}"
            for name, c in list(self.constraints.items())[:3]
        ]
        more = f", and {len(self.constraints) - 3} more" if len(self.constraints) > 3 else ""
        kinds = ", ".join(dict.fromkeys(warning["kind"] for warning in self.warnings))
        return f"<Result: {', '.join(shown)}{more}; {f'warnings: {kinds}' if kinds else 'no warnings'}>"

    def __str__(self) -> str:
        width, lines = max([8, *map(len, self.constraints)]), []
        for name, c in self.constraints.items():
            statement = self._statement(name, f"{c['mean']:.3f}", f"{c['sd']:.3f}")
            lines.append(f"{name:>{width}} {statement}")
        lines += self._notes()
        return "\n".join(lines + [f"warning [{w['kind']}]: {w['message']}" for w in self.warnings])

    def _repr_html_(self) -> str:
        def row(tag: str, cells: Sequence[str]) -> str:
            return "<tr>" + "".join(f"<{tag}>{html.escape(c)}</{tag}>" for c in cells) + "</tr>"

        truth = self.summary.get("truth", {})
        heads = ["parameter", "mean ± sd", "68% interval", "95% interval"] + ["truth"] * bool(truth)
        parts = ["<table>", f"<thead>{row('th', heads)}</thead>", "<tbody>"]
        for name, c in self.constraints.items():
            mean, sd, *ends = _rounded(
                c["sd"], c["mean"], c["sd"], *c["interval68"], *c["interval95"]
            )
            cells = [name, f"{mean} ± {sd}", " to ".join(ends[:2]), " to ".join(ends[2:])]
            if (limit := upper_limit(self, name)) is not None:
                cells = [name, "", "", f"< {limit:.3f}"]
            if truth:
                cells.append(f"{truth[name]:.4g}" if name in truth else "")
            parts.append(row("td", cells))
        parts.append("</tbody></table>")
        for warning in self.warnings:
            parts.append(
                '<p style="border-left: 4px solid #d55e00; padding-left: 0.6em">'
                f"<strong>Warning: {html.escape(warning['kind'])}.</strong> "
                f"{html.escape(warning['message'])}</p>"
            )
        parts += [f"<p><small>{html.escape(line)}</small></p>" for line in self._notes()]
        return "\n".join(["<div>", *parts, "</div>"])


def upper_limit(result: Result, name: str) -> float | None:
    """The 95% limit of a parameter that piles up against a physical bound."""
    limit = result.summary.get("limits", {}).get(name)
    return limit["upper95"] if limit else None


def as_getdist(
    tables: Sequence[Array], labels: Mapping[str, str], ranges: Mapping[str, tuple[float, float]]
) -> "MCSamples":
    """From GetDist's columns. `labels` has each parameter, with a * after any derived one's name."""
    from getdist import MCSamples, chains

    chains.print_load_details = False
    return MCSamples(
        samples=[table[:, 2:] for table in tables],
        weights=[table[:, 0] for table in tables],
        loglikes=[table[:, 1] for table in tables],
        names=list(labels),
        labels=list(labels.values()),
        ranges=dict(ranges),
    )


def walker_tracks(result: Result) -> list[slice]:
    """The rows of `result.samples` that each walker made; or each file, where that is all we know."""
    samples, offsets = result.samples, result.samples.chain_offsets
    offsets = [0, samples.numrows] if offsets is None else list(offsets)
    if result.summary:
        sampling, walkers = result.summary["sampling"], walkers_of(result.summary)
        lengths = [n - burn for n, burn in zip(sampling["steps"], sampling["burn_in"], strict=True)]
        if sum(lengths) * walkers == samples.numrows:
            offsets = [0, *np.repeat(lengths, walkers).cumsum()]
    return [slice(int(first), int(end)) for first, end in zip(offsets, offsets[1:], strict=False)]
