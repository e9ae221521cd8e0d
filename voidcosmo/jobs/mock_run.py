"""`voidcosmo run --each`: one analysis, fitted to each of many mocks."""

import contextlib
import dataclasses
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ..inference.diagnostics.findings import FitWarning
from ..inference.diagnostics.fit_report import predictive_ps
from ..inference.diagnostics.sample_warnings import findings_without_chain
from ..inference.runs.results import Result
from ..inference.sampling.checkpoint import locked
from ..inference.sampling.importance import quick_fit
from ..inference.sampling.posterior import Posterior
from ..likelihood.sample import Sample
from ..support.checks import held_notices, naming, notice
from ..support.files import check_outputs, fingerprint, write_text
from ..support.parallel import run_tasks
from ..support.reading import PathLike
from ..theory.emulator import Emulator
from ..version import __version__
from .analysis import Analysis
from .analysis_file import AnalysisFile
from .cache import CachedJob, Shared
from .cleaning_job import Measured
from .mock_files import Patterns, match_mocks, mock_source
from .mock_fits import FILE, MockFit, MockFits
from .mock_mean import MockMean
from .receipts import relative, signatures, unchanged

# A mock's file for each sample.
Files = Sequence[Path]
# A fit, or why there is none.
Outcome = MockFit | str
Listener = Callable[[str, Outcome], None]
# The keys that no mock's fit depends on.
IDLE_KEYS = ("output", "truth", "sampler")
# Points of a posterior at which its goodness of fit is judged.
DRAWS = 1000


class _BadMock(Exception):
    """A fault of one mock, which does not stop the others."""


@contextlib.contextmanager
def _blaming_the_mock() -> Iterator[None]:
    try:
        yield
    except (ValueError, OSError, MemoryError) as error:
        raise _BadMock(str(error) or "out of memory") from None
    except Exception as error:  # Even a fault of ours must not cost the other mocks their fits.
        raise _BadMock(f"{type(error).__name__}: {error}") from None


@dataclass(eq=False)
class MockFitter:
    """Fits one mock at a time. The first leaves it the footprints and the table of σ for the rest."""

    file: AnalysisFile
    footprints: dict[str, Shared] = field(default_factory=dict)
    table: Emulator | None = None

    @property
    def folder(self) -> Path:
        """Of the fits that are kept."""
        return Path(f"{self.file.output}.mocks")

    def measure(self, sample: str, path: Path) -> tuple[Measured, list[PathLike]]:
        """What is fitted of a mock, in place of one sample's data; and the files that were read."""
        source = mock_source(self.file.entries[sample].table, path)
        if source.job is None:
            return source.measured(None), list(source.files)
        cached = CachedJob.in_store(source.job, self.file.store)
        shared = self.footprints.setdefault(sample, Shared())
        data = source.measured(cached.read() or cached.clean_and_keep(shared, False))
        return data, [*source.files, *data.paths]

    def needs_cleaning(self, files: Files) -> bool:
        with contextlib.suppress(ValueError, OSError), held_notices():
            for entry, path in zip(self.file.entries.values(), files, strict=True):
                job = mock_source(entry.table, path).job
                if job and not CachedJob.in_store(job, self.file.store).finished():
                    return True
        return False

    def share_table(self, posterior: Posterior, executor: Executor | None = None) -> None:
        table = self.table
        if table and np.array_equal(table.redshifts, posterior.likelihood.redshifts):
            posterior.table = table
        self.table = posterior.emulator(executor)

    def _fit(self, files: Files, executor: Executor | None) -> MockFit:
        # Taken first, so that a file that is replaced during the work counts as changed.
        before, read, samples = signatures(files, self.folder), set(), []
        with _blaming_the_mock():
            for (name, entry), path in zip(self.file.entries.items(), files, strict=True):
                with naming(name if len(files) > 1 else None):
                    data, paths = self.measure(name, path)
                    samples.append(entry.sample(data))
                read.update(paths)
        analysis = Analysis.from_samples(self.file, samples)
        analysis.output, posterior = None, analysis.posterior
        if self.table is None:
            analysis.check(executor=executor)
        self.share_table(posterior)
        with _blaming_the_mock():
            fit = quick_fit(posterior, self.file.sampler.seed)
            rng = np.random.default_rng(self.file.sampler.seed)
            draws = fit.points[rng.choice(len(fit.points), DRAWS, p=fit.weights)]
            chances = predictive_ps(posterior, draws, rng)
        return MockFit(
            fit.estimates,
            voids=round(sum(sample.counts.sum() for sample in samples)),
            p=min(chances.values()),
            lowest_edges=[float(sample.edges[0]) for sample in samples],
            warnings=dict(findings_without_chain(posterior.likelihood)),
            inputs=signatures(read, self.folder) | before,
        )

    def fit(self, files: Files, executor: Executor | None = None) -> Outcome:
        """A fault of the analysis itself is raised. The `executor` is for the table of σ."""
        try:
            return self._fit(files, executor)
        except _BadMock as fault:
            return str(fault)


class MockRun:
    """An analysis file and its mocks, checked, with nothing yet cleaned or written."""

    def __init__(self, file: AnalysisFile, patterns: Patterns) -> None:
        self.file, self.fitter = file, MockFitter(file)
        self.table_path, self.picture_path = (
            Path(f"{file.output}.mocks.{suffix}") for suffix in ("csv", "png")
        )
        with naming(file.path):
            self.mocks = match_mocks(file, patterns)
        self.inputs = [*file.inputs, *(path for files in self.mocks.values() for path in files)]
        outputs = [self.table_path, self.picture_path, self.fitter.folder / "mean.summary.json"]
        check_outputs(outputs, [file.path, *self.inputs])
        self._note_overlap()
        self._settings = self._digest_of_settings()
        self._outcomes: dict[str, Outcome] = {}

    def _note_overlap(self) -> None:
        entries = self.file.entries.values()
        used = {path.resolve() for entry in entries for path in entry.model_files}
        if both := sum(any(p.resolve() in used for p in files) for files in self.mocks.values()):
            notice(
                f"{both} of these mocks also give the covariance, which makes their pulls too small "
                "unless there are many more mocks than bins."
            )

    def _digest_of_settings(self) -> str:
        """Of all that a fit depends on but the mock's own files."""
        file = self.file
        settings = {key: x for key, x in file.options.values.items() if key not in IDLE_KEYS}
        named = [path for entry in file.entries.values() for path in entry.model_files]
        files = signatures([*named, *file.files], self.fitter.folder)
        return fingerprint(__version__, repr(settings), files)

    def _kept_path(self, name: str) -> Path:
        paths = [relative(path, self.fitter.folder) for path in self.mocks[name]]
        return self.fitter.folder / f"{fingerprint(self._settings, paths)}.json"

    def _kept(self, name: str) -> MockFit | None:
        """None if there is none, or it is damaged or out of date: that only means fitting again."""
        try:
            fit = FILE.read(self._kept_path(name), MockFit)
        except (ValueError, OSError):
            return None
        return fit if unchanged(fit.inputs, self.fitter.folder) else None

    def _fit_all(self, pending: list[str], executor: Executor | None, tell: Listener) -> None:
        def keep(name: str, outcome: Outcome) -> None:
            if isinstance(outcome, MockFit):
                FILE.write(self._kept_path(name), outcome)
            self._outcomes[name] = outcome
            tell(name, outcome)

        # One mock is fitted here, to make what the others share. It takes a cleaning to do so.
        uncleaned = (name for name in pending if self.fitter.needs_cleaning(self.mocks[name]))
        for name in [*filter(None, [next(uncleaned, None)]), *pending]:
            if self.fitter.table is None and name not in self._outcomes:
                keep(name, self.fitter.fit(self.mocks[name], executor))
        tasks = {name: (self.mocks[name],) for name in pending if name not in self._outcomes}
        run_tasks(self.fitter.fit, tasks, "mocks", executor, keep)

    def _mean_samples(self, fits: dict[str, MockFit]) -> Iterator[Sample]:
        for number, (sample, entry) in enumerate(self.file.entries.items()):
            paths = {name: self.mocks[name][number] for name in fits}
            # Every other mock is complete in the bins of this one.
            edges = {name: fit.lowest_edges[number] for name, fit in fits.items()}
            sparsest = paths[max(edges, key=edges.__getitem__)]
            mean = MockMean(entry.sample(self.fitter.measure(sample, sparsest)[0]))
            for path in paths.values():
                mean.add(self.fitter.measure(sample, path)[0])
            arguments = {key: x for key, x in entry.arguments.items() if key != "bins"}
            yield dataclasses.replace(entry, arguments=arguments).sample(mean.measured())

    def _fit_mean(self, fits: dict[str, MockFit], executor: Executor | None) -> Result | None:
        try:
            # Each mock has given its notes already, and the report holds the warnings.
            with held_notices(), warnings.catch_warnings(action="ignore", category=FitWarning):
                samples = list(self._mean_samples(fits))
                analysis = Analysis.from_samples(self.file, samples)
                analysis.output = self.fitter.folder / "mean"
                self.fitter.share_table(analysis.posterior, executor)
                return analysis.run(executor=executor, restart=True)
        except (ValueError, OSError) as error:
            notice(f"the mocks' mean is not fitted: {error}")
            return None

    def run(
        self, executor: Executor | None, restart: bool, tell: Listener = lambda *_: None
    ) -> MockFits:
        """Fit the mocks that are not fitted yet, and their mean. `tell` hears of each as it ends."""
        with locked(self.fitter.folder), naming(self.file.path):
            kept = {name: None if restart else self._kept(name) for name in self.mocks}
            self._outcomes = {name: fit for name, fit in kept.items() if fit}
            if self._outcomes:
                notice(f"{len(self._outcomes)} of {len(kept)} mocks were fitted already.")
            self._fit_all([name for name, fit in kept.items() if not fit], executor, tell)
            outcomes = {name: self._outcomes[name] for name in self.mocks}
            fits = {name: x for name, x in outcomes.items() if isinstance(x, MockFit)}
            failed = {name: x for name, x in outcomes.items() if isinstance(x, str)}
            if not fits:
                name, why = next(iter(failed.items()))
                raise ValueError(f"no mock could be fitted. The first, {name}: {why}")
            mean = self._fit_mean(fits, executor) if len(fits) > 1 else None
            # A run also works out the derived parameters that the true ones settle.
            truth = dict(mean.summary["truth"] if mean else self.file.truth)
            found = MockFits(list(self.mocks), fits, failed, truth, mean, self.file.output)
            write_text(self.table_path, found.as_csv())
        return found


def run_mocks(
    path: PathLike, mocks: Patterns, *, executor: Executor | None = None, restart: bool = False
) -> MockFits:
    """Fit each mock in place of an analysis file's data, and then the mocks' mean.

    It writes the table `<output>.mocks.csv`. Called again, it carries on. A mock that cannot be
    fitted is named in a warning, and the others go on.

    Parameters
    ----------
    path : path
        The analysis file. Its [truth] gives the pulls.
    mocks : pattern, list of files, or a dict of either
        Each file is one mock, of the same kind as the sample's own, or cleaned already. A dict gives
        each sample its own, by its name or its number from "1". They pair up in order.
    executor : concurrent.futures.Executor, optional
        Cleans and fits several mocks at once.
    restart : bool
        Fit every mock again. The cleaned voids are still reused.

    Returns
    -------
    MockFits
        With `pulls`, `table`, `fits`, `failed` and `mean`. `plots.pulls` draws it.

    Examples
    --------
    >>> fits = vc.run_mocks("analysis.toml", {"NGC": "mocks/*_NGC.fits", "SGC": "mocks/*_SGC.fits"})
    >>> fits.pulls["sigma8"].mean, fits.mean.constraints["sigma8"]
    """
    found = MockRun(AnalysisFile.read(path), mocks).run(executor, restart)
    for name, why in found.failed.items():
        notice(f"{name} failed: {why}")
    return found
