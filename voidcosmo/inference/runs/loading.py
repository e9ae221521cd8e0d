"""Finished runs from the disk: our own, and other samplers' in GetDist's or Cobaya's layout."""

import logging
from pathlib import Path
from typing import TYPE_CHECKING, cast

import numpy as np

from ...support.checks import Array, naming, notice
from ...support.reading import PathLike, read_settings
from .chain_files import chain_path, loaded_by_getdist, read_rows
from .results import Result, as_getdist, label
from .run_files import names_a_folder, own_chains
from .summary import Summary, priors_of, read_summary, summary_path, walkers_of

if TYPE_CHECKING:
    from getdist import MCSamples

# Other samplers keep their burn-in.
FOREIGN_BURN_IN = 0.3
RUN_AGAIN = "Run the analysis again: it resumes from its checkpoint, and writes the chains."


def find_root(given: PathLike) -> Path:
    """From the root itself, its summary file, or a folder that holds one run."""
    root = Path(given).expanduser()
    if root.name.endswith(".summary.json") and root.is_file():
        return root.with_name(root.name.removesuffix(".summary.json"))
    if root.is_dir() and (names_a_folder(given) or not summary_path(root).exists()):
        runs = [find_root(path) for path in sorted(root.glob("?*.summary.json")) if path.is_file()]
        if len(runs) > 1:
            raise ValueError(
                f"{given}: this folder has {len(runs)} runs. Name one, such as {runs[0]}."
            )
        return runs[0] if runs else root
    return root


def _no_chains(root: Path) -> FileNotFoundError:
    return FileNotFoundError(
        f"{root}: no chains there. Give the root, such as chains/demo for chains/demo_1.txt."
    )


def _table(path: Path, parameters: int) -> Array:
    with naming(path):
        try:
            rows = read_rows(path)
        except ValueError as error:
            raise ValueError(f"the chain is damaged ({str(error)[:80]}). {RUN_AGAIN}") from None
        if rows.shape[1] != parameters + 2 or not np.isfinite(rows[:, 2:]).all():
            raise ValueError(
                f"the chain is damaged: each row needs {parameters + 2} finite numbers. {RUN_AGAIN}"
            )
    return rows


def _labels(root: Path, summary: Summary) -> dict[str, str]:
    """Those in ROOT.paramnames, which a user may have edited; otherwise the usual ones."""
    sampled = summary["best_fit"]
    labels = {name + "*" * (name not in sampled): label(name) for name in summary["constraints"]}
    if (path := Path(f"{root}.paramnames")).is_file() and path.stat().st_size:
        lines = [line.split(maxsplit=1) for line in read_settings(path).splitlines()]
        written = {words[0]: words[1].strip() for words in lines if len(words) == 2}
        if set(written) == set(labels):
            return written
    return labels


def _own_files(root: Path, summary: Summary) -> list[Path]:
    ensembles, found = len(summary["sampling"]["steps"]), own_chains(root, edited=True)
    number = len(summary.get("chains", ())) or ensembles * walkers_of(summary)
    numbered = {chain_path(root, n + 1) for n in range(min(number, 100_000))}
    files = [path for path in found if path in numbered]
    if not files:
        raise ValueError(
            f"{root}: the chains that {summary_path(root).name} describes are missing, or have been "
            f"replaced. {RUN_AGAIN}"
        )
    if len(files) < number:
        notice(
            f"{root}: {number - len(files)} of the run's {number} chain files are missing or have been "
            "replaced, and are left out."
        )
    return files


def load(root: PathLike) -> Result:
    """Read a finished run. Only its own chains are read, whatever else lies beside them.

    Parameters
    ----------
    root : path
        The run's `output`, such as "chains/demo"; or a folder that holds one run.

    Returns
    -------
    Result
        With the samples, constraints and warnings that `Analysis.run` returned.

    Examples
    --------
    >>> result = vc.load("chains/reference")
    >>> figure = vc.plots.triangle(result)
    """
    root = find_root(root)
    if not summary_path(root).exists():
        raise FileNotFoundError(
            f"{root}: no finished run of voidcosmo there, since {root.name}.summary.json is missing. "
            "Give the root, such as chains/demo for chains/demo_1.txt, or finish the run."
        )
    summary = read_summary(summary_path(root))
    labels = _labels(root, summary)
    tables = [_table(path, len(labels)) for path in _own_files(root, summary)]
    ranges = {name: (prior["min"], prior["max"]) for name, prior in priors_of(summary).items()}
    return Result(as_getdist(tables, labels, ranges), summary, root)


def _foreign_files(root: Path) -> list[Path]:
    """A bare ROOT.txt is a chain only where there are no numbered ones."""
    from getdist import chains

    found = []
    if Path(f"{root}.paramnames").exists():
        found = loaded_by_getdist(root)
    elif Path(f"{root}.updated.yaml").exists():
        found = [Path(name) for name in chains.chainFiles(str(root.absolute()), separator=".")]
    return [path for path in found if path.name != f"{root.name}.txt"] or found


def _read_with_getdist(root: Path, files: list[Path], burn_in: float) -> "MCSamples":
    """Not by loadMCSamples, which reads and writes a pickle, and takes in any likely file."""
    from getdist import MCSamples, chains

    chains.print_load_details, before = False, logging.root.manager.disable
    logging.disable(logging.WARNING)  # GetDist remarks on the spread of the weights.
    try:
        if MCSamples(str(root.absolute())).sampler != "mcmc":
            burn_in = 0
        samples = MCSamples(str(root.absolute()), settings={"ignore_rows": burn_in})
        return samples.readChains([str(path) for path in files])
    except Exception as error:  # GetDist raises many kinds, some of them bare.
        raise ValueError(
            f"{root}: the chains cannot be read ({error}). Run the analysis again."
        ) from None
    finally:
        logging.disable(before)


def load_chains(root: PathLike, burn_in: float = FOREIGN_BURN_IN) -> Result:
    """A run of ours; or another sampler's, with an empty summary and without this much of its start."""
    root = find_root(root)
    if summary_path(root).exists():
        return load(root)
    own = own_chains(root, edited=True) if Path(f"{root}.paramnames").exists() else []
    if not (files := own or _foreign_files(root)):
        raise _no_chains(root)
    return Result(_read_with_getdist(root, files, 0 if own else burn_in), cast(Summary, {}), root)
