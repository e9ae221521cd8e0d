"""The file that `voidcosmo calibrate` runs."""

from concurrent.futures import Executor
from pathlib import Path

from ..calibration.calibration import Calibration
from ..mocks.calibrate import calibrate
from ..mocks.mock import Mock
from ..support.checks import check_keys, naming
from ..support.files import PathLike, protect, read_toml
from ..theory.cosmology import PARAMETERS, Cosmology
from . import sources
from .config import section, sections
from .job import pick

KEYS = ("output", "fit", "start", "description", "cosmology", "mock")
MOCK_KEYS = (*sources.KEYS, "b", "simulation", "cosmology", "omegam", "sigma8")


def run_calibration(path: PathLike, executor: Executor | None) -> tuple[Calibration, Path]:
    """Clean the mocks, fit them, and write the calibration. Returns it and its path."""
    settings, folder = read_toml(path), Path(path).parent
    with naming(path):
        check_keys(settings, (*KEYS, *MOCK_KEYS))
        output = sources.resolve(
            folder, "output", settings.get("output", f"{Path(path).stem}.json")
        )
        start = sources.resolve(folder, "start", settings["start"]) if "start" in settings else None
        shared = {key: value for key, value in settings.items() if key not in KEYS}
        tables, cosmologies = sections(settings, "mock"), {}
        for name, table in tables.items():
            with naming(name):
                check_keys(table, MOCK_KEYS)
                table = shared | table
                truth = section(settings, "cosmology", PARAMETERS) | section(
                    table, "cosmology", PARAMETERS
                )
                truth |= pick(table, ("omegam", "sigma8"))
                if missing := [
                    k for k in ("omegam", "sigma8", "h", "omegab", "ns") if k not in truth
                ] + ["b"] * ("b" not in table):
                    raise ValueError(
                        f"its true {', '.join(missing)} must be given. Headers are never trusted for them."
                    )
                tables[name], cosmologies[name] = (
                    sources.with_paths(table, folder),
                    Cosmology(**truth),
                )
        inputs = [file for table in tables.values() for file in sources.input_paths(table)]
        protect([output, output.with_suffix(".png")], [path, start, *inputs])
        loaded = sources.load_all(tables, executor, store=output.with_suffix(".cleaned"))
        mocks = [
            Mock(loaded[n], cosmologies[n], t["b"], t.get("simulation")) for n, t in tables.items()
        ]
        calibration = calibrate(
            mocks, settings.get("fit"), start=Calibration.load(start),
            description=str(settings.get("description", "")), executor=executor,
        )  # fmt: skip
    calibration.save(output)
    return calibration, output
