"""The file that `voidcosmo calibrate` runs."""

from concurrent.futures import Executor
from dataclasses import dataclass
from pathlib import Path

from ..calibrating.calibrate import TARGETS, calibrate
from ..calibrating.mock import Mock
from ..calibration.calibration import Calibration
from ..likelihood.options import check_redshift_error
from ..support.checks import check_choice, check_flag, check_keys, check_number, naming
from ..support.files import check_outputs, protect
from ..support.reading import PathLike, read_toml
from ..theory.cosmology import PARAMETERS, Cosmology, rename_w0
from . import sources
from .cleaning_job import Measured
from .options import Options
from .sources import Source, measure_all, parse_source

KEYS = ("output", "fit", "start", "description", "cosmology", "mock")
MOCK_KEYS = (
    *sources.KEYS,
    "b",
    "matter",
    "simulation",
    "redshift_error",
    "cosmology",
    "omegam",
    "sigma8",
)
NEEDED = ("omegam", "sigma8", "h", "omegab", "ns", "b")


def _truth(options: Options) -> Options:
    cosmology = options.section("cosmology", (*PARAMETERS, "w0"))
    return Options(rename_w0(cosmology.values)) | options.only(("omegam", "sigma8"))


@dataclass(frozen=True, eq=False)
class MockEntry:
    """A [[mock]]: where its voids come from, and the rest as in `Mock`."""

    source: Source
    cosmology: Cosmology
    b: float
    matter: bool | None
    simulation: str | None
    redshift_error: float

    @classmethod
    def parse(cls, own: Options, shared: Options) -> "MockEntry":
        """A mock's `own` keys replace those that all have, which are at the top of the file."""
        options = shared.only(MOCK_KEYS) | own
        truth = _truth(shared) | _truth(own)
        if missing := [key for key in NEEDED if key not in truth | options.only(["b"])]:
            raise ValueError(
                f"its true {', '.join(missing)} must be given. Headers are never trusted for them."
            )
        return cls(
            parse_source(options),
            truth.build(Cosmology, PARAMETERS),
            check_number("b", options.values["b"], above=0),
            options.get("matter", check_flag),
            options.get("simulation", lambda _, value: str(value)),
            check_redshift_error(options.values.get("redshift_error", 0.0)),
        )

    def mock(self, data: Measured) -> Mock:
        return Mock(
            data.voids, self.cosmology, self.b, self.simulation, matter=self.matter,
            correlation=data.correlation, redshift_error=self.redshift_error,
        )  # fmt: skip


def _check_fit(name: str, value: object) -> list[str]:
    targets = value if isinstance(value, list) else [value]
    return [check_choice("thing to fit", target, TARGETS) for target in targets]


@dataclass(frozen=True, eq=False)
class CalibrationFile:
    """A calibration file, checked, with nothing yet cleaned or written. See `calibrate`.

    `inputs` are itself and every file that it names.
    """

    path: Path
    output: Path
    fit: list[str] | None
    start: Calibration | None
    description: str
    entries: dict[str, MockEntry]
    inputs: list[Path]

    @classmethod
    def read(cls, path: PathLike) -> "CalibrationFile":
        path = Path(path).expanduser()
        options, entries = Options(read_toml(path), path.parent), {}
        with naming(path):
            check_keys(options.values, (*KEYS, *MOCK_KEYS))
            for name, table in options.sections("mock", MOCK_KEYS).items():
                with naming(name):
                    entries[name] = MockEntry.parse(table, options)
            named = f"{path.stem}.json"
            output = options.output("output", named) or path.with_name(named)
            start = options.calibration("start")
            inputs = [path, *(file for entry in entries.values() for file in entry.source.files)]
            return cls(
                path,
                output,
                options.get("fit", _check_fit),
                None if start is None else Calibration.load(start),
                str(options.values.get("description", "")),
                entries,
                [*inputs, start] if isinstance(start, Path) else inputs,
            )

    @property
    def picture(self) -> Path:
        return self.output.with_suffix(".png")

    def run(self, executor: Executor | None) -> Calibration:
        """Clean the mocks, fit them, and write the calibration."""
        wanted = {name: entry.source for name, entry in self.entries.items()}
        with naming(self.path):
            outputs, store = [self.output, self.picture], self.output.with_suffix(".cleaned")
            check_outputs(outputs, self.inputs)
            if store == self.output:
                raise ValueError(
                    f"{store}: the cleaned mocks are kept under this name. End output in .json."
                )
            measured = measure_all(wanted, store, self.inputs, executor)
            protect(outputs, [path for data in measured.values() for path in data.paths])
            mocks = [self.entries[name].mock(data) for name, data in measured.items()]
            calibration = calibrate(
                mocks, self.fit, start=self.start, description=self.description, executor=executor
            )
        calibration.save(self.output)
        return calibration
