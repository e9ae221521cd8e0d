"""Units as they are written, wherever they are written."""

import numpy as np
import pytest

import voidcosmo as vc
from voidcosmo.formats.counts import read_counts
from voidcosmo.formats.power import read_power
from voidcosmo.tables.units import LENGTH, MASS, POWER, VELOCITY, WAVENUMBER, factor_of

pytestmark = pytest.mark.filterwarnings("error::voidcosmo.support.checks.Notice")
SPELLINGS = {
    (LENGTH, 1): "Mpc/h|Mpc h-1|h^-1 Mpc|h⁻¹Mpc|$h^{-1}\\,\\mathrm{Mpc}$|Mpc / littleh|Mpc_h|Mpch|"
    "hMpc|h-1Mpc|cMpc/h|comoving Mpc/h|Mpc/h (comoving)|Mpc per h|Mpccm/h|1000 kpc/h|Mpc h**-1|"
    "Mpc h^(-1)|hinv Mpc|littleh-1 Mpc|Mpc.h-1",
    (LENGTH, 0.7e-3): "kpc|ckpc|kiloparsecs|10^3 pc|10+3pc",
    (VELOCITY, 1): "km/s|km s-1|km / s|km_s|kms|km s^-1|km/sec|km.s**-1",
    (VELOCITY, 1e-3): "m/s|m s-1|m_s|100 cm/s",
    (MASS, 1e10): "1e10 Msun/h|10^10 M_sun/h|10**10 solMass / littleh|1e+10 solMass h-1|10¹⁰ M☉/h",
    (MASS, 0.7): "Msun|solMass|M_\\odot|solar masses",
    (WAVENUMBER, 1): "h/Mpc|h Mpc-1|h Mpc^-1",
    (WAVENUMBER, 1 / 0.7): "1/Mpc|Mpc-1|Mpc^{-1}|1 / Mpc",
    (POWER, 1): "(Mpc/h)^3|Mpc^3/h^3|h^-3 Mpc^3|(Mpc/h)³|Mpc3 / littleh3|(h^-1 Mpc)**3",
    (POWER, 0.343): "Mpc^3|Mpc3|Mpc**3",
}


def test_spellings():
    for (quantity, factor), spellings in SPELLINGS.items():
        for text in spellings.split("|"):
            assert factor_of(quantity, text, 0.7) == pytest.approx(factor), text


@pytest.mark.parametrize(
    "text", ["furlong", "km/s", "pkpc", "physical Mpc", "Mpc^2", "(Mpc", "0 Mpc"]
)
def test_what_is_no_comoving_length_is_refused(text):
    with pytest.raises(ValueError, match="unknown length unit"):
        factor_of(LENGTH, text, 0.7)


def read(tmp_path, header, row="1 2 3 4 5 6", **options):
    (path := tmp_path / "a.txt").write_text(f"{header}\n{row}\n")
    return vc.read_tracers(path, box=5000, velocities=True, **options)


@pytest.mark.parametrize(
    ("header", "length", "speed"),
    [
        ("# positions in kpc/h, velocities in m/s\n# x y z vx vy vz", 1e-3, 1e-3),
        ("# Units: Gpc/h, km/s\nx y z vx vy vz", 1e3, 1),
        ("# length_unit = kpc/h\n# velocity unit: cm/s\nx y z vx vy vz", 1e-3, 1e-5),
        ("# x y z vx vy vz (kpc/h, m/s)", 1e-3, 1e-3),
        ("# x y z [kpc/h] vx vy vz [m/s]", 1e-3, 1e-3),
        ("x y z vx vy vz\nkpc/h kpc/h kpc/h m/s m/s m/s", 1e-3, 1e-3),
        ("x_kpc_h y_kpc_h z_kpc_h vx_m_s vy_m_s vz_m_s", 1e-3, 1e-3),
        ("# 1 x [kpc/h]\n# 2 y [kpc/h]\n# 3 z [kpc/h]\n# 4 vx [m/s]\n# 5 vy\n# 6 vz", 1e-3, 1e-3),
        ("# h = 0.5\nx[Mpc] y z vx vy vz", 0.5, 1),
        ("# x, y, z in h^-1 kpc, vx, vy, vz in m/s", 1e-3, 1e-3),
        ("# kpc/h\n# x y z u v w", 1e-3, 1),
        ("# positions in a 1 Gpc/h box; softening length in kpc/h\nx y z vx vy vz", 1, 1),
        ("# Positions within 5 Mpc. Units: radii in kpc/h\nx y z vx vy vz", 1, 1),
        ("# positions in redshift space\nx y z vx vy vz", 1, 1),
    ],
)
def test_units_in_a_text_header(tmp_path, header, length, speed):
    tracers = read(tmp_path, header)
    np.testing.assert_allclose(tracers.positions[0], np.array([1, 2, 3]) * length)
    np.testing.assert_allclose(tracers.velocities[0], np.array([4, 5, 6]) * speed)


@pytest.mark.parametrize(
    ("header", "message"),
    [
        ("# coordinates are in Mpc\nx y z vx vy vz", "without h"),
        ("# positions in physical kpc/h\nx y z vx vy vz", "unknown length unit 'physical kpc/h'"),
        ("# Units: light years\nx y z vx vy vz", "unknown length unit 'light years'"),
        ("# length unit: furlong\nx y z vx vy vz", "unknown length unit 'furlong'"),
        ("x y z vx[knots] vy[knots] vz[knots]", "unknown velocity unit 'knots'"),
        ("x y z vx vy vz\nly ly ly km/s km/s km/s", "unknown length unit 'ly'"),
    ],
)
def test_a_stated_unit_is_never_passed_over(tmp_path, header, message):
    with pytest.raises(ValueError, match=message):
        read(tmp_path, header)


def test_options_without_effect_get_a_note(tmp_path):
    with pytest.warns(UserWarning, match="h has no effect"):
        read(tmp_path, "x y z vx vy vz", h=0.7)
    with pytest.warns(UserWarning, match="table='a' has no effect"):
        read(tmp_path, "x y z vx vy vz", table="a")
    with pytest.warns(UserWarning, match="overrides the file's own unit, kpc/h"):
        read(tmp_path, "x[kpc/h] y z vx vy vz", length_unit="Mpc/h")
    (path := tmp_path / "sky.txt").write_text("ra dec z\n1 2 0.5\n")
    with pytest.warns(UserWarning, match="box, length_unit have no effect"):
        vc.read_tracers(path, box=5, length_unit="kpc/h")


@pytest.mark.parametrize(
    ("unit", "masses", "options", "note"),
    [
        ("1e10 Msun/h", (90, 110), {"min_mass": 1e12}, None),
        ("1e10 Msun/h", (90, 110), {"min_mass": 100}, "in the file's unit"),
        ("Msun", (1.3e12, 1.5e12), {"min_mass": 1e12, "h": 0.7}, "is in Msun/h"),
        ("Msun", (0.9e12, 1.1e12), {"min_mass": 1e12}, "give h="),
        ("log10 Msun/h", (11.9, 12.1), {"min_mass": 1e12}, None),
    ],
)
def test_masses(tmp_path, recwarn, unit, masses, options, note):
    (path := tmp_path / "a.csv").write_text(
        "x,y,z,mass [{}]\n1,1,1,{}\n2,2,2,{}\n".format(unit, *masses)
    )
    assert vc.read_tracers(path, box=5, **options).positions.tolist() == [[2, 2, 2]]
    assert [note in str(caught.message) for caught in recwarn] == [True] * bool(note)


@pytest.mark.parametrize(
    ("header", "h"),
    [
        ("# k [1/Mpc] P [Mpc^3]", 0.5),
        ("# k in Mpc^-1, P(k) in Mpc^3", 0.5),
        ("k_1/Mpc,P(k) [Mpc3]".replace("_", " [").replace(",", "],"), 0.5),
        ("# k/h P", 1),
        ("# k P(k)", 1),
        ("# k_h_Mpc P(linear)", 1),
        ("# for k=1e-5 to 10 h/Mpc,\n# 1:k (h/Mpc) 2:P (Mpc/h)^3", 1),
        ("# k [h/Mpc] P(k) [(Mpc/h)^3]", 1),
    ],
)
def test_power(tmp_path, header, h):
    (path := tmp_path / "p.txt").write_text(
        header + "\n1 8\n2 16\n".replace(" ", "," if header[0] == "k" else " ")
    )
    np.testing.assert_allclose(read_power(path, 0.5), [[1 / h, 2 / h], [8 * h**3, 16 * h**3]])


def test_counts(tmp_path):
    (path := tmp_path / "n.txt").write_text("# radii in Mpc\n10 20 5\n20 30 2\n")
    assert read_counts(path, h=0.5)[0].tolist() == [5, 10, 15]
