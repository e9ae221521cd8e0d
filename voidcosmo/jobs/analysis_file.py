"""The file that `voidcosmo run` runs."""

from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..calibration.calibration import Calibration
from ..catalogues.voids import Voids
from ..formats.detect import open_table
from ..formats.power import read_power
from ..formats.read import read_voids
from ..inference.runs.run_files import RunFiles
from ..inference.sampling.posterior import check_cosmology
from ..inference.sampling.sampler import Sampler
from ..likelihood.priors import CorrelatedGaussian, Prior, as_parameter
from ..likelihood.sample import Sample
from ..statistics.counts import check_edges
from ..support.checks import Array, check_flag, check_integer, check_keys, check_number, naming
from ..support.reading import PathLike, read_toml
from ..theory.cosmology import PARAMETERS
from ..theory.models import CALIBRATED, find_model
from ..theory.size_function import check_relation
from . import sources
from .cleaning_job import Measured
from .options import Options, check_text
from .sources import Source, measure_all, parse_source

KEYS = ("output", "seed", "cosmology", "sample", "sampler", "prior", "truth")
SAMPLER_KEYS = ("steps", "walkers", "chains")
PRIOR_KEYS = ("names", "mean", "covariance")
SAMPLE_KEYS = (
    *sources.KEYS, "b", "name", "tracer", "matter", "model", "calibration", "bins", "s", "rsd",
    "b_slope", "bias_relation", "mocks",
)  # fmt: skip


def _check_bins(name: str, value: object) -> int | Array:
    return check_edges(value) if isinstance(value, list) else check_integer(name, value, 1)


def _read_mocks(paths: tuple[Path, ...]) -> list[Voids] | Array | None:
    """Cleaned catalogues; or one table with a row of counts for each mock."""
    if len(paths) != 1:
        return [read_voids(path) for path in paths] or None
    with open_table(paths[0]) as table:
        return np.array(table.columns(*range(table.width)))


@dataclass(frozen=True, eq=False)
class SampleEntry:
    """A [[sample]]: where its voids come from, the `files` that it names, and the rest as in `Sample`."""

    source: Source
    files: tuple[Path, ...]
    b: float | Prior
    name: str | None
    tracer: str | None
    matter: bool | None
    model: str
    calibration: str | Path | None
    bins: int | Array | None
    s: float | Prior | None
    rsd: float | Prior | None
    b_slope: float | Prior
    bias_relation: tuple[float, float] | None
    mocks: list[Voids] | Array | None

    @classmethod
    def parse(cls, options: Options) -> "SampleEntry":
        if "b" not in options:
            raise ValueError(
                "b, the tracers' bias, is required: 1 for matter, or a "
                "prior such as { mean = 2.0, sd = 0.05 }"
            )
        model = options.get("model", check_text) or CALIBRATED
        find_model(model)
        calibration, mocks = options.calibration("calibration"), options.paths("mocks")
        if calibration is not None:
            Calibration.load(calibration)  # A damaged one is refused before the cleaning.
        source = parse_source(options)
        return cls(
            source=source,
            files=(
                *source.files,
                *mocks,
                *([calibration] if isinstance(calibration, Path) else ()),
            ),
            b=as_parameter("b", options.values["b"], above=0),
            name=options.get("name", check_text),
            tracer=options.get("tracer", check_text),
            matter=options.get("matter", check_flag),
            model=model,
            calibration=calibration,
            bins=options.get("bins", _check_bins),
            s=options.get("s", as_parameter),
            rsd=options.get("rsd", as_parameter),
            b_slope=options.get("b_slope", as_parameter) or 0.0,
            bias_relation=options.get("bias_relation", lambda _, value: check_relation(value)),
            mocks=_read_mocks(mocks),
        )

    def sample(self, data: Measured) -> Sample:
        return Sample(
            data.voids,
            self.b,
            name=self.name,
            tracer=self.tracer,
            matter=self.matter,
            model=self.model,
            calibration=self.calibration,
            correlation=data.correlation,
            bins=self.bins,
            s=self.s,
            rsd=self.rsd,
            b_slope=self.b_slope,
            bias_relation=self.bias_relation,
            mocks=self.mocks,
        )


def _cosmology(options: Options) -> dict[str, object]:
    cosmology = dict(options.values)
    if power := options.path("power"):
        h = cosmology.get("h")
        cosmology["power"] = read_power(power, h if isinstance(h, int | float) else None)
    check_cosmology(cosmology)
    return cosmology


@dataclass(frozen=True, eq=False)
class AnalysisFile:
    """An analysis file, checked, with nothing yet cleaned or written.

    Attributes
    ----------
    entries : each [[sample]], under its name in messages.
    inputs : every data file that it names, which `path` itself is not.
    output, sampler, cosmology, terms, truth : as for `Analysis`.
    """

    path: Path
    output: Path
    sampler: Sampler
    cosmology: Mapping[str, object]
    terms: list[CorrelatedGaussian]
    truth: dict[str, float]
    entries: dict[str, SampleEntry]
    inputs: list[Path]

    @classmethod
    def read(cls, path: PathLike) -> "AnalysisFile":
        path = Path(path).expanduser()
        options = Options(read_toml(path), path.parent)
        with naming(path):
            check_keys(options.values, KEYS)
            tables = options.sections("sample", SAMPLE_KEYS)
            output = options.output("output", path.stem) or path.parent / "chains" / path.stem
            sampling = options.only(["seed"]) | options.section("sampler", SAMPLER_KEYS)
            sampler = sampling.build(Sampler, sampling.values)
            marked = options.section("truth").values
            truth = {name: check_number(name, value) for name, value in marked.items()}
            given = options.section("cosmology", (*PARAMETERS, "power"))
            terms, entries = [], {}
            for name, table in options.sections("prior", PRIOR_KEYS).items():
                with naming(name):
                    complete = Options(dict.fromkeys(PRIOR_KEYS, ())) | table
                    terms.append(complete.build(CorrelatedGaussian, PRIOR_KEYS))
            for name, table in tables.items():
                with naming(name):
                    entries[name] = SampleEntry.parse(table)
            cosmology = _cosmology(given)
        inputs = [file for entry in entries.values() for file in entry.files]
        inputs += filter(None, [given.path("power")])
        return cls(path, output, sampler, cosmology, terms, truth, entries, inputs)

    def check_outputs(self) -> None:
        """Refuse, before any cleaning, a run that would replace an input or another's file."""
        labels = [entry.name or str(n + 1) for n, entry in enumerate(self.entries.values())]
        RunFiles(self.output, self.sampler.chains, labels).check([self.path, *self.inputs])

    def load_samples(self, executor: Executor | None = None, keep: bool = True) -> list[Sample]:
        """Clean the samples that are not in `<output>.cleaned` yet; and put them there, if `keep`."""
        store, samples = Path(f"{self.output}.cleaned"), []
        wanted = {name: entry.source for name, entry in self.entries.items()}
        with naming(self.path):
            for name, data in measure_all(wanted, store, self.inputs, executor, keep).items():
                with naming(name):
                    samples.append(self.entries[name].sample(data))
        return samples
