"""What column names mean, and the units written beside them."""

import re

ALIASES = {
    **{
        axis: (axis, f"{axis}c", f"pos{axis}", f"{axis}pos", f"position{axis}", f"{axis}coord",
               f"centre{axis}", f"center{axis}", f"{axis}centre", f"{axis}center")
        for axis in "xyz"
    },
    **{f"v{axis}": (f"v{axis}", f"v{axis}c", f"vel{axis}", f"velocity{axis}") for axis in "xyz"},
    "radius": ("radius", "radii", "reff", "effectiveradius", "rvoid", "comovingradius", "rad", "r"),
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
    "nz": ("nbar", "nz", "n", "density", "numberdensity"),
    "z_middle": ("zcen", "zmid", "zcent", "zcentre", "zcenter", "zmean"),
    "z_low": ("zlow", "zlo", "zmin"),
    "z_high": ("zhigh", "zhi", "zmax"),
}  # fmt: skip
KNOWN = {alias for aliases in ALIASES.values() for alias in aliases} | {"id", "k", "pk"}
# Words that leave a name's meaning as it is: "centre RA" is an RA, and "max radius" is no radius.
_OWNERS = {"void", "halo", "subhalo", "group", "galaxy", "gal", "target", "object"}
_PLACES = _OWNERS | {"centre", "center", "cen", "barycentre", "barycenter", "comoving"}
_SEEN = {"obs", "observed", "spec", "true", "cosmo", "rsd", "phot", "photo", "cmb"}
EXTRA_WORDS = {
    **dict.fromkeys(("x", "y", "z", "vx", "vy", "vz"), _PLACES | {"real", "rsd"}),
    **dict.fromkeys(("ra", "dec", "redshift", "cz"), _PLACES | _SEEN),
    "radius": {"void", "mean", "average", "effective", "eff", "equivalent"},
    "mass": _OWNERS | {"total"},
}
_UNIT = (
    r"(?:h\S{0,5}\s?)?c?[kmg]?pc.*|deg(?:rees?)?|rad(?:ians?)?|km.*|c?m[/_ ](?:per_)?s(?:-1)?"
    r"|(?:1e\d+[\s_]?|10\^\d+[\s_]?)?(?:m_?sun|m_?sol|solmass).*"
)


def plain(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower())


def words(name: str) -> list[str]:
    """Of "centre RA", "WEIGHT_CP" or "GroupPos"."""
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())


def split_name(label: str) -> tuple[str, str]:
    """A column's name and its unit, from "x [Mpc/h]", "X(kpc/h)", "x_kpc_h" or "x(17)"."""
    label = re.sub(r"\(\d+\)$", "", label.strip()[:200])
    match = re.fullmatch(r"(.+?)\s*[\[(](.*)[\])]", label)
    match = match or re.fullmatch(rf"(.+?)[\s_/]+({_UNIT})", label, re.I)
    return (re.sub(r"[\s_]in$", "", match[1]), match[2].strip()) if match else (label, "")


def is_unit(text: str) -> bool:
    """Whether a word is surely a unit. An "m" or an "h" could as well be a name."""
    return bool(re.fullmatch(_UNIT, text.strip("[]() "), re.I))


def looks_like_weight(label: str) -> bool:
    parts = words(label)
    short = r"wt|wgt|wei|w(sys|fkp|cp|noz|tot|comp|zfail|star|see)\w*"
    if "weight" in label.lower().replace("weighted", ""):
        return True
    return parts[:1] == ["w"] or any(re.fullmatch(short, part) for part in parts)


def looks_shifted(label: str) -> bool:
    """Whether a coordinate is named as being in redshift space, as "Z_RSD" and "z_s" are."""
    name = plain(split_name(label)[0])
    if re.search("no(t|n)?rsd|withoutrsd|real", plain(label)):
        return False
    return bool(re.search("rsd|redshiftspace|zspace", plain(label)) or re.fullmatch("[xyz]s", name))


def looks_like_radius(label: str) -> bool:
    parts = words(label)
    short = r"r(eff|v|void|max|mean)?|size|diameter"
    return bool(re.search("radi(us|i)", label, re.I)) or any(re.fullmatch(short, p) for p in parts)
