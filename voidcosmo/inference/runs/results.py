"""What a run found, as a user holds it."""

import html
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ...support.checks import Array
from .summary import Summary, walkers_of

if TYPE_CHECKING:
    from getdist import MCSamples

LABELS = {
    "omegam": r"\Omega_\mathrm{m}", "sigma8": r"\sigma_8", "omegab": r"\Omega_\mathrm{b}",
    "ns": r"n_\mathrm{s}", "mnu": r"\Sigma m_\nu", "w": "w_0", "wa": "w_a", "omegak": r"\Omega_k",
    "S8": "S_8", "b_slope": "b'", "rsd": "r", "bsigma8": r"b\sigma_8", "fsigma8": r"f\sigma_8",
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
    """

    samples: "MCSamples"
    summary: Summary
    root: Path | None = None

    @property
    def constraints(self) -> dict[str, dict[str, Any]]:
        """Each parameter's mean, sd, median, interval68 and interval95."""
        return self.summary.get("constraints", {})

    @property
    def warnings(self) -> list[dict[str, str]]:
        """Reasons not to trust the result, each with a kind and a message."""
        return self.summary.get("warnings", [])

    def _assumed(self) -> list[str]:
        return [entry["text"] for entry in self.summary.get("assumptions", [])]

    def __repr__(self) -> str:
        shown = [
            "{} = {} +/- {}".format(name, *_rounded(c["sd"], c["mean"], c["sd"]))
            for name, c in list(self.constraints.items())[:3]
        ]
        more = f", and {len(self.constraints) - 3} more" if len(self.constraints) > 3 else ""
        kinds = ", ".join(dict.fromkeys(warning["kind"] for warning in self.warnings))
        return f"<Result: {', '.join(shown)}{more}; {f'warnings: {kinds}' if kinds else 'no warnings'}>"

    def __str__(self) -> str:
        width = max([8, *map(len, self.constraints)])
        lines = [
            f"{name:>{width}} = {c['mean']:.3f} +/- {c['sd']:.3f}"
            for name, c in self.constraints.items()
        ]
        lines += self._assumed()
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
        parts += [f"<p><small>{html.escape(line)}</small></p>" for line in self._assumed()]
        return "\n".join(["<div>", *parts, "</div>"])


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
