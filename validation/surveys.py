"""What does each of a survey's corrections do? Matter, whose voids are many, shows them best."""

import dataclasses
import json

import numpy as np
from fits import MAIN, markdown, posterior_of, pull_cells, pull_heads, recover
from suite import COUNTS, HELD_OUT, Run

import voidcosmo as vc
from voidcosmo.catalogues.record import Record
from voidcosmo.geometry.region import Region, tuples
from voidcosmo.likelihood.priors import middle


def whole_shells(region: Region) -> dict:
    return {"usable": tuples(np.repeat(np.array(region.usable)[:, :1], len(region.radii), axis=1))}


def one_shell(region: Region) -> dict:
    volumes = np.array(region.usable)[:, 0]
    means = {
        name: (np.average(getattr(region, name), weights=volumes),)
        for name in ("redshifts", "densities")
    }
    return means | {"usable": tuples(np.sum(region.usable, axis=0, keepdims=True))}


# Each variant: the footprint that it was cleaned with, and what it changes in the record.
VARIANTS = {
    "all corrections": ("mask", lambda region: {}),
    "no Alcock–Paczyński": ("mask", lambda region: {"fiducial": None}),
    "no redshift-space term": ("mask", lambda region: {"redshift_space": False}),
    "one redshift and density": ("mask", one_shell),
    "holes ignored": ("no holes", lambda region: {}),
    "whole volume for every radius": ("mask", whole_shells),
}


def sample_of(run: Run, variant: str) -> vc.Sample:
    footprint, change = VARIANTS[variant]
    stored = json.loads((COUNTS / f"{run.name}.survey.json").read_text())["matter"][footprint]
    record, z = Record.from_dict(stored["record"]), np.array(stored["redshifts"])
    region = dataclasses.replace(record.region, **change(record.region))
    record = dataclasses.replace(record, region=region)
    return vc.Sample(
        vc.Voids(None, stored["radii"], ra=0 * z, dec=0 * z, redshift=z, record=record), 1
    )


def row(variant: str) -> list[str]:
    fits, found, expected = [], 0.0, 0.0
    for run in HELD_OUT:
        sample = sample_of(run, variant)
        posterior = posterior_of(sample)
        fits.append(recover(run.name, {name: getattr(run, name) for name in MAIN}, posterior))
        truth = [getattr(run, name, middle(prior)) for name, prior in posterior.priors.items()]
        found += sample.counts.sum()
        expected += posterior.likelihood.expected(*posterior.at(np.array([truth]))).counts.sum()
    return [variant, f"{found / expected:.3f} ± {found**0.5 / expected:.3f}", *pull_cells(fits)]


def tables() -> dict[str, str]:
    heads = ["Mock survey of matter", "Voids / model at the truth", *pull_heads()]
    return {"surveys": markdown(heads, [row(variant) for variant in VARIANTS])}
