"""Interrupted runs, full disks, read-only homes, and other processes."""

import errno
import os
import shutil
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from helpers import analysis_file

import voidcosmo as vc
from voidcosmo.inference.sampling.checkpoint import locked

RUN = [sys.executable, "-m", "voidcosmo", "run"]
SAMPLER = "steps = 60\nwalkers = 8\nchains = 2"
# It saves after every step, and is killed before one of those saves takes the last one's place.
KILLED_WHILE_SAVING = """
import itertools, os, signal, types
from voidcosmo.cli import main
from voidcosmo.inference.sampling import sampler as sampling

saves, ticks = itertools.count(), itertools.count()
sampling.time = types.SimpleNamespace(monotonic=lambda: 100.0 ** ((next(ticks) + 2) // 2))
os.fsync = lambda _: next(saves) == 21 and os.kill(os.getpid(), signal.SIGKILL)
main()
"""


def chains(folder):
    found = {path.name: path.read_bytes() for path in (folder / "out").glob("box_*.txt")}
    assert found
    return found


@pytest.fixture
def serial(tmp_path):
    """The chains of a plain run, whose files are then removed."""
    vc.Analysis.from_file(analysis_file(tmp_path, SAMPLER)).run()
    found = chains(tmp_path)
    shutil.rmtree(tmp_path / "out")
    return found


def test_a_killed_run_resumes_to_the_same_chain(tmp_path):
    path = analysis_file(tmp_path, "steps = 200\nwalkers = 8")
    vc.Analysis.from_file(path).run()
    unbroken = chains(tmp_path)
    shutil.rmtree(tmp_path / "out")
    killed = subprocess.run([sys.executable, "-c", KILLED_WHILE_SAVING, "run", path])
    assert killed.returncode == -signal.SIGKILL and not (tmp_path / "out/box.summary.json").exists()
    assert len(np.load(tmp_path / "out/box.checkpoint1.npz")["points"]) == 21
    vc.Analysis.from_file(path).run()
    assert chains(tmp_path) == unbroken and not list((tmp_path / "out").glob(".*"))


def test_a_changed_analysis_or_input_is_refused_until_restarted(tmp_path, cli):
    vc.Analysis.from_file(path := analysis_file(tmp_path, SAMPLER)).run()
    before = chains(tmp_path)
    with (tmp_path / "counts.txt").open("a") as file:
        file.write("# edited\n")
    cli("run", path, fails="--restart")
    cli("run", analysis_file(tmp_path, "steps = 60\nwalkers = 6"), fails="has changed")
    assert chains(tmp_path) == before
    cli("run", path, "--restart")
    assert len(chains(tmp_path)) == 4
    (tmp_path / "out/box.checkpoint1.npz").write_bytes(b"PK\3\4 cut")
    cli("run", path, fails="damaged")


def test_a_second_run_on_one_output_is_refused(tmp_path, cli):
    with locked(tmp_path / "out/box"):
        cli("run", analysis_file(tmp_path, SAMPLER), fails="another run")


@pytest.mark.parametrize("writes", [1, 6])
def test_a_full_disk_loses_nothing(tmp_path, serial, cli, monkeypatch, writes):
    room = iter(range(writes))

    def fill(_):
        if next(room, None) is None:
            raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", fill)
        cli("run", tmp_path / "analysis.toml", fails="No space left")
    assert (
        not list((tmp_path / "out").glob(".*")) and not (tmp_path / "out/box.summary.json").exists()
    )
    vc.Analysis.from_file(tmp_path / "analysis.toml").run()
    assert chains(tmp_path) == serial


def test_nowhere_to_cache(tmp_path):
    """A file where each cache folder would go blocks writing, even for root."""
    shutil.copytree(
        Path(vc.__file__).parent,
        site := tmp_path / "voidcosmo",
        ignore=shutil.ignore_patterns("__pycache__"),
    )
    for blocked in (site / "cleaning/__pycache__", site / "theory/__pycache__", tmp_path / "home"):
        blocked.touch()
    environment = {k: v for k, v in os.environ.items() if "CACHE" not in k} | {
        "HOME": str(tmp_path / "home")
    }
    code = (
        "import numpy as np, voidcosmo as vc; from voidcosmo.cleaning import "
        "overlap; from voidcosmo.theory import cache\n"
        "from voidcosmo.geometry.box import Box; cache.store('key', np.ones(3))\n"
        "print(vc.__file__, cache.load('key'), overlap.without_overlaps(np.ones((2, "
        "3)), np.ones(2), Box((9.0,) * 3)))"
    )
    printed = subprocess.check_output(
        [sys.executable, "-c", code], cwd=tmp_path, env=environment, text=True
    )
    assert printed.strip() == f"{site / '__init__.py'} None [ True False]"


def test_threads_equal_a_serial_run(tmp_path, serial):
    with ThreadPoolExecutor(2) as executor:
        vc.Analysis.from_file(tmp_path / "analysis.toml").run(executor=executor)
    assert chains(tmp_path) == serial


def test_workers_equal_a_serial_run(tmp_path, serial):
    environment = os.environ | {"VOIDCOSMO_CACHE": str(tmp_path / "empty")}
    subprocess.run(
        [*RUN, tmp_path / "analysis.toml", "--workers", "2"], check=True, env=environment
    )
    assert chains(tmp_path) == serial


def test_dask_equals_a_serial_run(tmp_path, serial):
    distributed = pytest.importorskip("distributed")
    options = {
        "host": "127.0.0.1",
        "n_workers": 2,
        "threads_per_worker": 1,
        "dashboard_address": None,
    }
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster) as client:
        vc.Analysis.from_file(tmp_path / "analysis.toml").run(executor=client.get_executor())
    assert chains(tmp_path) == serial


def test_mpi_equals_a_serial_run(tmp_path, serial):
    launcher = Path(sys.executable).with_name("mpiexec")
    if not launcher.exists():
        pytest.skip("the mpich wheel is not installed")
    loopback = {"UCX_TLS": "self,sm", "FI_PROVIDER": "tcp", "FI_TCP_IFACE": "lo"}
    launch = [launcher, "-launcher", "fork", "-hosts", "127.0.0.1", "-iface", "lo", "-n", "3"]
    subprocess.run(
        [*launch, *RUN, tmp_path / "analysis.toml", "--mpi"],
        check=True,
        env=os.environ | loopback,
        timeout=200,
    )
    assert chains(tmp_path) == serial
