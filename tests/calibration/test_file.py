"""A calibration's file opens whole, or is refused in a line."""

import copy
import json
from collections import Counter

import numpy as np
import pytest
from helpers import DATA, PRIORS, galaxy_counts

import voidcosmo as vc

JUNK = [None, "x", -1, 0, 1e300, float("nan"), [], {}, [[1, 2], [3]], True]


def numbers(entries):
    if isinstance(entries, dict | list):
        parts = entries.values() if isinstance(entries, dict) else entries
        return [value for part in parts for value in numbers(part)]
    return [entries] if isinstance(entries, int | float) else []


@pytest.mark.parametrize("version", [1, 2, 3])
def test_each_version_opens_whole_and_loses_nothing_when_saved(version, tmp_path):
    stored = json.loads((DATA / f"calibration_v{version}.json").read_text())
    vc.Calibration.load(DATA / f"calibration_v{version}.json").save(tmp_path / "again.json")
    again = json.loads((tmp_path / "again.json").read_text())
    assert stored.pop("version") == version
    for key, value in stored.items():
        # These gain entries, or spell their variables out.
        if key in ("multiplicity", "monopole", "quadrupole", "matter"):
            assert not Counter(numbers(value)) - Counter(numbers(again[key]))
        else:
            assert again[key] == value
    if version < 3:
        form = vc.Calibration.load(tmp_path / "again.json").multiplicity
        assert list(form.terms) == stored["multiplicity"]["terms"]
        assert list(form.coefficients) == stored["multiplicity"]["coefficients"]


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
