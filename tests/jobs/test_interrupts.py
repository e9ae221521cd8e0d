"""Ctrl-C and SIGTERM: one line, a checkpoint, and no process left."""

import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress

import numpy as np
import pytest
from helpers import analysis_file

psutil = pytest.importorskip("psutil")
# Checkpoints are saved only at the start, so any later step in one was saved on the way out.
SAVING_RARELY = """
import sys
from pathlib import Path
from voidcosmo.cli import main
from voidcosmo.inference.sampling import sampler as sampling

sampling.CHECKPOINT_SECONDS = 1e9
if __name__ == "__main__":
    sys.exit(main())
"""
STUCK = """
import ctypes, os, signal, sys
from voidcosmo import cli
from voidcosmo.cli.executors import executor_for

def stuck(*_):
    with executor_for({"workers": 2}) as (executor, _):
        print(executor.submit(os.getpid).result(), flush=True)
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGTERM])
        ctypes.CDLL(None).sleep(200)

cli._execute, cli.PATIENCE = stuck, 0.2
sys.exit(cli.main(["run", "a.toml"]))
"""


@contextmanager
def started(*arguments):
    process = subprocess.Popen(
        [sys.executable, *arguments],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    )
    try:
        yield process
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)


def has_ended(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


@pytest.mark.parametrize(
    ("number", "send", "workers"), [(signal.SIGINT, os.killpg, 2), (signal.SIGTERM, os.kill, 1)]
)
def test_a_signal_saves_every_chain_and_leaves_nothing(tmp_path, number, send, workers):
    if signal.getsignal(number) == signal.SIG_IGN:
        pytest.skip("the tests were started with this signal ignored")
    (tmp_path / "script.py").write_text(SAVING_RARELY)
    path = analysis_file(tmp_path, f"steps = 1000000\nwalkers = 8\nchains = {workers}")
    checkpoints = [tmp_path / f"out/box.checkpoint{n + 1}.npz" for n in range(workers)]
    with started(tmp_path / "script.py", "run", path, "--workers", str(workers)) as process:
        while not all(map(os.path.exists, checkpoints)):
            assert process.poll() is None, process.stderr.read()
            time.sleep(0.05)
        time.sleep(0.5)
        children = psutil.Process(process.pid).children(recursive=True)
        send(process.pid, number)
        errors = process.communicate(timeout=60)[1].splitlines()
        psutil.wait_procs(children, timeout=1)
        assert all(map(has_ended, children)) and len(children) >= workers - 1
    lines = [line for line in errors if not line.startswith("note: ")]
    assert lines == [f"interrupted by {number.name}. Run the same command to carry on."]
    assert process.returncode == 128 + number and not list(tmp_path.glob("out/.*"))
    assert all(len(np.load(file)["points"]) > 1 for file in checkpoints)


def test_compiled_code_cannot_hold_a_signal_up():
    with started("-W", "ignore:--workers", "-c", STUCK) as process:
        worker = psutil.Process(int(process.stdout.readline()))
        time.sleep(0.2)
        process.terminate()
        (line,) = process.communicate(timeout=60)[1].splitlines()
        psutil.wait_procs([worker], timeout=1)
        assert has_ended(worker)
    assert process.returncode == 143 and line.startswith("interrupted by SIGTERM")
