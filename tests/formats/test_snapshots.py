"""Binary tracers: Gadget, HDF5, NumPy and FITS."""

import gzip
import pickle

import h5py
import numpy as np
import pytest
from astropy.table import Table
from helpers import gadget_bytes

import voidcosmo as vc

RNG = np.random.default_rng(0)
MATTER, GAS = RNG.uniform(0, 50, (200, 3)).astype("f4"), RNG.uniform(0, 50, (30, 3)).astype("f4")
KPC, MPC = 3.085678e21, 3.085678e24


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("labelled", [False, True])
@pytest.mark.parametrize("precision", ["f4", "f8"])
def test_gadget_in_pieces(tmp_path, order, labelled, precision):
    pieces = [{0: GAS}, *({1: part} for part in np.split(MATTER, 10))]
    for number, piece in enumerate(pieces):
        piece = {kind: points * 1000.0 for kind, points in piece.items()}
        (tmp_path / f"snap.{number}").write_bytes(
            gadget_bytes(piece, 50_000, order, labelled, precision, 11)
        )
    with pytest.warns(UserWarning, match="taken as kpc/h"):
        tracers = vc.read_tracers(tmp_path / "snap", velocities=True)
    np.testing.assert_allclose(tracers.positions, MATTER, rtol=1e-6)
    np.testing.assert_allclose(tracers.velocities, 100 / 1.5**0.5, rtol=1e-6)
    assert (tracers.box, tracers.redshift) == (50, 0.5)
    assert len(vc.read_tracers(tmp_path / "snap.3", particle_type=0, length_unit="kpc/h")) == 30
    (tmp_path / "snap.7").unlink()
    with pytest.raises(FileNotFoundError, match="snap.7"):
        vc.read_tracers(tmp_path / "snap.0")


def test_gadget_asks_for_what_it_does_not_state(tmp_path):
    (path := tmp_path / "snap").write_bytes(gzip.compress(gadget_bytes({0: GAS, 1: MATTER}, 0)))
    with pytest.raises(ValueError, match="length_unit"):
        vc.read_tracers(path)
    with pytest.raises(ValueError, match="no box size"):
        vc.read_tracers(path, length_unit="Mpc/h")
    np.testing.assert_array_equal(
        vc.read_tracers(path, length_unit="Mpc/h", box=50).positions, MATTER
    )


def test_a_gadget_header_that_promises_too_much_is_refused(tmp_path):
    raw = bytearray(gadget_bytes({1: MATTER}, 50))
    raw[8:12] = (2**31 - 1).to_bytes(4, "little")
    (tmp_path / "snap").write_bytes(raw)
    with pytest.raises(ValueError, match="snap, block POS.*header promises"):
        vc.read_tracers(tmp_path / "snap", length_unit="Mpc/h")


def snapshot(path, groups, coordinates, files=1):
    with h5py.File(path, "w") as file:
        file["PartType1/Coordinates"] = coordinates
        header = {
            "NumPart_ThisFile": [0, len(coordinates)],
            "NumFilesPerSnapshot": [files],
            "Redshift": [1.0],
        }
        for name, attributes in [("Header", header), *groups.items()]:
            (file[name] if name in file else file.create_group(name)).attrs.update(attributes)
    return path


@pytest.mark.parametrize(
    ("groups", "coordinates"),
    [
        ({"Header": {"BoxSize": 50_000.0, "UnitLength_in_cm": KPC}}, MATTER * 1000),
        ({"Header": {"BoxSize": 50.0}, "Parameters": {"UnitLength_in_cm": MPC}}, MATTER),
        (
            {
                "Header": {"BoxSize": 50.0},
                "PartType1/Coordinates": {"to_cgs": MPC, "h_scaling": -1},
            },
            MATTER,
        ),
        (
            {"Header": {"BoxSize": 50.0}, "Parameters": {"UnitLength_in_cm": MPC}},
            (MATTER / 50.0 * 2**32).astype("u4"),
        ),
        (
            {
                "Header": {"BoxSize": [50 / 0.7] * 3, "Code": b"SWIFT"},
                "Cosmology": {"h": [0.7]},
                "Units": {"Unit length in cgs (U_L)": [3.08567758e24]},
            },
            MATTER / 0.7,
        ),
    ],
    ids=["arepo", "gadget4", "gadget4-dataset", "gadget4-integers", "swift"],
)
def test_hdf5_units(tmp_path, groups, coordinates):
    for number, part in enumerate(np.split(coordinates, 2)):
        path = snapshot(tmp_path / f"snap.{number}.hdf5", groups, part, files=2)
    tracers = vc.read_tracers(path)
    np.testing.assert_allclose(tracers.positions, MATTER, rtol=1e-5)
    assert tracers.box == pytest.approx(50) and tracers.redshift == 1


@pytest.mark.parametrize("virtual", [False, True])
def test_hdf5_rows_that_were_never_written_are_refused(tmp_path, virtual):
    with h5py.File(path := tmp_path / "snap.hdf5", "w") as file:
        file.create_group("Header").attrs.update(BoxSize=50.0, UnitLength_in_cm=MPC)
        if virtual:
            layout = h5py.VirtualLayout((200, 3), "f4")
            layout[:] = h5py.VirtualSource("snap.0.hdf5", "PartType1/Coordinates", (200, 3))
            file.create_virtual_dataset("PartType1/Coordinates", layout)
        else:
            file.create_dataset("PartType1/Coordinates", (10**6, 3), "f4", chunks=(1000, 3))
    with pytest.raises(
        ValueError, match="snap.0.hdf5 is missing" if virtual else "promises more rows"
    ):
        vc.read_tracers(path)


def test_a_snapshot_too_large_for_memory_is_refused_at_once(tmp_path):
    with h5py.File(path := tmp_path / "snap.hdf5", "w") as file:
        file.create_group("Header").attrs.update(BoxSize=50.0, UnitLength_in_cm=MPC)
        file.create_dataset("PartType1/Coordinates", (10**12, 3), "f4", chunks=(1000, 3))
    for call in (
        lambda: vc.read_tracers(path),
        lambda: vc.Tracers(np.broadcast_to(1.0, (10**12, 3)), 50),
    ):
        with pytest.raises(ValueError, match="GB of memory.*subsample"):
            call()


def tables(folder):
    columns = {"Z": MATTER[:, 2], "id": np.arange(200), "Y": MATTER[:, 1], "X": MATTER[:, 0]}
    np.save(folder / "plain.npy", MATTER)
    np.save(folder / "named.npy", Table(columns).as_array())
    np.savez(folder / "vector.npz", positions=MATTER, box=50.0)
    np.savez_compressed(folder / "columns.npz", **columns)
    Table({k: v * 1000 for k, v in columns.items()}, units=dict.fromkeys("XYZ", "kpc")).write(
        folder / "table.fits"
    )
    snapshot(folder / "snap.hdf5", {"Header": {"BoxSize": 50.0, "UnitLength_in_cm": MPC}}, MATTER)
    (folder / "gadget").write_bytes(gadget_bytes({1: MATTER * 1000}, 50_000))
    return sorted(folder.iterdir())


@pytest.mark.filterwarnings("ignore:.*taken as kpc", "ignore:.*h has no effect")
def test_formats_are_known_by_content_and_refused_when_cut(tmp_path):
    for path in tables(tmp_path):
        raw, renamed = path.read_bytes(), tmp_path / "catalogue.txt"
        for content in (raw, gzip.compress(raw)):
            renamed.write_bytes(content)
            np.testing.assert_allclose(
                vc.read_tracers(renamed, box=50, h=1).positions, MATTER, rtol=1e-6
            )
            for share in (0.02, 0.3, 0.7):
                renamed.write_bytes(content[: int(share * len(content))])
                with pytest.raises(ValueError, match="catalogue.txt"):
                    vc.read_tracers(renamed, box=50, h=1)


def test_tables_from_python():
    named = Table({"Z": MATTER[:, 2], "x": MATTER[:, 0], "y": MATTER[:, 1]})
    for given in (named, named.as_array(), dict(named), MATTER.tolist()):
        np.testing.assert_array_equal(vc.Tracers(given, 50).positions, MATTER)


def test_pickles_are_never_loaded(tmp_path):
    np.save(tmp_path / "objects.npy", np.array([{}], object))
    (tmp_path / "mask.pickle").write_bytes(pickle.dumps(MATTER))
    for path in tmp_path.iterdir():
        with pytest.raises(ValueError, match="never loaded"):
            vc.read_tracers(path, box=50)


@pytest.mark.filterwarnings("ignore")
def test_fuzzed_binary_files_give_a_result_or_a_message(tmp_path):
    rng, path, refused = np.random.default_rng(1), tmp_path / "fuzzed", 0
    record = [
        (20, np.array([0, 8, 0, 0, 0], "<i4")),
        (36, np.zeros(9, "f4")),
        (4, np.zeros(1, "f4")),
        *[(64, np.arange(8.0) + 30)] * 3,
    ]
    corrfunc = b"".join(
        np.int32(n).tobytes() + values.tobytes() + np.int32(n).tobytes() for n, values in record
    )
    originals = [
        corrfunc,
        *(
            gadget_bytes({0: GAS[:3], 1: MATTER[:9]}, 50, order, labelled)
            for order in "<>"
            for labelled in (0, 1)
        ),
    ]
    for trial in range(1500):
        raw = np.frombuffer(originals[trial % 5], np.uint8).copy()
        raw[rng.integers(len(raw) if trial % 2 else 170, size=3)] = rng.choice(
            [0, 1, 127, 128, 255], 3
        )
        path.write_bytes(raw[: rng.integers(1, len(raw)) if trial % 7 == 0 else None].tobytes())
        try:
            assert len(vc.read_tracers(path, length_unit="Mpc/h"))
        except (ValueError, FileNotFoundError) as error:
            assert "fuzzed" in str(error)
            refused += 1
    assert 300 < refused < 1400
