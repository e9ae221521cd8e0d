"""Runs to draw: results in memory, or GetDist chains on disk, ours or Cobaya's."""

from pathlib import Path
from typing import Any

from ..inference.results import FORMAT, VERSION, Result
from ..support.files import PathLike, read_json

Run = Result | PathLike
# Cobaya keeps its burn-in.
FOREIGN_BURN_IN = 0.3


def load_run(run: Run) -> tuple[Any, dict[str, Any]]:
    """The getdist.MCSamples, and the summary, which is empty if another program made the run."""
    from getdist import MCSamples, chains

    if isinstance(run, Result):
        return run.samples, run.summary
    root, summary_file = Path(run).absolute(), Path(f"{run}.summary.json")
    files = (
        chains.chainFiles(str(root)) or chains.chainFiles(str(root), separator=".")
        if root.parent.is_dir()
        else []
    )
    described = Path(f"{run}.paramnames").exists() or Path(f"{run}.updated.yaml").exists()
    if not files or not described:
        raise FileNotFoundError(
            f"{run}: no chains there. Give the root, such as chains/demo for chains/demo_1.txt."
        )
    summary = read_json(summary_file, FORMAT, VERSION) if summary_file.exists() else {}
    chains.print_load_details = False
    try:
        # Not loadMCSamples, which reads and writes a pickle.
        samples = MCSamples(str(root), settings={"ignore_rows": 0 if summary else FOREIGN_BURN_IN})
        samples.readChains(sorted(files))
    except Exception as error:  # GetDist raises many kinds, some of them bare.
        raise ValueError(
            f"{run}: the chains cannot be read ({error}). Run the analysis again."
        ) from None
    return samples, summary
