"""Units as files and people write them: "kpc/h", "h^-1 Mpc", "m s-1", "1e10 Msun / littleh"."""

import math
import re
from dataclasses import dataclass

MPC_IN_CM = 3.085678e24
_KM, _GRAM, _YEAR = 1e5 / MPC_IN_CM, 1 / 1.98841e33, 3.15576e7


@dataclass(frozen=True)
class Unit:
    """`scale` times powers of Mpc, seconds, solar masses and h."""

    scale: float = 1.0
    length: int = 0
    time: int = 0
    mass: int = 0
    h: int = 0

    def times(self, other: "Unit", power: int = 1) -> "Unit":
        return Unit(
            self.scale * other.scale**power,
            self.length + power * other.length,
            self.time + power * other.time,
            self.mass + power * other.mass,
            self.h + power * other.h,
        )

    def is_like(self, other: "Unit") -> bool:
        return (self.length, self.time, self.mass) == (other.length, other.time, other.mass)


@dataclass(frozen=True)
class Quantity:
    """Something that is measured, with the unit in which voidcosmo holds it."""

    name: str
    symbol: str
    unit: Unit
    fix: str


LENGTH = Quantity(
    "length", "Mpc/h", Unit(length=1, h=-1), "Give length_unit (--length-unit) as Mpc/h or kpc/h."
)
VELOCITY = Quantity("velocity", "km/s", Unit(_KM, length=1, time=-1), "State it as km/s or m/s.")
MASS = Quantity("mass", "Msun/h", Unit(mass=1, h=-1), "State it as Msun/h or 1e10 Msun/h.")
WAVENUMBER = Quantity("wavenumber", "h/Mpc", Unit(length=-1, h=1), "State it as h/Mpc or 1/Mpc.")
POWER = Quantity("power", "(Mpc/h)^3", Unit(length=3, h=-3), "State it as (Mpc/h)^3 or Mpc^3.")

_SPELLINGS = {
    "pc parsec": Unit(1e-6, length=1),
    "kpc ckpc kpccm kiloparsec": Unit(1e-3, length=1),
    "mpc cmpc mpccm megaparsec": Unit(length=1),
    "gpc cgpc gigaparsec": Unit(1e3, length=1),
    "cm": Unit(1e-5 * _KM, length=1),
    "m metre meter": Unit(1e-3 * _KM, length=1),
    "km": Unit(_KM, length=1),
    "kms kmps": VELOCITY.unit,
    "s sec second": Unit(time=1),
    "yr": Unit(_YEAR, time=1),
    "myr": Unit(1e6 * _YEAR, time=1),
    "gyr": Unit(1e9 * _YEAR, time=1),
    "msun": Unit(mass=1),
    "g": Unit(_GRAM, mass=1),
    "kg": Unit(1e3 * _GRAM, mass=1),
    "h littleh": Unit(h=1),
    "hinv invh": Unit(h=-1),
}
_SYMBOLS = {word: unit for words, unit in _SPELLINGS.items() for word in words.split()}
_SYMBOLS |= {f"{word}s": unit for word, unit in _SYMBOLS.items() if len(word) > 4}
_TYPESET = str.maketrans("⁻⁺⁰¹²³⁴⁵⁶⁷⁸⁹−×·[]", "-+0123456789-  ()", "${}")
_REWRITES = [
    (r"\\(math|text)?rm|\\[,; ]|\\times|co-?moving|peculiar|\(\s*\)", " "),
    (r"m_?\s*(\\?odot|sun|sol(ar)?|☉|⊙)|solmass|solar[ _]mass(es)?", " msun "),
    (r"little[ _]?h", " h"),
    (r"_|\(\s*\)", " "),
    (r"\bh inv\b", "hinv"),
    (r"\bper\b|\bover\b", "/"),
    (r"\binv\b", "1/"),
    (r"(?<=pc)h\b", "/h"),
    (r"\bh(?=c?[kmg]?pc)", "h "),
    (r"\bkm s$", "km/s"),
    (r"\b(c?m) s$", r"\1/s"),
    (r"\b10(\^|\*\*|(?=[-+]))\(?([-+]?\d+)\)?", r"1e\2"),
    (r"(\^|\*\*)\s*\(([-+]?\d)\)", r"^\2"),
]
_POWER = r"(?:(?:\s*(?:\^|\*\*)\s*)?([-+]?\d)(?![\d.]\d|e\d))?"
_TOKEN = re.compile(rf"[\s*.]*(?:([/(])|(\d+\.?\d*(?:e[-+]?\d+)?)|(\)|[a-z]+){_POWER})")


def parse_unit(text: str) -> Unit | None:
    """None if it is not a unit that we know. A slash divides by the next factor alone."""
    if len(text) > 80:
        return None
    text = re.sub("10(?=[⁻⁰¹²³⁴-⁹])", "10^", text.lower()).translate(_TYPESET)
    for pattern, replacement in _REWRITES:
        text = re.sub(pattern, replacement, text).strip()
    product, sign, at = Unit(), 1, 0
    outer: list[tuple[Unit, int]] = []
    while at < len(text):
        if not (token := _TOKEN.match(text, at)):
            return None
        (mark, number, word, power), at = token.groups(), token.end()
        if mark == "/":
            sign = -1
            continue
        if mark == "(":
            outer.append((product, sign))
            product, sign = Unit(), 1
            continue
        if number and 1e-30 < float(number) < 1e30:
            factor = Unit(float(number))
        elif word == ")" and outer:
            factor, (product, sign) = product, outer.pop()
        elif word in _SYMBOLS:
            factor = _SYMBOLS[word]
        else:
            return None
        try:
            product, sign = product.times(factor, sign * int(power or 1)), 1
        except ArithmeticError:
            return None
    return product if not outer and 0 < product.scale < math.inf else None


def unit_of(quantity: Quantity, text: str) -> Unit | None:
    """The unit, if the text is one of this quantity."""
    unit, ours = parse_unit(text), quantity.unit
    if unit is None or not unit.is_like(ours):
        return None
    if unit.h and unit.h == -ours.h:
        # A name such as x_kpc_h has lost its slash.
        return unit.times(Unit(h=2 * ours.h))
    return None if unit.h and not ours.h else unit


def h_power(quantity: Quantity, text: str) -> int:
    """The power of h in the factor from this unit to ours."""
    unit = unit_of(quantity, text)
    return 0 if unit is None else unit.h - quantity.unit.h


def factor_of(quantity: Quantity, text: str, h: float | None) -> float:
    """How many of our unit make one of this."""
    if (unit := unit_of(quantity, text)) is None:
        raise ValueError(f"unknown {quantity.name} unit {text[:40]!r}. {quantity.fix}")
    factor, power = unit.scale / quantity.unit.scale, unit.h - quantity.unit.h
    if power and h is None:
        other = f", or length_unit='{text}/h' if that is what they are" * (quantity is LENGTH)
        raise ValueError(
            f"{'lengths are' if quantity is LENGTH else f'the {quantity.name} is'} in {text}, "
            f"without h. Give h= (--h) to convert to {quantity.symbol}{other}."
        )
    return factor * h**power if h else factor


def degrees_in(text: str) -> float | None:
    """None if the text is not a unit of angle."""
    word = re.sub(r"[\W_]", "", text.lower())
    if not word or word.startswith(("deg", "decimaldeg", "j2000", "icrs", "fk5")):
        return 1.0
    if word.startswith("rad"):
        return 180 / math.pi
    return {"hourangle": 15.0, "hours": 15.0, "arcmin": 1 / 60, "arcsec": 1 / 3600}.get(word)


def split_logarithm(text: str) -> tuple[str, bool]:
    """The unit inside "dex(Msun)" or "log10 Msun/h", and whether there was a logarithm."""
    match = re.fullmatch(r"\s*(?:dex|log_?(?:10)?)\s*(.+)", text, re.I)
    return (match[1], True) if match else (text, False)


def find_unit(quantity: Quantity, prose: str) -> str | None:
    """The first unit of this quantity among some words, taking as many words as make one."""
    words = re.sub(r"(?<=[A-Za-z)])([\[=:])", r" \1", prose).split()[:40]
    start = 0
    while start < len(words):
        for stop in range(min(start + 7, len(words)), start, -1):
            text = " ".join(words[start:stop]).strip(".,;:=\"'")
            if text.count("(") + text.count("[") != text.count(")") + text.count("]"):
                text = text.strip("()[]")  # The first or last of a list in brackets.
            if (unit := parse_unit(text)) is not None and not unit.is_like(Unit()):
                if unit_of(quantity, text):
                    return text[1:-1] if re.fullmatch(r"[\[(][^\[(]*[\])]", text) else text
                start = stop - 1
                break
        start += 1
    return None
