"""A sample of each version of each of our formats, which every release must open."""

import json

import numpy as np
import pytest
from helpers import DATA, PRIORS, ROOT, made_up_counts

import voidcosmo as vc
from voidcosmo.inference.runs.summary import read_summary
from voidcosmo.inference.sampling.checkpoint import Chain
from voidcosmo.support.files import to_json


@pytest.mark.parametrize("suffix", ["txt", "hdf5", "fits"])
def test_voids_1(suffix):
    voids, rows = vc.read_voids(DATA / f"voids_v1.{suffix}"), np.loadtxt(DATA / "voids_v1.txt")
    columns = (voids.centres, voids.radii, voids.central_density, voids.contrast, voids.input_index)
    np.testing.assert_array_equal(np.column_stack(columns), rows)
    assert voids.record.threshold == -0.7 and voids.record.region.redshifts == (0.5,)
    assert voids.record.region.box.size == (100, 100, 100)


def test_voids_1_keep_the_limits_of_their_cleaning(tmp_path):
    text = (DATA / "voids_v1.txt").read_text().replace('"periodic": true', '"periodic": false')
    text = text.replace('"contained": 4, "above-r-max": 0', '"contained": 2, "above-r-max": 2')
    (tmp_path / "old.txt").write_text(text)
    vc.write_voids(tmp_path / "again.txt", vc.read_voids(tmp_path / "old.txt"))
    for name in ("old.txt", "again.txt"):
        record = vc.read_voids(tmp_path / name).record
        assert (record.least_separations, record.refilled) == (3, 2)
        assert record.region.usable_volume(np.array(10.0)) == 80**3


@pytest.mark.parametrize("suffix", ["txt", "hdf5", "fits"])
def test_voids_2(suffix):
    voids, rows = vc.read_voids(DATA / f"voids_v2.{suffix}"), np.loadtxt(DATA / "voids_v2.txt")
    columns = (voids.centres, voids.radii, voids.central_density, voids.contrast, voids.input_index)
    np.testing.assert_array_equal(np.column_stack(columns), rows)
    assert (voids.record.least_separations, voids.record.refilled) == (2, 0)
    assert voids.record.region.usable_volume(np.array(10.0)) == 72**3


def test_calibration_1(tmp_path):
    calibration = vc.Calibration.load(DATA / "calibration_v1.json")
    analysis = vc.Analysis(PRIORS, vc.Sample(made_up_counts(b=1.8), 2, calibration=calibration))
    assert analysis.priors["s"].mean == pytest.approx(0.816, abs=1e-3)
    assert analysis.log_likelihood([0.3, 0.8, 0.8]) > analysis.log_likelihood([0.3, 0.9, 0.8])
    calibration.save(tmp_path / "again.json")
    old = json.loads((DATA / "calibration_v1.json").read_text())
    again = vc.Calibration.load(tmp_path / "again.json")
    form = again.multiplicity
    kept = {key: getattr(again, key) for key in set(old) - {"format", "version", "multiplicity"}}
    kept["multiplicity"] = {key: getattr(form, key) for key in old["multiplicity"]}
    assert json.loads(to_json(kept)) == {key: old[key] for key in kept}
    (tmp_path / "cut.json").write_text((DATA / "calibration_v1.json").read_text()[:900])
    with pytest.raises(ValueError, match="cut.json: not a whole"):
        vc.Calibration.load(tmp_path / "cut.json")


def test_calibration_3(tmp_path):
    calibration = vc.Calibration.load(DATA / "calibration_v3.json")
    assert (
        list(calibration.multipoles) == ["monopole", "quadrupole"] and calibration.matter.monopole
    )
    assert calibration.growth_law == "true" and calibration.open_bin == 12 and calibration.coupling
    calibration.save(tmp_path / "again.json")
    old, new = (
        json.loads(p.read_text()) for p in (DATA / "calibration_v3.json", tmp_path / "again.json")
    )
    for model in (new["monopole"], new["quadrupole"], new["matter"]["monopole"]):
        assert model.pop("dense_inflation") == 1  # The default of an entry that the sample lacks.
    assert {key: new[key] for key in old} == old | {"version": new["version"]}
    old["coupling"]["chance"]["monopole"].pop()
    (tmp_path / "cut.json").write_text(json.dumps(old))
    with pytest.raises(ValueError, match="cut.json.*damaged.*coupling.chance"):
        vc.Calibration.load(tmp_path / "cut.json")


def test_checkpoint_1():
    path = DATA / "checkpoint_v1.npz"
    chain = Chain.load(path)
    assert chain.points.shape == (6, 8, 3)
    np.random.RandomState().set_state(chain.random)


def test_summary_1_and_chains():
    summary = read_summary(DATA / "summary_v1.json")
    assert vc.plots.counts(vc.Result(None, summary)).axes[0].get_ylabel() == "voids in bin"
    assert r"\sigma_8" in vc.plots.latex_table(ROOT / "chains/reference")


def test_a_correlation_whose_region_contradicts_itself_is_refused(tmp_path):
    stored = json.loads((DATA / "correlation_v1.json").read_text())
    stored["region"]["densities"] *= 2
    (tmp_path / "damaged.json").write_text(json.dumps(stored))
    with pytest.raises(ValueError, match="damaged.json.*damaged: its"):
        vc.Correlation.load(tmp_path / "damaged.json")
