"""An edited catalogue of ours either loads and can be counted, or gives a short error."""

import json
from typing import get_args

import numpy as np
import pytest
from helpers import DATA

import voidcosmo as vc
from voidcosmo.catalogues.record import OverlapRule
from voidcosmo.cleaning.overlap import RULES

BOX = vc.read_voids(DATA / "voids_v1.txt")
SURVEY = vc.read_voids(DATA / "voids_survey_v1.txt")
STRANGE = [
    None,
    "",
    "x",
    True,
    -1,
    0,
    1e300,
    float("nan"),
    10**400,
    [],
    [[]],
    [1, "x"],
    {},
    {"a": 1},
]


def places(value):
    if isinstance(value, dict | list):
        for key in list(value) if isinstance(value, dict) else range(len(value)):
            yield value, key
            yield from places(value[key])


def is_refused(path):
    try:
        voids = vc.read_voids(path)
        if voids.record is not None:
            vc.Sample(voids, b=2, model="vdn")
    except ValueError as error:
        assert str(error).startswith(str(path)) and len(str(error)) < len(str(path)) + 300
        return True
    return False


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("voids", [BOX, SURVEY], ids=["box", "survey"])
def test_random_edits(tmp_path, voids):
    vc.write_voids(path := tmp_path / "cleaned.txt", voids)
    assert vc.read_voids(path).record == voids.record
    before, key, rest = path.read_text().partition("# voidrec ")
    line, _, rows = rest.partition("\n")
    rng, refused = np.random.default_rng(0), 0
    for trial in range(240):
        if trial % 2:
            at = rng.integers(len(line))
            edited = line[:at] + rng.choice(list('0-9e.,"[]{}x ')) + line[at + rng.integers(2) :]
        else:
            found = list(places(stored := json.loads(line)))
            parent, name = found[rng.integers(len(found))]
            parent[name] = STRANGE[rng.integers(len(STRANGE))]
            if trial % 10 == 0:
                del parent[name]
            edited = json.dumps(stored)
        path.write_text(f"{before}{key}{edited}\n{rows}")
        refused += is_refused(path)
    assert 170 < refused < 240


def test_a_surveys_record_of_version_1():
    region = SURVEY.record.region
    assert region.fiducial == {"omegam": 0.3} and len(region.usable) == len(region.densities) == 2
    assert region.redshift_edges[::2] == pytest.approx((0.1, 0.15))


def test_a_deeply_nested_record(tmp_path):
    text = (
        (DATA / "voids_v1.txt").read_text().replace('"started": 14', '"started": ' + "[" * 50_000)
    )
    (tmp_path / "deep.txt").write_text(text)
    with pytest.raises(ValueError, match="deep.txt: its entries nest"):
        vc.read_voids(tmp_path / "deep.txt")


def test_the_format_knows_every_overlap_rule():
    assert set(get_args(OverlapRule)) == set(RULES)


@pytest.mark.parametrize("suffix", ["txt", "hdf5", "fits"])
def test_a_record_of_version_3_holds_the_audit(suffix):
    voids = vc.read_voids(DATA / f"voids_v3.{suffix}")
    np.testing.assert_array_equal(voids.radii, np.loadtxt(DATA / "voids_v3.txt")[:, 3])
    (finding,), (chart,) = voids.record.findings, voids.record.maps
    assert finding.kind == "empty" and finding.message.startswith("2.5% of the box")
    assert chart.percent == ((104, 0, -1), (98, 101, 97)) and chart.marks == ((30, 60, 0, 50),)
    assert voids.record.weights == "W1 × W2"
    assert BOX.record.findings == BOX.record.maps == ()
