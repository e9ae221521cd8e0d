"""The files of a run: which it writes, which it may replace, and which it must leave alone."""

import os
import re
import uuid
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from ...support.checks import notice
from ...support.files import cannot_write, check_outputs, protect
from ...support.reading import PathLike
from ..sampling.checkpoint import checkpoint_path, is_checkpoint, is_other_archive
from ..sampling.convergence import groups_for
from .chain_files import chain_path, is_unchanged, loaded_by_getdist, read_stamp
from .chain_files_v1 import own_unstamped_chains
from .summary import Summary, read_summary, summary_path

# What follows the root in the names that every run may write. The command line draws the last five.
FIXED_NAMES = (
    "summary.json", "paramnames", "ranges",
    "tex", "triangle.png", "traces.png", "counts.png", "correlation.png",
)  # fmt: skip
# What a run keeps of each sample, unless that very file is one of its inputs.
VOIDS, CORRELATION = "voids.txt", "correlation.json"
# The map of each sample's tracers, which the command line draws.
SELECTION = "selection.png"
PARTIAL = re.compile(r"\.(?P<name>.+)\.[0-9a-f]{8}\.part(?P<suffix>\.\w+)")


def names_a_folder(output: PathLike) -> bool:
    return os.path.basename(output) in ("", ".", "..", "~")  # noqa: PTH119 (Path drops the slash)


def output_root(output: PathLike, default_name: str) -> Path:
    """The root of a run's files. An output that ends in a slash is the folder to put them in."""
    path = Path(output).expanduser()
    return path / default_name if names_a_folder(output) else path


def _summary_if_whole(root: Path) -> Summary | None:
    try:
        return read_summary(summary_path(root))
    except (ValueError, OSError):
        return None


def own_chains(root: Path, *, edited: bool = False) -> list[Path]:
    """The chain files that voidcosmo wrote for this output, or for a run that was renamed to it.

    A copy under another number is not one. Nor is a file that has been changed since, unless
    `edited` is set: such a file may be read, but not replaced.
    """
    present, summary = loaded_by_getdist(root), _summary_if_whole(root)
    digests = summary.get("chains", []) if summary else []
    listed = {chain_path(root, n + 1): digest for n, digest in enumerate(digests)}
    own, unstamped = [], False
    for path in present:
        if (stamp := read_stamp(path)) is None:
            unstamped = True
        elif stamp.digest == listed.get(path) if listed else stamp.name == path.name:
            own += [path] if edited or is_unchanged(path, stamp) else []
    if unstamped:
        own += own_unstamped_chains(root, summary)
    return [path for path in present if path in own]


def _listed(paths: Sequence[Path]) -> str:
    more = f" and {len(paths) - 3} more" if len(paths) > 3 else ""
    return ", ".join(map(str, paths[:3])) + more


@dataclass(frozen=True)
class RunFiles:
    """The output `root` of a run with so many independent `chains`, and samples with these `labels`."""

    root: Path
    chains: int = 1
    labels: Sequence[str] = ("1",)

    def named(self, ending: str) -> Path:
        return Path(f"{self.root}.{ending}")

    def of_sample(self, label: str, ending: str) -> Path:
        return self.named(f"{label}.{ending}" if len(self.labels) > 1 else ending)

    @property
    def chain_paths(self) -> list[Path]:
        return [chain_path(self.root, n + 1) for n in range(self.chains * groups_for(self.chains))]

    @property
    def checkpoints(self) -> list[Path]:
        return [checkpoint_path(self.root, n + 1) for n in range(self.chains)]

    def _fixed_paths(self) -> list[Path]:
        maps = [self.of_sample(label, SELECTION) for label in self.labels]
        return [*map(self.named, FIXED_NAMES), *maps]

    def _spare_checkpoints(self) -> list[Path]:
        """Those of an earlier run with more chains. They follow on from this run's, with no gap."""
        spare: list[Path] = []
        while is_checkpoint(path := checkpoint_path(self.root, self.chains + len(spare) + 1)):
            spare.append(path)
        return spare

    def _refuse_others(self, own: Sequence[Path]) -> None:
        taken = [path for path in self.chain_paths if os.path.lexists(path) and path not in own]
        taken += filter(is_other_archive, self.checkpoints)
        if taken:
            raise ValueError(
                f"{_listed(taken)}: in the way of this run, and not as voidcosmo wrote "
                f"{'them' if taken[1:] else 'it'} for this output. Nothing was changed. "
                f"Move {'them' if taken[1:] else 'it'}, or choose another output."
            )

    def check(self, inputs: Iterable[PathLike]) -> None:
        """Refuse a run that would replace an input or another's file, and note any near miss."""
        inputs, own = list(inputs), own_chains(self.root)
        check_outputs([*self.chain_paths, *self.checkpoints, *self._fixed_paths()], inputs)
        kept = [self.of_sample(label, VOIDS) for label in self.labels]
        check_outputs(kept, ())
        protect([*own, *self._spare_checkpoints()], inputs)
        self._refuse_others(own)
        if others := [path for path in loaded_by_getdist(self.root) if path not in own]:
            notice(
                f"{_listed(others)}: no part of this run, and left alone. But GetDist would take "
                f"{'them' if others[1:] else 'it'} for a chain of {self.root}, so load the run with "
                "vc.load, or choose another output."
            )

    def clear_partial(self) -> None:
        """Remove what a killed run of this output left half-written."""
        endings = self._fixed_paths()
        endings += [
            self.of_sample(n, ending) for n in self.labels for ending in (VOIDS, CORRELATION)
        ]
        numbered = re.escape(self.root.name) + r"(_[0-9]+\.txt|\.checkpoint[0-9]+\.npz)"
        for path in self.root.parent.iterdir():
            match = PARTIAL.fullmatch(path.name)
            if match and match["name"].endswith(match["suffix"]) and path.is_file():
                final = path.with_name(match["name"])
                if final in endings or re.fullmatch(numbered, final.name):
                    path.unlink(missing_ok=True)

    def discard_checkpoints(self) -> None:
        """Chains stay until the new ones are ready, but for any that only a checkpoint vouches for."""
        summarised = summary_path(self.root).exists()
        orphans = [] if summarised else [p for p in own_chains(self.root) if not read_stamp(p)]
        for path in [*orphans, *reversed(self._spare_checkpoints()), *self.checkpoints]:
            path.unlink(missing_ok=True)

    def replace(self, texts: Mapping[Path, str], summary: str) -> None:
        """Put these files in the place of the earlier run's, once all of them are on the disk.

        The summary goes with the old chains and comes back last, so it marks a whole set of files.
        """
        own = own_chains(self.root)
        self._refuse_others(own)
        texts = {**texts, summary_path(self.root): summary}
        tag = uuid.uuid4().hex[:8]
        partial = {path: path.with_name(f".{path.name}.{tag}.part{path.suffix}") for path in texts}
        try:
            for path, text in texts.items():
                with partial[path].open("w", encoding="utf-8") as file:
                    file.write(text)
                    file.flush()
                    os.fsync(file.fileno())
            for path in [*own, summary_path(self.root)]:
                path.unlink(missing_ok=True)
            for path in texts:
                partial[path].replace(path)
        except OSError as error:
            raise cannot_write(path, error) from None
        finally:
            for temporary in partial.values():
                temporary.unlink(missing_ok=True)
