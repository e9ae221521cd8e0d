"""Any sampler's chain, as columns under our names for the parameters."""

import configparser
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...support.checks import Array, naming
from ...support.reading import PathLike, existing, open_text
from ...theory.boltzmann import NEUTRINO_MASS
from .chain_files import loaded_by_getdist
from .loading import find_root, load_chains
from .results import Result
from .summary import summary_path

# Other programs' names, in lower case, with the best first.
ALIASES = {
    "omegam": ("omegam", "omega_m", "om"),
    "sigma8": ("sigma8", "sigma_8_input", "sigma_8"),
    "h": ("h",),
    "omegab": ("omegab",),
    "ns": ("ns", "n_s"),
    "mnu": ("mnu", "m_ncdm"),
    "w": ("w", "w0", "w0_fld"),
    "wa": ("wa", "wa_fld"),
    "omegak": ("omegak", "omk", "omega_k"),
}
# CLASS tells these apart by their first letter's case, and CosmoSIS means others by the same words.
CLASS_NAMES = {"omega_b": "ombh2", "Omega_b": "omegab", "omega_cdm": "omch2", "omega_m": "ommh2"}
COSMOSIS_NAMES = {"h0": "h", "hubble": "h0", "omega_b": "omegab"}
COSMOSIS_SECTIONS = ("cosmological_parameters", "void_parameters")


@dataclass(frozen=True, eq=False)
class AnyChain:
    """Names are in lower case. A parameter that the sampler fixed is a constant column.

    Attributes
    ----------
    limits : the ends of each prior, where the sampler's files give both.
    offsets : the first row of each separate chain, and then the number of rows.
    result : the run, if it is one of ours.
    """

    columns: dict[str, Array]
    weights: Array
    limits: dict[str, tuple[float, float]]
    offsets: Sequence[int]
    result: Result | None = None

    def name_of(self, ours: str) -> str | None:
        return next((n for n in ALIASES.get(ours, [ours.lower()]) if n in self.columns), None)

    def cosmology(self) -> dict[str, Array]:
        """Each of our cosmological parameters that it holds, or that follows from what it holds."""
        columns = self.columns
        found = {ours: columns[name] for ours in ALIASES if (name := self.name_of(ours))}
        if "h" not in found and "h0" in columns:
            found["h"] = columns["h0"] / 100
        if "h" in found:
            physical = {"omegab": columns.get("ombh2"), "omegam": columns.get("ommh2")}
            if physical["omegam"] is None and {"ombh2", "omch2"} <= set(columns):
                neutrinos = found.get("mnu", 0) / NEUTRINO_MASS
                physical["omegam"] = columns["ombh2"] + columns["omch2"] + neutrinos
            for name, density in physical.items():
                if density is not None:
                    found.setdefault(name, density / found["h"] ** 2)
        return found


def _from_getdist(result: Result) -> AnyChain:
    samples, columns, limits = result.samples, {}, {}
    fixed = samples.ranges.fixedValueDict()
    if result.summary:
        stated = result.summary["settings"]["parameters"]
        fixed |= {name: value for name, value in stated.items() if not isinstance(value, dict)}
    for name, value in fixed.items():
        columns[CLASS_NAMES.get(name, name).lower()] = np.full(samples.numrows, value, float)
    for number, name in enumerate(samples.paramNames.list()):
        ours = CLASS_NAMES.get(name, name).lower()
        columns[ours] = samples.samples[:, number]
        low, high = samples.ranges.getLower(name), samples.ranges.getUpper(name)
        if low is not None and high is not None and np.isfinite([low, high]).all() and low < high:
            limits[ours] = (float(low), float(high))
    offsets = [0, samples.numrows] if samples.chain_offsets is None else list(samples.chain_offsets)
    return AnyChain(columns, samples.weights, limits, offsets, result if result.summary else None)


def _column_name(heading: str) -> str:
    section, _, name = heading.lower().rpartition("--")
    if section in COSMOSIS_SECTIONS:
        return COSMOSIS_NAMES.get(name, name)
    return CLASS_NAMES.get(heading, heading).lower() if heading != "omega_m" else heading


def _cosmosis_values(comments: Iterable[str]) -> dict[str, list[float]]:
    """CosmoSIS copies its values file into a chain's header: a value, or a min, a start and a max."""
    text = "".join(line.removeprefix("##").lstrip(" ") for line in comments)
    block = re.search(r"START_OF_VALUES_INI\n(.*?)END_OF_VALUES_INI", text, re.DOTALL)
    ini = configparser.ConfigParser(
        interpolation=None, strict=False, inline_comment_prefixes=(";", "#")
    )
    try:
        ini.read_string(block[1] if block else "")
        return {
            _column_name(f"{section}--{name}"): [float(word) for word in value.split()]
            for section in COSMOSIS_SECTIONS
            if section in ini
            for name, value in ini[section].items()
        }
    except (configparser.Error, ValueError):
        return {}


def _from_text(path: Path, burn_in: float) -> AnyChain:
    """A table whose first line names its columns, as CosmoSIS's do."""
    with naming(path), open_text(existing(path)) as file:
        headings = file.readline(1_000_000).lstrip("#").replace(",", " ").split()
        lines = file.readlines()
        body = [
            line.replace(",", " ") for line in lines if line.strip() and not line.startswith("#")
        ]
        try:
            rows = np.loadtxt(body, ndmin=2) if body else np.empty((0, len(headings)))
        except ValueError as error:
            raise ValueError(
                f"not a whole table of numbers ({str(error)[:80]}). Check the path."
            ) from None
        if rows.shape[1] != len(headings):
            raise ValueError("the first line of a chain must name each of its columns")
    comments = [line for line in lines if line.startswith("#")]
    if kept := re.findall(r"^#nsample=(\d+)$", "".join(comments), re.MULTILINE):
        rows = rows[
            -int(kept[-1]) :
        ]  # MultiNest and PolyChord write their samples afresh as they go.
    columns: dict[str, Array] = {}
    for heading, column in zip(headings, rows.T, strict=True):
        columns.setdefault(_column_name(heading), column)
    weights = columns.get("weight", np.ones(len(rows)))
    if "log_weight" in columns and len(rows):
        weights = np.exp(columns["log_weight"] - np.nanmax(columns["log_weight"]))
    # Only a Markov chain has a burn-in, and only its weights are whole numbers.
    first = int(burn_in * len(rows)) if (weights % 1 == 0).all() else 0
    values = _cosmosis_values(comments)
    fixed = {name: np.full(len(rows), ends[0]) for name, ends in values.items() if len(ends) == 1}
    columns = {name: column[first:] for name, column in (fixed | columns).items()}
    limits = {
        name: (ends[0], ends[-1])
        for name, ends in values.items()
        if ends[1:] and ends[0] < ends[-1]
    }
    return AnyChain(columns, weights[first:], limits, [0, len(rows) - first])


def read_any_chain(root: PathLike, burn_in: float) -> AnyChain:
    """From the root of our files, Cobaya's or GetDist's; or from one table, such as CosmoSIS's."""
    root = find_root(root)
    described = [summary_path(root), Path(f"{root}.paramnames"), Path(f"{root}.updated.yaml")]
    if not any(path.exists() for path in described):
        for path in (root, Path(f"{root}.txt")):
            if path.is_file():
                return _from_text(path, burn_in)
        if parts := [_from_text(path, burn_in) for path in loaded_by_getdist(root)]:
            return _joined(parts)
    return _from_getdist(load_chains(root, burn_in))


def _joined(parts: Sequence[AnyChain]) -> AnyChain:
    """CosmoSIS's Metropolis sampler writes a file for each process."""
    names = [name for name in parts[0].columns if all(name in part.columns for part in parts)]
    columns = {name: np.concatenate([part.columns[name] for part in parts]) for name in names}
    offsets = np.cumsum([0, *(len(part.weights) for part in parts)]).tolist()
    return AnyChain(
        columns, np.concatenate([part.weights for part in parts]), parts[0].limits, offsets
    )
