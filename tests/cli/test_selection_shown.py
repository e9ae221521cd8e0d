"""Every command that reads tracers says when they do not fill their volume."""

from pathlib import Path

import numpy as np
from helpers import COSMOLOGY_TOML

WARNING = "warning [selection]"


def test_a_missing_slab_is_reported_by_each_command(tmp_path, monkeypatch, cli):
    monkeypatch.chdir(tmp_path)
    points = np.random.default_rng(0).random((30_000, 3)) * 400
    np.save("gap.npy", points[np.abs(points[:, 0] - 200) > 40])
    np.save("sound.npy", points)
    flags = ["--box", 400, "--out"]
    assert WARNING not in cli("clean", "--tracers", "sound.npy", *flags, "sound.txt")
    assert WARNING in cli("clean", "--tracers", "gap.npy", *flags, "gap.txt", "--plots")
    assert Path("gap.selection.png").exists()
    each = ["clean", "--each", "--tracers", "*.npy", *flags, "voids"]
    assert f"{WARNING}: gap.npy" in cli(*each)
    assert "gap.voids.txt has a selection warning" in cli(*each)
    sample = 'tracers = "gap.npy"\nbox = 400\nredshift = 0.5\nb = 2'
    Path("a.toml").write_text(f"{COSMOLOGY_TOML}[[sample]]\n{sample}")
    assert WARNING in cli("check", "--quick", "a.toml") and WARNING in cli("check", "a.toml")
