"""What a run found, in memory and as GetDist chains with a summary."""

import dataclasses
import glob
import importlib.metadata
import io
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..support.checks import Array
from ..support.files import to_json, write_text
from ..version import __version__
from .checkpoint import Chain
from .diagnostics import find_warnings
from .fit_report import fits, predictive_p
from .posterior import Posterior
from .sampling import Sampler, autocorrelation, burn_in

FORMAT, VERSION = "voidcosmo summary", 1
LABELS = {
    "omegam": r"\Omega_\mathrm{m}", "sigma8": r"\sigma_8", "omegab": r"\Omega_\mathrm{b}",
    "ns": r"n_\mathrm{s}", "mnu": r"\Sigma m_\nu", "w": "w_0", "wa": "w_a", "omegak": r"\Omega_k",
    "S8": "S_8", "b_slope": "b'", "rsd": "r",
}  # fmt: skip


def label(name: str) -> str:
    if name in LABELS or "_" not in name:
        return LABELS.get(name, name)
    role = "b_slope" if name.startswith("b_slope_") else name.partition("_")[0]
    sample = name[len(role) + 1 :].replace("_", r"\,")
    return rf"{label(role)}_\mathrm{{{sample}}}"


@dataclass(frozen=True, eq=False)
class Result:
    """`samples` is a getdist.MCSamples without the burn-in. `summary` is the summary file's content."""

    samples: Any
    summary: dict[str, Any]

    @property
    def constraints(self) -> dict[str, dict[str, Any]]:
        """Each parameter's mean, sd, median, interval68 and interval95."""
        return self.summary["constraints"]

    @property
    def warnings(self) -> list[dict[str, str]]:
        """Reasons not to trust the result, each with a kind and a message."""
        return self.summary["warnings"]

    def __str__(self) -> str:
        lines = [
            f"{name:>8} = {c['mean']:.3f} +/- {c['sd']:.3f}" for name, c in self.constraints.items()
        ]
        return "\n".join(lines + [f"warning [{w['kind']}]: {w['message']}" for w in self.warnings])


def _constraint(x: Array) -> dict[str, Any]:
    low2, low, median, high, high2 = np.percentile(x, [2.5, 15.865, 50, 84.135, 97.5]).tolist()
    return {
        "mean": float(x.mean()),
        "sd": float(x.std()),
        "median": median,
        "interval68": [low, high],
        "interval95": [low2, high2],
    }


class Outputs:
    """The chains without their burn-in: a table for each walker, in GetDist's columns."""

    def __init__(self, posterior: Posterior, chains: list[Chain]) -> None:
        self.posterior, self.chains, self.tables = posterior, chains, []
        self.derived = ["S8"] if {"omegam", "sigma8"} & set(posterior.names) else []
        self.burn = [burn_in(chain.points) for chain in chains]
        for chain, burn in zip(chains, self.burn, strict=True):
            for points, values in zip(
                chain.points[burn:].swapaxes(0, 1), chain.log_posterior[burn:].T, strict=True
            ):
                extra = [posterior.values(points)[name] for name in self.derived]
                self.tables.append(np.column_stack([np.ones(len(points)), -values, points, *extra]))
        self.names = [*posterior.names, *(f"{name}*" for name in self.derived)]
        self.labels = [label(name.rstrip("*")) for name in self.names]
        self.ranges = {name: (prior.min, prior.max) for name, prior in posterior.priors.items()}

    def result(self, sampler: Sampler, truth: dict[str, float]) -> Result:
        from getdist import MCSamples, chains

        posterior, rows, rng = (
            self.posterior,
            np.concatenate(self.tables),
            np.random.default_rng(sampler.seed),
        )
        points = rows[:, 2 : 2 + len(posterior.names)]
        best, p_value = points[rows[:, 1].argmin()], predictive_p(posterior, points, rng)
        times = [autocorrelation(chain.points) for chain in self.chains]
        summary = {
            "format": FORMAT,
            "version": VERSION,
            "constraints": {
                name.rstrip("*"): _constraint(x)
                for name, x in zip(self.names, rows[:, 2:].T, strict=True)
            },
            "warnings": find_warnings(posterior, self.chains, points, p_value),
            "best_fit": dict(zip(posterior.names, best.tolist(), strict=True)),
            "posterior_predictive_p": p_value,
            "truth": truth,
            "samples": fits(posterior, points, best, rng),
            "settings": {
                "parameters": posterior.describe(),
                "sampler": dataclasses.asdict(sampler),
            },
            "sampling": {
                "steps": [len(chain.points) for chain in self.chains],
                "burn_in": self.burn,
                "autocorrelation_times": times,
                "effective_samples": round(len(rows) / max(times)),
                "camb_runs": posterior.emulator().runs,
                "sigma_error": posterior.emulator().error,
            },
            "versions": {"voidcosmo": __version__}
            | {
                name: importlib.metadata.version(name)
                for name in ("numpy", "scipy", "numba", "camb", "emcee", "getdist")
            },
        }
        chains.print_load_details = False
        samples = MCSamples(
            samples=[table[:, 2:] for table in self.tables],
            loglikes=[table[:, 1] for table in self.tables],
            names=self.names,
            labels=self.labels,
            ranges=self.ranges,
        )
        return Result(samples, summary)

    def write(self, root: Path, result: Result) -> None:
        """The summary goes first and comes back last, so its presence marks a whole set of files."""
        Path(f"{root}.summary.json").unlink(missing_ok=True)
        written = [Path(f"{root}_{number + 1}.txt") for number in range(len(self.tables))]
        for path, table in zip(written, self.tables, strict=True):
            np.savetxt(text := io.StringIO(), table, fmt="%.10g")
            write_text(path, text.getvalue())
        for stale in {*chain_files(root), Path(f"{root}.py_mcsamples")} - set(written):
            stale.unlink(missing_ok=True)
        write_text(
            f"{root}.paramnames",
            "".join(f"{n} {text}\n" for n, text in zip(self.names, self.labels, strict=True)),
        )
        write_text(
            f"{root}.ranges",
            "".join(f"{name} {low!r} {high!r}\n" for name, (low, high) in self.ranges.items()),
        )
        write_text(f"{root}.summary.json", to_json(result.summary, indent=1) + "\n")


def chain_files(root: Path) -> list[Path]:
    found = root.parent.glob(f"{glob.escape(root.name)}_*.txt")
    return [path for path in found if re.fullmatch(r"\d+", path.stem[len(root.name) + 1 :])]
