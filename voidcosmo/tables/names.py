"""What column names mean, and the units written beside them."""

import re

ALIASES = {
    **{
        axis: (axis, f"{axis}c", f"pos{axis}", f"{axis}pos", f"position{axis}", f"{axis}coord",
               f"centre{axis}", f"center{axis}", f"{axis}centre", f"{axis}center")
        for axis in "xyz"
    },
    **{f"v{axis}": (f"v{axis}", f"v{axis}c", f"vel{axis}") for axis in "xyz"},
    "radius": ("radius", "radii", "reff", "effectiveradius", "rvoid", "rad", "r"),
    "weight": ("weight", "weights", "w", "wt"),
    "mass": ("mass", "mvir", "mhalo", "m200b", "m200c", "m200m", "m"),
    "parent": ("pid", "upid", "hosthalo"),
    "scale": ("scale",),
    "ra": ("ra", "raj2000", "rightascension"),
    "dec": ("dec", "dej2000", "decj2000", "declination"),
    "redshift": ("redshift", "zobs", "zspec", "zcmb"),
    "cz": ("cz",),
    "central_density": ("centraldensity", "centralden"),
    "contrast": ("contrast", "densitycontrast", "denscon", "densratio"),
    "input_index": ("inputindex",),
    "r_min": ("rmin", "rlow", "rlo", "lower", "low"),
    "r_max": ("rmax", "rhigh", "rhi", "upper", "high"),
    "count": ("count", "counts", "n", "number", "nvoids"),
    "nz": ("nz", "nbar", "n", "density"),
}  # fmt: skip
KNOWN = {alias for aliases in ALIASES.values() for alias in aliases} | {"id", "k", "pk"}
MPC_IN_CM = 3.085678e24
_PREFIXES = {"": 1e-6, "k": 1e-3, "m": 1.0, "g": 1e3}
_SUFFIX = re.compile(
    r"[\s_/]+((?:h\S{0,5}\s?)?c?[kmg]?pc.*|deg(?:rees?)?|rad(?:ians?)?|km.*)$", re.I
)


def plain(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower())


def split_name(label: str) -> tuple[str, str]:
    """A column's name and its unit, from "x [Mpc/h]", "X(kpc/h)", "x_kpc_h" or "x(17)"."""
    label = re.sub(r"\(\d+\)$", "", label.strip())
    if match := re.fullmatch(r"(.+?)\s*[\[(](.*)[\])]", label) or re.fullmatch(
        r"(.+?)" + _SUFFIX.pattern, label, re.I
    ):
        return match[1], match[2].strip()
    return label, ""


def is_unit(text: str) -> bool:
    return bool(_SUFFIX.fullmatch(" " + text.strip("[]() ")))


def length_factor(unit: str | float, h: float | None) -> float:
    """Mpc/h in one `unit`."""
    if not isinstance(unit, str):
        return unit
    text = re.sub(r"comoving|little|per|[^a-z]", "", unit.lower())
    match = re.fullmatch(r"(h?)c?([kmg]?)pc(h?)", text)
    if not match:
        raise ValueError(
            f"unknown length unit {unit!r}. Give length_unit (--length-unit) as Mpc/h or kpc/h."
        )
    if match[1] or match[3]:
        return _PREFIXES[match[2]]
    if h is None:
        raise ValueError(
            f"lengths are in {unit}, without h. Give h= (--h) to convert them, or "
            f"length_unit='{unit}/h' if that is what they are."
        )
    return _PREFIXES[match[2]] * h
