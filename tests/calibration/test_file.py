"""A calibration's file opens whole, or is refused in a line."""

import copy
import json

import numpy as np
import pytest
from helpers import DATA, PRIORS, galaxy_counts

import voidcosmo as vc

JUNK = [None, "x", -1, 0, 1e300, float("nan"), [], {}, [[1, 2], [3]], True]


OF_COUNTS = {"n": "nu", "q": "shot_share", "d": "linear_contrast", "s": "slope", "f": "bias"}
OF_QUADRUPOLE = {
    "Q": "kaiser_ratio", "c": "clustering", "m": "sigma", "t": "threshold", "p": "tracers",
    "r": "radius", "e": "stretch",
}  # fmt: skip


def spelt_out(polynomial, names):
    """As version 3 has it, where older ones have a letter for each variable."""
    keys = {"terms": "products", "spans": "ranges", "weights": "compression"}
    entries = {keys.get(key, key): value for key, value in polynomial.items()}
    entries["products"] = [[names[letter] for letter in term] for term in entries["products"]]
    for key in {"ranges", "valid"} & set(entries):
        entries[key] = {names[letter]: ends for letter, ends in entries[key].items()}
    return entries


def assert_kept(stored, again):
    for key, value in stored.items():
        if key == "matter" and value:
            assert_kept(value, again[key])
        elif key in ("multiplicity", "quadrupole") and value:
            expected = spelt_out(value, OF_COUNTS if key == "multiplicity" else OF_QUADRUPOLE)
            assert {name: again[key][name] for name in expected} == expected
        else:
            assert again[key] == value


@pytest.mark.parametrize("version", [1, 2])
def test_each_version_opens_whole_and_loses_nothing_when_saved(version, tmp_path):
    stored = json.loads((DATA / f"calibration_v{version}.json").read_text())
    vc.Calibration.load(DATA / f"calibration_v{version}.json").save(tmp_path / "again.json")
    assert stored.pop("version") == version
    assert_kept(stored, json.loads((tmp_path / "again.json").read_text()))


def test_version_1_keeps_its_relation_its_bins_and_poissons_law():
    old = vc.Calibration.load(DATA / "calibration_v1.json")
    assert (old.offset, old.least_separations, old.scatter, old.for_tracers(True)) == (
        1,
        3,
        None,
        old,
    )
    assert vc.Sample(galaxy_counts(), 2, calibration=old).noise_name == "poisson"


def damage(stored, rng):
    """Replace or remove one entry, at any depth."""
    parent = stored
    while True:
        key = (
            list(parent)[rng.integers(len(parent))]
            if isinstance(parent, dict)
            else rng.integers(len(parent))
        )
        if not (isinstance(parent[key], dict | list) and parent[key]) or rng.random() < 0.2:
            break
        parent = parent[key]
    if rng.random() < 0.2:
        del parent[key]
    else:
        parent[key] = JUNK[rng.integers(len(JUNK))]


@pytest.mark.parametrize("version", [1, 2])
def test_a_damaged_file_is_refused_by_name_or_still_works(version, tmp_path):
    whole, rng = (
        json.loads((DATA / f"calibration_v{version}.json").read_text()),
        np.random.default_rng(0),
    )
    refused, path = 0, tmp_path / "damaged.json"
    for _ in range(150):
        damage(stored := copy.deepcopy(whole), rng)
        path.write_text(json.dumps(stored))
        try:
            calibration = vc.Calibration.load(path)
        except ValueError as error:
            assert "damaged.json" in str(error) and "\n" not in str(error)
            refused += 1
        else:
            assert vc.Analysis(PRIORS, vc.Sample(galaxy_counts(), 2, calibration=calibration)).names
    assert refused > 75
