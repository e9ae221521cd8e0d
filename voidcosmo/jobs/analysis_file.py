"""The file that `voidcosmo run` runs."""

from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from pathlib import Path

from ..formats.power import read_power
from ..inference.runs.run_files import RunFiles
from ..inference.runs.running import check_before_cleaning
from ..inference.sampling.posterior import check_cosmology
from ..inference.sampling.sampler import Sampler
from ..likelihood.priors import CorrelatedGaussian
from ..likelihood.sample import Sample
from ..support.checks import check_keys, check_number, naming
from ..support.reading import PathLike, read_toml
from ..theory.cosmology import PARAMETERS, rename_w0
from .options import Options
from .sample_entry import KEYS as SAMPLE_KEYS
from .sample_entry import SampleEntry
from .sources import KINDS, measure_all

KEYS = ("output", "seed", "cosmology", "sample", "sampler", "prior", "truth")
SAMPLER_KEYS = ("steps", "walkers", "chains")
GAUSSIAN_KEYS = ("names", "mean", "covariance")
PRIOR_KEYS = (*GAUSSIAN_KEYS, "chain")


def _cosmology(options: Options) -> dict[str, object]:
    cosmology = dict(options.values)
    if power := options.path("power"):
        h = cosmology.get("h")
        cosmology["power"] = read_power(power, h if isinstance(h, int | float) else None)
    check_cosmology(cosmology)
    return cosmology


def _prior(table: Options) -> tuple[CorrelatedGaussian, list[Path]]:
    """A [[prior]], and the files that it was read from."""
    if root := table.path("chain"):
        from .chain_prior import chain_files, prior_from_chain  # It is slow to import.

        table.refuse(("mean", "covariance"), "with a chain, which gives both")
        names = table.values.get("names")
        return prior_from_chain(names if isinstance(names, list) else [], root), chain_files(root)
    complete = Options(dict.fromkeys(GAUSSIAN_KEYS, ())) | table
    return complete.build(CorrelatedGaussian, GAUSSIAN_KEYS), []


@dataclass(frozen=True, eq=False)
class Setup:
    """All of an analysis file but its samples, which a forecast describes in another way.

    Attributes
    ----------
    options : the whole file, as it was written.
    output, sampler, cosmology, terms, truth : as for `Analysis`.
    files : the data files that those were read from.
    """

    path: Path
    options: Options
    output: Path
    sampler: Sampler
    cosmology: Mapping[str, object]
    terms: list[CorrelatedGaussian]
    truth: dict[str, float]
    files: list[Path]

    @staticmethod
    def read(path: PathLike) -> "Setup":
        path = Path(path).expanduser()
        options = Options(read_toml(path), path.parent)
        with naming(path):
            check_keys(options.values, KEYS)
            output = options.output("output", path.stem) or path.parent / "chains" / path.stem
            sampling = options.only(["seed"]) | options.section("sampler", SAMPLER_KEYS)
            sampler = sampling.build(Sampler, sampling.values)
            marked = rename_w0(options.section("truth").values)
            truth = {name: check_number(name, value) for name, value in marked.items()}
            given = options.section("cosmology", (*PARAMETERS, "w0", "power"))
            terms, files = [], list(filter(None, [given.path("power")]))
            for name, table in options.sections("prior", PRIOR_KEYS).items():
                with naming(name):
                    term, read = _prior(table)
                terms.append(term)
                files += read
            cosmology = _cosmology(given)
        return Setup(path, options, output, sampler, cosmology, terms, truth, files)

    @property
    def is_forecast(self) -> bool:
        """Whether its samples are planned, and not observed."""
        given = self.options.values.get("sample")
        tables = given if isinstance(given, list) else [given]
        return any(isinstance(t, dict) and "area" in t and not set(KINDS) & set(t) for t in tables)


@dataclass(frozen=True, eq=False)
class AnalysisFile(Setup):
    """An analysis file, checked, with nothing yet cleaned or written.

    `entries` holds each [[sample]], under its name in messages.
    """

    entries: dict[str, SampleEntry]

    @staticmethod
    def read(path: PathLike) -> "AnalysisFile":
        return AnalysisFile.of(Setup.read(path))

    @staticmethod
    def of(setup: Setup) -> "AnalysisFile":
        entries = {}
        with naming(setup.path):
            if setup.is_forecast:
                raise ValueError("its samples give an area, and no data. Use voidcosmo forecast.")
            for name, table in setup.options.sections("sample", SAMPLE_KEYS).items():
                with naming(name):
                    entries[name] = SampleEntry.parse(table)
            if not entries:
                raise ValueError("an analysis needs at least one Sample, or [[sample]] table")
        return AnalysisFile(**vars(setup), entries=entries)

    @property
    def inputs(self) -> list[Path]:
        """Every data file that it names, which `path` itself is not."""
        return [*(file for entry in self.entries.values() for file in entry.files), *self.files]

    @property
    def labels(self) -> list[str]:
        return [entry.name or str(n + 1) for n, entry in enumerate(self.entries.values())]

    @property
    def store(self) -> Path:
        """The folder of its cleaned samples."""
        return Path(f"{self.output}.cleaned")

    @property
    def run_files(self) -> RunFiles:
        return RunFiles(self.output, self.sampler.chains, self.labels)

    def check_outputs(self) -> None:
        """Refuse, before any cleaning, outputs that a run may not or cannot write."""
        # Checkpoints are judged later, once all the files that the samples read are known.
        check_before_cleaning(self.run_files, self.inputs, self.path, restart=True)

    def load_samples(self, executor: Executor | None = None, keep: bool = True) -> list[Sample]:
        """Clean the samples that are not in the `store` yet; and put them there, if `keep`."""
        wanted, samples = {name: entry.source for name, entry in self.entries.items()}, []
        with naming(self.path):
            for name, data in measure_all(wanted, self.store, self.inputs, executor, keep).items():
                with naming(name):
                    samples.append(self.entries[name].sample(data))
        return samples
