"""Constraints as a LaTeX table."""

import re
import unicodedata
from collections.abc import Sequence

import numpy as np

from ..inference.runs.results import upper_limit
from .runs import Names, Overlay, Run
from .style import holds_maths


def _greek(letter: str) -> str:
    # Unicode spells it "lamda".
    *_, case, _, name = unicodedata.name(letter).lower().replace("lamda", "lambda").split()
    return name.capitalize() if case == "capital" else name


# pdflatex refuses all of these as they are.
SYMBOLS = (
    {letter: "\\" + _greek(letter) for letter in "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ"}
    | {high: f"^{{{plain}}}" for high, plain in zip("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789-", strict=True)}
    | {low: f"_{digit}" for digit, low in enumerate("₀₁₂₃₄₅₆₇₈₉")}
    | {"±": r"\pm", "×": r"\times", "−": "-", "≈": r"\approx", "≤": r"\le", "≥": r"\ge"}
    | {"<": "<", ">": ">"}
)
ESCAPES = str.maketrans(
    {letter: "\\" + letter for letter in "_%&#${}"}
    | {"\\": r"\textbackslash{}", "^": r"\^{}", "~": r"\~{}", "\n": " "}
    | {letter: f"${symbol}$" for letter, symbol in SYMBOLS.items()}
)
# Shown whenever a run has them, even as derived parameters.
HEADLINE = re.compile(r"omegam|sigma8|S8|[bf]sigma8(_\w+)?")
OPENING = re.compile(r"\\begin\{tabular\}\{lc+\}\n\\hline\nParameter & ")


def _heading(label: str) -> str:
    parts = re.split(r"(\$.*?\$)", label) if holds_maths(label) else [label]
    return "".join(part if n % 2 else part.translate(ESCAPES) for n, part in enumerate(parts))


def _cell(overlay: Overlay, number: int, name: str) -> str:
    if overlay.column(number, name) is None:
        return "--"
    samples = overlay.results[number].samples
    mean, sd = samples.mean(name), samples.std(name)
    digits = int(np.clip(1 - np.floor(np.log10(sd or 1)), 0, 12))
    if (limit := upper_limit(overlay.results[number], name)) is not None:
        return rf"$< {limit:.{digits}f}$ (95\%)"
    return rf"${mean:.{digits}f} \pm {sd:.{digits}f}$"


def table_of(overlay: Overlay, warnings: bool = True) -> str:
    names, runs = list(overlay.parameters), range(len(overlay.results))
    if not overlay.chosen:
        names += [n for n in reversed(overlay.latex) if HEADLINE.fullmatch(n) and n not in names]
    rows = [["Parameter", *map(_heading, overlay.labels)]]
    rows += [
        [f"${overlay.latex[name]}$", *(_cell(overlay, n, name) for n in runs)] for name in names
    ]
    head, *body = (" & ".join(row) + r" \\" for row in rows)
    span = rf"\multicolumn{{{len(runs) + 1}}}{{p{{{4 + 2.5 * len(runs):g}cm}}}}"
    notes = [
        rf"{span}{{\footnotesize {note.translate(ESCAPES)}}} \\"
        for note in (overlay.warnings() if warnings else [])
    ]
    opening = rf"\begin{{tabular}}{{l{'c' * len(runs)}}}"
    lines = [opening, r"\hline", head, r"\hline", *body, r"\hline", *notes, r"\end{tabular}"]
    return "\n".join(lines) + "\n"


def is_our_table(text: str) -> bool:
    """Whether `latex_table`, of any release, could have written the whole of this."""
    alone = text.count(r"\end{tabular}") == 1 and text.rstrip().endswith(r"\end{tabular}")
    return alone and bool(OPENING.match(text))


def latex_table(
    runs: Run | Sequence[Run],
    *,
    parameters: Names = None,
    labels: Names = None,
    warnings: bool = True,
) -> str:
    """A LaTeX tabular of each parameter's mean and standard deviation, with a column for each run.

    A parameter that piles up against a physical bound, as mnu can, has its 95% limit instead.

    Parameters
    ----------
    runs, labels
        As for `triangle`.
    parameters : list of str, optional
        By default, all that were sampled, then S8, and bσ8 and fσ8 if a run has them.
    warnings : bool
        Whether the runs' warnings are written at the foot of the table.

    Examples
    --------
    >>> print(vc.plots.latex_table(["chains/north", "chains/south"], labels=["NGC", "SGC"]))
    """
    return table_of(Overlay(runs, parameters, labels), warnings)
