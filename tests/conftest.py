import os
from pathlib import Path

import pytest

from voidcosmo.cli import main
from voidcosmo.support.files import cache_folder

SHARED = Path(os.environ.get("VOIDCOSMO_SHARED", Path(__file__).parents[2] / "shared"))


@pytest.fixture(scope="session", autouse=True)
def _own_cache(tmp_path_factory):
    os.environ.setdefault("NUMBA_CACHE_DIR", str(cache_folder()))  # Kernels cannot go stale.
    kept = os.environ.get("VOIDCOSMO_TEST_CACHE")  # Saves CAMB's runs between test runs.
    os.environ["VOIDCOSMO_CACHE"] = kept or str(tmp_path_factory.mktemp("cache"))
    os.environ["MPLBACKEND"] = "Agg"


@pytest.fixture(scope="session")
def shared():
    if not (SHARED / "public").is_dir():
        pytest.skip("the folder of real sample files is not here")
    return SHARED


@pytest.fixture
def cli(capsys):
    """Run a command, and return what it printed. `fails` is text that its one-line error must hold."""

    def run(*arguments, fails=None):
        status = main([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        if fails is None:
            assert status == 0, err
        else:
            errors = [line for line in err.splitlines() if not line.startswith("note: ")]
            assert status == 1 and len(errors) == 1 and fails in errors[0], err
        return out + err

    return run
