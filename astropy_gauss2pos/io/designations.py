"""The MPC's packed designations, and one name for an object that has several."""

import functools
import re
import string
from collections.abc import Sequence

_DIGITS = string.digits + string.ascii_uppercase + string.ascii_lowercase
_ORDER_LETTERS = string.ascii_uppercase.replace("I", "")
_PLANETS = {"M": "Mars", "J": "Jupiter", "S": "Saturn", "U": "Uranus", "N": "Neptune"}
_PERMANENT = re.compile(rf"\(?\d+\)?|\d+[PDI](-[A-Z]+)?|({'|'.join(_PLANETS.values())}) \d+")


def _base62(text: str) -> int:
    return functools.reduce(lambda total, digit: 62 * total + _DIGITS.index(digit), text, 0)


def _decimal(text: str) -> int:
    """Read a number whose first digit runs on through the letters."""
    return _DIGITS.index(text[0]) * 10 ** (len(text) - 1) + int(text[1:])


_ASTEROID = re.compile(r"[I-L]\d\d[A-HJ-Y][0-9A-Za-z]\d[A-HJ-Z]", re.ASCII)
_COMET = re.compile(r"[A-L]\d\d[A-Y][0-9A-Za-z]\d[0a-z]", re.ASCII)
_NUMBER = re.compile(r"[0-9A-Za-z]\d{4}", re.ASCII)


def unpack_provisional(packed: str, comet: bool = False) -> str:
    """Return the designation in full; any other name, such as an observer's own, as it is."""
    if _ASTEROID.fullmatch(packed):
        year, count = _decimal(packed[:3]), _decimal(packed[4:6])
        # Those from before the system of 1925 have an A for the 1.
        return f"{year if year >= 1925 else f'A{year - 1000}'} {packed[3]}{packed[6]}{count or ''}"
    if _COMET.fullmatch(packed) and (comet or (packed[0] in "IJK" and packed[6] == "0")):
        fragment = "" if packed[6] == "0" else f"-{packed[6].upper()}"
        return f"{_decimal(packed[:3])} {packed[3]}{_decimal(packed[4:6])}{fragment}"
    if re.fullmatch(r"(PL|T[123])S\d{4}", packed, re.ASCII):
        return f"{packed[3:]} {packed[0]}-{packed[1]}"
    if re.fullmatch(r"_[0-9A-Za-z][A-Y][0-9A-Za-z]{4}", packed):  # from the 620th cycle on
        cycle, letter = divmod(_base62(packed[3:]), 25)
        return f"{2000 + _base62(packed[1])} {packed[2]}{_ORDER_LETTERS[letter]}{620 + cycle}"
    return packed


def unpack(field: str) -> tuple[str, str]:
    """Return the permanent and the provisional designation in columns 1-12."""
    number, packed = field[:5], field[5:].strip()
    provisional = packed and unpack_provisional(packed, comet=number[4:] in tuple("CPDXIAS"))
    if number == "     ":
        return "", provisional
    if _NUMBER.fullmatch(number):
        return str(_decimal(number)), provisional
    if re.fullmatch(r"~[0-9A-Za-z]{4}", number):
        return str(620_000 + _base62(number[1:])), provisional
    if re.fullmatch(r"([MJSUN]\d{3}| {4})S", number, re.ASCII):
        moon = f"{_PLANETS[number[0]]} {int(number[1:4])}" if number[0] != " " else ""
        return moon, re.sub(r"^(\d{4}) ([A-Z])(\d+)$", r"S/\1 \2 \3", provisional)
    if re.fullmatch(r"(\d{4}| {4})[CPDXIA]", number, re.ASCII):
        fragment = re.fullmatch(r"(?:[A-L]\d\d[A-Y]\w\d)?([a-z]{1,2})", packed)
        comet = f"{int(number[:4])}{number[4]}" if number[0] != " " else ""
        comet += f"-{fragment[1].upper()}" if comet and fragment else ""
        if provisional != packed:
            return comet, f"{number[4]}/{provisional}"
        return comet, "" if comet and fragment else packed
    return "", field.strip() if number.strip() else provisional


_COMET_NAME = re.compile(
    r"""
    \(?\d{1,4}[PDI](-[A-Z]{1,2})?(\)|/|\ |$)              # 1P, 73P-B, 2I/Borisov, 0001P
    | (\d{1,4}\ ?)?[CPDXI]/                               # C/1995 O1, P/Halley
    | (\d{4})?[CPDXI][A-L]\d\d[A-Y]\w\d[0a-zA-Z](\ |$)     # CJ95O010, PK16B14A
    | \d{4}[PDI][a-z]{1,2}$                               # 0073Pb
    | [CPDX][ _]?\d{4}[ _]?[A-Y]{1,2}\d                   # C2020F3, as files and OrbFit name it
    | \d{4}\ [A-Y]\d{1,3}(-[A-Z]{1,2})?(\ |$)              # 1995 O1, with no prefix
    | [IJK]\d\d[A-Y]\w\d[0a-z]$                           # J95O010, the same packed
    | [^(]+\([CPDX]/\d{3,4}\ [A-Y]                         # Hale-Bopp (C/1995 O1)
    | (?i:comet)\b
    """,
    re.ASCII | re.VERBOSE,
)


def is_comet(name: str) -> bool:
    """Tell whether a designation, packed or not, is a comet's or an interstellar object's.

    An object with the prefix A/ has a comet's orbit but shows no activity, and is no comet.
    """
    return _COMET_NAME.match(name.strip()) is not None


def _packed_decimal(number: int, width: int) -> str:
    """The inverse of `_decimal`."""
    first, rest = divmod(number, 10 ** (width - 1))
    return f"{_DIGITS[first]}{rest:0{width - 1}d}"


def _packed_base62(number: int) -> str:
    return "".join(_DIGITS[number // 62**place % 62] for place in (3, 2, 1, 0))


def pack_date(year: int, month: int, day: int) -> str:
    return f"{_packed_decimal(year, 3)}{_DIGITS[month]}{_DIGITS[day]}"


def _pack_provisional(name: str) -> str:
    """Pack the provisional designation with which a name starts, or return no text."""
    if survey := re.match(r"(\d{4}) (P-L|T-[123])\b", name, re.ASCII):
        return f"{survey[2].replace('-', '')}S{survey[1]}"
    pattern = r"(A\d{3}|[12]\d{3}) ?([A-HJ-Y])([A-HJ-Z]?)(\d{0,5})(?:-([A-Z]))?\b"
    if not (parts := re.match(pattern, name, re.ASCII)) or not (parts[3] or parts[4]):
        return ""
    year, count = int(parts[1].replace("A", "1")), int(parts[4] or 0)
    if count < 620:
        last = parts[3] or (parts[5] or "0").lower()
        return f"{_packed_decimal(year, 3)}{parts[2]}{_packed_decimal(count, 2)}{last}"
    if not (parts[3] and 2000 <= year < 2062):
        return ""
    order = 25 * (count - 620) + _ORDER_LETTERS.index(parts[3])
    return f"_{_DIGITS[year - 2000]}{parts[2]}{_packed_base62(order)}"


def pack_asteroid(name: str) -> str:
    """Return the packed number or provisional designation in a name, or no text."""
    if is_comet(name):
        return ""
    if provisional := _pack_provisional(name.removeprefix("(").removeprefix("A/")):
        return provisional
    if not (parts := re.match(r"\(?0*([1-9]\d{0,6})\)?( |$)", name, re.ASCII)):
        return ""
    number = int(parts[1])
    return (
        _packed_decimal(number, 5) if number < 620_000 else f"~{_packed_base62(number - 620_000)}"
    )


def pack_comet(name: str) -> str:
    """Return columns 1-12 of a comet's line. Any other object has the orbit type A."""
    if parts := re.match(r"(\d{1,4})([PDI])\b", name, re.ASCII):
        # The MPC writes 73P-B/Schwassmann-Wachmann, and JPL 73P/Schwassmann-Wachmann 3-B.
        fragment = re.search(r"-([A-Z]{1,2})(/|$)", name)
        return f"{int(parts[1]):04d}{parts[2]}{fragment[1].lower() if fragment else '':>7}"
    if parts := re.search(r"\b([CPDXA])/(.*)", name):
        return f"    {parts[1]}{_pack_provisional(parts[2]):7}"
    return f"    {'C' if is_comet(name) else 'A'}{_pack_provisional(name):7}"


def one_name_each(rows: Sequence[tuple[str, ...]]) -> list[str]:
    """Return each row's best name, from rows of designations with the most lasting first.

    A row that gives two designations links them, so a row with only the lesser one gets the
    better too, unless that lesser one stands beside several others.
    """
    ordered = {}
    for row in set(rows):
        if len(given := list(filter(None, row))) == 1 and given[0][0] != "(":
            ordered[row] = given
            continue
        # A number goes first in whatever column it stands, except an observer's own in the last.
        names = sorted(filter(None, row[:2]), key=lambda name: not _PERMANENT.fullmatch(name))
        ordered[row] = [name.strip("()") if _PERMANENT.fullmatch(name) else name for name in names]
        ordered[row] += filter(None, row[2:])
    better: dict[str, set[str]] = {}
    for names in ordered.values():
        for lesser, greater in zip(names[1:], names, strict=False):
            if lesser != greater:
                better.setdefault(lesser, set()).add(greater)

    def best(name: str) -> str:
        for _ in range(2):  # an observer's name, to the provisional one, to the number
            if len(better.get(name, ())) == 1 and not _PERMANENT.fullmatch(name):
                [name] = better[name]
        return name

    chosen = {row: best(names[0]) if names else "" for row, names in ordered.items()}
    return [chosen[row] for row in rows]
