"""Runs to draw: results in memory, or chains on disk, ours or another sampler's."""

import glob
import os
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from ..inference.runs.loading import load_chains
from ..inference.runs.results import Result
from ..support.checks import Array, check_keys
from ..support.reading import PathLike
from .style import NOTE_SIZE, WARNING_COLOUR

Run = Result | PathLike
Names = Sequence[str] | None


def as_result(run: Run) -> Result:
    """Another sampler's has an empty summary, and is given S8 if it lacks that."""
    if isinstance(run, Result):
        return run
    if not isinstance(run, str | os.PathLike):
        raise ValueError(f"a run is a Result, or the root of its files, not a {type(run).__name__}")
    result = load_chains(run)
    samples = result.samples
    if {"omegam", "sigma8", "S8"} & set(samples.paramNames.list()) == {"omegam", "sigma8"}:
        samples.addDerived(
            samples["sigma8"] * np.sqrt(abs(samples["omegam"]) / 0.3), "S8", label="S_8"
        )
    return result


def warnings_of(result: Result, subject: str = "") -> list[str]:
    """Each warning's kind and first sentence."""
    heading = f"Warning for {subject}" if subject else "Warning"
    notes = []
    for warning in result.summary.get("warnings", ()):
        sentence = re.split(r"(?<=\.) (?=[A-Z])", warning["message"])[0]
        notes.append(f"{heading} [{warning['kind']}]: {sentence}")
    return notes


def flag(axes: Axes, results: Sequence[Result]) -> None:
    """Name the warnings above a user's own axes, which have no room for more."""
    kinds = [w["kind"] for result in results for w in result.summary.get("warnings", ())]
    if kinds:
        text = "Warning: " + ", ".join(dict.fromkeys(kinds))
        axes.set_title(text, loc="right", size=NOTE_SIZE, color=WARNING_COLOUR, wrap=True)


def _files(root: Path) -> list[Path]:
    """All that may have been read for a run."""
    found = root.parent.glob(f"{glob.escape(root.name)}*")
    return [p for p in found if p.suffix in (".txt", ".json", ".yaml", ".paramnames", ".ranges")]


def _default_labels(roots: Sequence[Path | None]) -> list[str]:
    """The runs' names, with their folders where the names are alike."""
    names = [root.name if root else f"run {n + 1}" for n, root in enumerate(roots)]
    return [
        f"{root.parent.name}/{name}" if root and names.count(name) > 1 else name
        for root, name in zip(roots, names, strict=True)
    ]


def _as_list(names: Names) -> list[str]:
    return [names] if isinstance(names, str) else list(names or ())


class Overlay:
    """Runs to draw together, with their labels and the parameters to show.

    `latex` has every parameter's symbol, and `truth` the first true values that a run states.
    """

    def __init__(self, runs: Run | Sequence[Run], parameters: Names, labels: Names) -> None:
        listed = [runs] if isinstance(runs, str) or not isinstance(runs, Sequence) else list(runs)
        if not listed:
            raise ValueError("there are no runs to draw")
        self.results = [as_result(run) for run in listed]
        self.labelled = bool(labels) or len(listed) > 1
        roots = [result.root for result in self.results]
        self.files = [path for root in roots if root for path in _files(root)]
        self.labels = _as_list(labels) or _default_labels(roots)
        if len(self.labels) != len(listed):
            raise ValueError(f"give one label for each of the {len(listed)} runs")
        truths = (result.summary.get("truth") for result in self.results)
        self.truth: dict[str, float] = next(filter(None, truths), {})
        every = [p for result in self.results for p in result.samples.paramNames.names]
        self.latex = {p.name: p.label or p.name.replace("_", r"\_") for p in reversed(every)}
        self.chosen = bool(parameters)
        sampled = [p.name for p in every if not p.isDerived]
        self.parameters = list(dict.fromkeys(_as_list(parameters) or sampled))
        check_keys(self.parameters, self.latex, "parameter")

    def column(self, number: int, name: str) -> Array | None:
        """A parameter's values in one run, if it has that parameter."""
        samples = self.results[number].samples
        return samples[name] if samples.paramNames.parWithName(name) else None

    def warnings(self) -> list[str]:
        notes = []
        for number, (result, label) in enumerate(zip(self.results, self.labels, strict=True)):
            subject = f"run {number + 1}" if "$" in label else label
            notes += warnings_of(result, subject if len(self.results) > 1 else "")
        return notes
