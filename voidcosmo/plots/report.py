"""All of a run's figures and its table, as files."""

import json
import re
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from matplotlib.figure import Figure

from ..catalogues.record import Record
from ..inference.runs.results import Result
from ..inference.runs.summary import WRITE_AGAIN, summary_path
from ..support.checks import naming, notice
from ..support.files import check_outputs, to_json, write_text
from ..support.reading import PathLike
from ..support.records import decode
from .fits import draw_correlations, draw_counts, fitted_correlations, fitted_counts
from .latex import is_our_table, table_of
from .posterior import Truth, draw_traces, draw_triangle
from .runs import Names, Overlay, Run
from .selection import selection
from .style import check_format, save


def _write_table(path: Path, table: str) -> bool:
    """A root such as "paper" must not cost anyone their paper.tex."""
    if path.exists() and path.stat().st_size:
        with path.open(encoding="utf-8", errors="replace") as file:
            if not is_our_table(file.read(1_000_000)):
                notice(
                    f"{path} is not a table of voidcosmo's, so it is left alone and none is written."
                )
                return False
    write_text(path, table)
    return True


def audited_records(result: Result) -> dict[str, Record]:
    """The record of each sample that has maps of its tracers, by the name of their figure."""
    fits, records = result.summary.get("samples", []), {}
    for fit in fits:
        if isinstance(stored := fit.get("record"), dict) and stored.get("maps"):
            prefix = re.sub(r"\W", "_", fit["name"]) + "." if fits[1:] else ""
            with naming(result.root and summary_path(result.root)):
                # A run that was just made holds arrays and NumPy's numbers, as no file does.
                plain = json.loads(to_json(stored))
                records[f"{prefix}selection"] = decode(plain, Record, WRITE_AGAIN)
    return records


def save_run(
    runs: Run | Sequence[Run],
    root: PathLike,
    *,
    formats: Sequence[str] = ("png",),
    parameters: Names = None,
    labels: Names = None,
    truth: Truth = None,
) -> list[Path]:
    """Write the figures and the table of one run, or of several overlaid, and return their paths.

    They are ROOT.triangle, ROOT.traces and ROOT.tex. One run of ours also has ROOT.counts and
    ROOT.correlation, if those were fitted, and ROOT.selection for cleaned voids (ROOT.NAME.selection
    with several samples). A ROOT.tex that is not such a table is left alone.

    Parameters
    ----------
    runs, parameters, labels, truth
        As for `triangle`.
    root : path
        The start of each file's name.
    formats : list of str
        Any of "png", "pdf", "svg", "eps" and "jpg".

    Examples
    --------
    >>> vc.plots.save_run(result, "figures/box", formats=["png", "pdf"])
    """
    overlay = Overlay(runs, parameters, labels)
    figures: dict[str, Callable[[], Figure]] = {
        "triangle": partial(draw_triangle, overlay, truth),
        "traces": partial(draw_traces, overlay),
    }
    if len(overlay.results) == 1:
        result = overlay.results[0]
        overlay.labels = overlay.labels if labels else [Path(root).name]
        if fitted_counts(result):
            figures["counts"] = partial(draw_counts, result)
        if fitted_correlations(result):
            figures["correlation"] = partial(draw_correlations, result)
        figures |= {
            name: partial(selection, record) for name, record in audited_records(result).items()
        }
    suffixes = [formats] if isinstance(formats, str) else list(dict.fromkeys(formats))
    paths = {name: [Path(f"{root}.{name}.{suffix}") for suffix in suffixes] for name in figures}
    pictures, table = [path for own in paths.values() for path in own], Path(f"{root}.tex")
    for path in pictures:
        check_format(path)
    check_outputs([*pictures, table], overlay.files)
    for name, figure in {name: draw() for name, draw in figures.items()}.items():
        for path in paths[name]:
            save(figure, path)
    return [*pictures, table] if _write_table(table, table_of(overlay)) else pictures
