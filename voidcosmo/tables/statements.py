"""What a file says of its units and its box, in a remark or in keyed metadata."""

import re
from collections.abc import Iterable, Mapping

import numpy as np

from ..support.checks import Array
from .names import is_unit, plain
from .table import Table
from .units import LENGTH, MASS, MPC_IN_CM, VELOCITY, degrees_in, find_unit, parse_unit

LONGEST_REMARK, MOST_REMARKS = 400, 300
_SUBJECTS = {
    "length": r"positions?|pos|lengths?|coordinates?|coords?|cent(?:re|er)s?|distances?|xyz",
    "radius": r"radius|radii",
    "velocity": r"velocit(?:y|ies)|vel|speeds?",
    "mass": r"mass(?:es)?",
    "angle": r"angles?|radec",
    "all": r"units?",
    # Of other things, whose units are not those of the columns.
    "other": r"box\s?(?:size|length|side)?|softening|linking|resolution|smoothing|particle\smass",
}
_SUBJECT = re.compile("|".join(rf"\b(?P<{k}>{words})\b" for k, words in _SUBJECTS.items()), re.I)
_TRIPLES = {r"\bx\W+y\W+(and )?z\b": "xyz", r"\bvx\W+vy\W+(and )?vz\b": "vel"}
_QUANTITIES = {"length": LENGTH, "radius": LENGTH, "velocity": VELOCITY, "mass": MASS}
# Units of length that are not comoving, or that only their author can convert.
_FOREIGN = re.compile(
    r"\b((physical|proper) [kmg]?pc\S*|p[km]pc\S*|[kmg]?pc\S* \(?(physical|proper)\b\)?"
    r"|light.?years?|[kmg]ly\b)",
    re.I,
)
_KEYS = {
    "length": "lengthunit lunit unitlength posunit positionunit coordunit coordinateunit distunit",
    "radius": "radiusunit",
    "velocity": "velocityunit vunit velunit unitvelocity",
    "mass": "massunit munit unitmass",
    "box": "boxunit boxsizeunit",
    "all": "unit",
}
_KINDS = {key + s: kind for kind, keys in _KEYS.items() for key in keys.split() for s in ("", "s")}


def as_text(value: object) -> str | None:
    """Metadata that is text, in whichever way the format holds it."""
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.item()
    if isinstance(value, bytes):
        return value.decode("utf-8", "replace").strip()
    return value.strip() if isinstance(value, str) else None


def as_floats(value: object) -> Array | None:
    """Metadata that is a few finite numbers."""
    if isinstance(value, list | tuple) and not all(np.isscalar(item) for item in value):
        return None
    try:
        numbers = np.asarray(as_text(value) or value, float).ravel()
    except (TypeError, ValueError, OverflowError):
        return None
    return numbers if 0 < numbers.size <= 3 and np.isfinite(numbers).all() else None


def as_float(value: object) -> float | None:
    numbers = as_floats(value)
    return float(numbers[0]) if numbers is not None and numbers.size == 1 else None


def megaparsecs(centimetres: float) -> float:
    """Codes differ in the fifth digit of a parsec."""
    if not 0 < centimetres < np.inf:
        raise ValueError(f"its unit of length, {centimetres:g} cm, is impossible. Mend the header.")
    value = centimetres / MPC_IN_CM
    nearest = 10.0 ** round(np.log10(value))
    return nearest if abs(value / nearest - 1) < 1e-3 else value


def _state(table: Table, kind: str, unit: str | float, where: str) -> None:
    if kind == "box":
        table.box_unit = str(unit)
    elif kind == "length":
        table.unit, table.reasons["unit"] = unit, f"stated {where}"
    else:
        table.other_units[kind] = unit


def _is_meant(unit: str, clause: str, called_unit: bool) -> bool:
    """In "positions within 5 Mpc" and "positions and m", there is no unit."""
    introduced = re.search(rf"(^|\bin|\bof|[:=\[(])\s*{re.escape(unit)}", clause)
    if unit[0].isdigit():
        return called_unit or bool(introduced and re.match(r"1e|10[\^*]", unit))
    return is_unit(unit) or bool(introduced and (called_unit or introduced[1]))


def _units_in(clause: str, subjects: list[str]) -> dict[str, str]:
    """The units that a clause gives to its subjects."""
    if subjects[0] == "other":
        return {}
    kinds = [kind for kind in subjects if kind != "all"] or ["length", "velocity", "mass"]
    found = {}
    for kind in kinds:
        if kind == "angle":
            if re.search(r"\brad(ians?)?\b", clause, re.I):
                found[kind] = "rad"
        elif kind in ("length", "radius") and (foreign := _FOREIGN.search(clause)):
            found[kind] = foreign[0]
        elif kind != "other":
            unit = find_unit(_QUANTITIES[kind], clause)
            if unit and _is_meant(unit, clause, called_unit="all" in subjects):
                found[kind] = unit
    # Where it is plainly a unit, one that we do not know must not pass unseen.
    lone = re.fullmatch(r"\s*(?:[:=]|of)\s*([A-Za-z/]+)[\s.]*", clause)
    if lone and not found and "all" in subjects and kinds[0] in _QUANTITIES:
        known = parse_unit(lone[1]) or degrees_in(lone[1])
        return {} if known else {kinds[0]: lone[1]}
    return found


def take_remarks(table: Table, lines: Iterable[str]) -> None:
    """Take up such as "positions in kpc/h; velocities in m/s"."""
    for line in [line for line in lines if len(line) <= LONGEST_REMARK][:MOST_REMARKS]:
        text = re.sub(r"\bra\W+(and )?dec\b", "radec", line.replace("_unit", " unit"), flags=re.I)
        for pattern, word in _TRIPLES.items():
            text = re.sub(pattern, word, text, flags=re.I)
        if is_unit(re.sub(r"^\W*(all )?(in )?", "", text, flags=re.I)):
            text = f"units {text.lstrip('#%/! ')}"
        if stated_h := re.search(r"(?:^|[\s#,;(])h\s*=\s*(0\.[2-9]\d*)", text):
            table.h = float(stated_h[1])
        matches = list(_SUBJECT.finditer(text))
        subjects: list[str] = []
        for match, after in zip(matches, [*matches[1:], None], strict=False):
            clause = text[match.end() : after.start() if after else None]
            subjects.append(str(match.lastgroup))
            # "Positions and radii in kpc/h" has two subjects.
            if after and re.fullmatch(r"[\W]*(and|(are )?in|of)?\W*", clause, re.I):
                continue
            stated = _units_in(re.split(r"[;.]\s", clause)[0][:80], subjects)
            for kind, unit in stated.items():
                _state(table, kind, unit, "in its header")
            subjects = []


def _lists_columns(table: Table, value: object) -> bool:
    is_list = isinstance(value, list) or (isinstance(value, np.ndarray) and value.ndim == 1)
    return is_list and len(value) == table.width > 1  # type: ignore[arg-type]


def _take_unit(table: Table, key: str, value: object) -> None:
    where, names = f"in its {key}", [plain(name) for name in table.names or []]
    text = as_text(value)
    if isinstance(value, Mapping) and plain(key) in ("unit", "units"):
        for name, unit in value.items():
            _take_unit(table, f"{name} unit", unit)
    elif _KINDS.get(plain(key)) == "all" and _lists_columns(table, value):
        each = map(as_text, value)  # type: ignore[call-overload]
        table.units = {number: unit for number, unit in enumerate(each) if unit} | table.units
    elif text and _KINDS.get(plain(key)) == "all":
        stated = _units_in(f": {text}", ["all"])
        for kind, unit in stated.items():
            _state(table, kind, unit, where)
        take_remarks(table, [text])
    elif text and plain(key) in _KINDS:
        _state(table, _KINDS[plain(key)], text, where)
    elif text and (match := re.fullmatch(r"(.+?)units?", plain(key))):
        if match[1] in names:
            table.units.setdefault(names.index(match[1]), text)
        elif subject := _SUBJECT.fullmatch(match[1]):
            _state(table, str(subject.lastgroup), text, where)
    elif number := as_float(value):
        # Gadget's units, in which lengths and masses carry 1/h.
        if plain(key) == "unitlengthincm":
            _state(table, "length", megaparsecs(number), where)
        elif plain(key) == "unitvelocityincmpers":
            _state(table, "velocity", number / 1e5, where)
        elif plain(key) == "unitmassing":
            _state(table, "mass", f"{number / 1.989e33:.4g} Msun/h", where)


def _remarks_in(key: str, value: object) -> list[str]:
    if plain(key) not in ("comment", "comments", "description", "note", "notes", "readme"):
        return []
    texts = map(as_text, value if isinstance(value, list | tuple) else [value])
    return [line for text in texts if text for line in text.splitlines()]


def take_metadata(table: Table, metadata: Mapping[str, object]) -> None:
    """Take the box, redshift, h and units from a header's keys. Later calls overrule earlier ones."""
    for key, value in metadata.items():
        key, name = str(key), plain(str(key))
        table.metadata[name] = value
        take_remarks(table, _remarks_in(key, value))
        _take_unit(table, key, value)
        if name in ("box", "boxsize", "lbox") and (sides := as_floats(value)) is not None:
            table.box = float(sides[0]) if sides.size == 1 else sides
            if unit := str(getattr(value, "unit", "")):
                table.box_unit = unit
        elif name == "redshift" and (redshift := as_float(value)) is not None:
            table.redshift = redshift
        elif name in ("h", "littleh", "hubbleparam", "h0") and (h := as_float(value)):
            h = h / 100 if name == "h0" and h > 2 else h
            table.h = h if 0.2 < h < 1.5 else table.h
