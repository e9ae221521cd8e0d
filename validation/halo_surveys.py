"""The mock surveys of halo galaxies, through `voidcosmo run`."""

import contextlib
import io
import json
import tempfile
from pathlib import Path

import numpy as np
from fits import PRIORS, Fit
from haloes.boxes import FIXED, SURVEYED, HaloBox
from haloes.stored import SURVEYS
from recovery import FREE_BIAS, measured_bias

import voidcosmo as vc
from voidcosmo.cli import main as voidcosmo
from voidcosmo.likelihood.likelihood import Likelihood


def _flat(prior: vc.Uniform) -> str:
    return f"{{ min = {prior.min}, max = {prior.max} }}"


def fit_survey(box: HaloBox, turn: int, joint: bool) -> Fit:
    voids = SURVEYS / f"{box.name}_{turn}.txt"
    known = json.loads(voids.with_suffix(".truth.json").read_text())
    (prediction,) = Likelihood([vc.Sample(vc.read_voids(voids), 2)]).predictions
    b = known["b"] + known["b_slope"] * (prediction.redshift - known["z"])
    prior = measured_bias(b, np.random.default_rng([box.seed, turn]))
    lines = [
        "[cosmology]",
        *(f"{name} = {_flat(flat)}" for name, flat in PRIORS.items()),
        *(f"{name} = {value}" for name, value in FIXED.items()),
        "[[sample]]",
        f"cleaned = {json.dumps(str(voids))}",
        f"b_slope = {known['b_slope']}",
        f"b = {_flat(FREE_BIAS)}\ncorrelation = true"
        if joint
        else f"b = {{ mean = {prior.mean}, sd = {prior.sd} }}",
    ]
    with tempfile.TemporaryDirectory() as scratch, contextlib.redirect_stdout(io.StringIO()):
        (path := Path(scratch) / "survey.toml").write_text("\n".join(lines) + "\n")
        if voidcosmo(["run", str(path)]):
            raise SystemExit(1)
        found = vc.load(Path(scratch) / "chains" / "survey").constraints
    truth = {"omegam": box.omegam, "sigma8": box.sigma8} | ({"b": b} if joint else {})
    return Fit(
        box.name, {k: (value, found[k]["mean"], found[k]["sd"]) for k, value in truth.items()}
    )


def fits(joint: bool) -> list[Fit]:
    return [fit_survey(box, turn, joint) for box in SURVEYED for turn in range(3)]
