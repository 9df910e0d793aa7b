"""Numbers, times and places, as people type them.

Each parser raises InputError with a message that starts with the text it was given.
"""

import math
import re
import unicodedata
from collections.abc import Collection, Mapping

from gavel.errors import InputError
from gavel.mission.keys import PRIORITIES
from gavel.mission.model import Pose, Scalar
from gavel.mission.wording import quote, suggest

SECONDS_IN = {
    **dict.fromkeys(("ms", "msec", "millisecond", "milliseconds"), 0.001),
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds", "sek", "sekunden"), 1.0),
    **dict.fromkeys(("m", "min", "mins", "minute", "minutes", "minuten"), 60.0),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours", "std", "stunden"), 3600.0),
    **dict.fromkeys(("d", "day", "days"), 86400.0),
}
METRES_IN = {
    **dict.fromkeys(("m", "metre", "metres", "meter", "meters"), 1.0),
    **dict.fromkeys(("cm", "centimetres", "centimeters"), 0.01),
    **dict.fromkeys(("mm", "millimetres", "millimeters"), 0.001),
    **dict.fromkeys(("ft", "foot", "feet"), 0.3048),
}
RADIANS_IN = {
    **dict.fromkeys(("rad", "rads", "radian", "radians"), 1.0),
    **dict.fromkeys(("deg", "degs", "degree", "degrees", "°", "º"), math.pi / 180),
}

NEVER = ("inf", ".inf", ".Inf", "Inf", "Infinity")
FULL_TURN = math.tau + 0.01

_PLAIN = re.compile(r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?", re.ASCII)
_AMBIGUOUS = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}", re.ASCII)
_GROUPED = re.compile(r"([-+]?[1-9]\d{0,2}([ ',.])\d{3}(?:\2\d{3})*)(?:(?!\2)[.,](\d+))?", re.ASCII)
_CLOCK = re.compile(r"(\d+):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?", re.ASCII)
_AMOUNT = re.compile(r"([\d.,][\d.,' ]*(?:e[-+]?\d+)?) *([a-z]+) *", re.ASCII)
_MEASURE = re.compile(r"(.*\d)\s*([a-z]+|[°º])\s*")
_LOOKALIKES = str.maketrans({"\u2212": "-", "\u2013": "-", "\u2019": "'"})
_LONGEST_NUMBER = 100
_TRUTHS = {
    **dict.fromkeys(("true", "yes", "y", "on", "1", "wahr", "ja", "vrai", "oui"), True),
    **dict.fromkeys(("false", "no", "n", "off", "0", "falsch", "nein", "faux", "non"), False),
}


class Ambiguous(InputError):
    """Text with two sensible readings. Those of one `cause` are one problem, with one cure."""

    def __init__(self, cause: str, text: str, one: str, other: str, cure: str) -> None:
        super().__init__(f"{quote(text)} could be {one} or {other}. {cure}")
        self.cause = cause


def parse_number(text: str, decimal_mark: str = ".") -> float:
    """A finite number. `decimal_mark` settles only what could be either: `1,500` and `1.500`."""
    is_plain = decimal_mark == "." and _PLAIN.fullmatch(text)
    digits = text if is_plain else _plain_digits(text, decimal_mark)
    if not math.isfinite(number := float(digits)):
        raise InputError(f"{quote(text)} is too large. Write a smaller number.")
    return number


def parse_time(text: str, decimal_mark: str = ".") -> float:
    """Seconds, from `90`, `1e2`, `90s`, `5 min`, `1h 30min` or `1:30:00`."""
    if _PLAIN.fullmatch(text):
        return parse_number(text, decimal_mark)
    typed = _tidy(text).lower()
    if clock := _CLOCK.fullmatch(typed):
        first, second = int(clock[1]), int(clock[2])
        if clock[3] is None:
            short = f"{first * 60 + second} s (minutes and seconds)"
            long = f"{first * 3600 + second * 60} s (hours and minutes)"
            cure = f"Write {first // 60}:{first % 60:02}:{second:02} or {first}:{second:02}:00."
            raise Ambiguous("one colon", text, short, long, cure)
        return round(first * 3600 + second * 60 + float(clock[3].replace(",", ".")), 9)
    if _is_numeric(typed):
        return parse_number(text, decimal_mark)
    unsigned = typed.removeprefix("+").removeprefix("-").removesuffix(".")
    amounts = _AMOUNT.findall(unsigned)
    if amounts and not _AMOUNT.sub("", unsigned) and all(name in SECONDS_IN for _, name in amounts):
        total = sum(parse_number(part, decimal_mark) * SECONDS_IN[name] for part, name in amounts)
        return -total if typed.startswith("-") else total
    raise InputError(
        f"{quote(text)} is not a length of time. Write one like 90, 90s, 5 min or 1h 30min."
    )


def parse_place(text: str, places: Mapping[str, Pose], decimal_mark: str = ".") -> Pose:
    """One of `places` by name, or `x, y` or `x, y, yaw`, with or without brackets."""
    if (name := text.strip()) in places:
        return places[name]
    inside = _tidy(text).strip("[]() ")
    if not re.fullmatch(r"[-+.,\d][-+.,;\deE ]*", inside) or _PLAIN.fullmatch(inside):
        advice = suggest(name, places, "Add it to the mission's places, or write [x, y].")
        raise InputError(f"{quote(name)} is not a place. {advice}")
    separator = next((mark for mark in (";", ", ", " ") if mark in inside), ",")
    if decimal_mark == ".":
        refuse_decimal_comma(inside)
    parts = [part for part in inside.split(separator) if part or separator != " "]
    if separator != ";" and decimal_mark == "." and "," in "".join(parts):
        parts = inside.split(",")
    may_be_decimals = decimal_mark != "." and separator == "," and "." not in inside
    if len(parts) not in ((2,) if may_be_decimals else (2, 3)):
        raise InputError(f"{quote(name)} is not clearly a place. Write [x, y] or [x, y, yaw].")
    if separator == ",":
        decimal_mark = "."
    x, y, *yaw = parts
    numbers = parse_number(x, decimal_mark), parse_number(y, decimal_mark)
    return Pose(*numbers, *(parse_yaw(part, decimal_mark) for part in yaw))


def refuse_decimal_comma(typed: str) -> None:
    """Refuse a place like `1,5, 2`, where the spacing sets one comma apart from the other."""
    if re.fullmatch(r"[-+]?\d+,\d+, [^,]+|[^,]+, [-+]?\d+,\d+", typed):
        pair, triple = re.sub(r",(?=\d)", ".", typed), re.sub(r",(?=\d)", ", ", typed)
        cure = "Write one of the two."
        raise Ambiguous("decimal comma", typed, f"[{pair}]", f"[{triple}], with a yaw", cure)


def parse_yaw(text: str, decimal_mark: str = ".") -> float:
    """Radians. A bare number past a full turn may as well be degrees."""
    yaw = parse_measure(text, RADIANS_IN, decimal_mark)
    if abs(yaw) > FULL_TURN and not _MEASURE.fullmatch(text.lower()):
        cure = f'Write "{text} deg" or "{text} rad", or head its column "yaw (deg)".'
        raise Ambiguous("degrees", text, "degrees", "radians", cure)
    return yaw


def parse_measure(text: str, units: Mapping[str, float], decimal_mark: str = ".") -> float:
    """A number that may be followed by one of the `units`."""
    found = _MEASURE.fullmatch(text[:_LONGEST_NUMBER].lower())
    if found is None or found[2] not in units:
        return parse_number(text, decimal_mark)
    # Rounding makes 1100 mm the very same as 1.1 m.
    number = parse_number(found[1], decimal_mark) * units[found[2]]
    return number if units is RADIANS_IN else float(f"{number:.15g}")


def parse_priority(text: str, decimal_mark: str = ".") -> int:
    if (word := text.strip().lower()) in PRIORITIES:
        return PRIORITIES[word]
    if word[:1].isalpha():
        raise InputError(
            f"{quote(text)} is not a priority. Write {', '.join(PRIORITIES)}, "
            "or a whole number: the higher, the more important. A mission can say what a table's "
            f"words stand for: columns: {{TITLE: {{values: {{{quote(text)}: high}}}}}}"
        )
    return parse_whole_number(text, decimal_mark)


def parse_whole_number(text: str, decimal_mark: str = ".") -> int:
    if not (number := parse_number(text, decimal_mark)).is_integer():
        raise InputError(f"{quote(text)} is not a whole number. Round it.")
    return int(number)


def parse_share(text: str, decimal_mark: str = ".") -> float:
    """`0.8` or `80%`."""
    number = parse_number(text.strip().removesuffix("%").strip(), decimal_mark)
    return number / 100 if "%" in text else number


def split_names(text: str, known: Collection[str]) -> list[str]:
    """The names in one value. Spaces part them only if that leaves nothing but `known` names."""
    if text in known:
        return [text]
    if text.endswith(".0") and text[:-2].isdigit() and text[:-2] in known:
        return [text[:-2]]  # Programs export a column of numbers with gaps as floats.
    names: list[str] = []
    for part in re.split(r"[,;|\n]", text.removeprefix("[").removesuffix("]")):
        words = part.split()
        is_several = part.strip() not in known and all(word in known for word in words)
        names += words if is_several else [part.strip()]
    return names


def parse_truth(text: str) -> bool:
    if (word := text.strip().lower()) not in _TRUTHS:
        raise InputError(f"{quote(text)} is neither true nor false. Write one of the two.")
    return _TRUTHS[word]


def parse_scalar(text: str) -> Scalar:
    """An unquoted value whose type nobody declared. `no` and `007` stay text."""
    if text.lower() in ("true", "false"):
        return text.lower() == "true"
    if re.fullmatch(r"[-+]?\.(?i:inf|nan)|NaN|-?Infinity", text):
        return math.nan
    if re.fullmatch(r"-?(0|[1-9]\d*),\d+", text):
        number = text.replace(",", ".")
        raise Ambiguous(
            "comma", text, f"the number {number}", "text", f'Write {number} or "{text}".'
        )
    if not _PLAIN.fullmatch(text) or re.match(r"[-+]?0\d", text) or len(text) > _LONGEST_NUMBER:
        return text
    return int(text) if text.lstrip("+-").isdigit() else float(text)


def shown_decimal_mark(text: str) -> str:
    """The decimal mark that a number or time shows beyond doubt, or the empty string."""
    number = _tidy(text).lower().rstrip("abcdefghijklmnopqrstuvwxyz°º ")
    if _AMBIGUOUS.fullmatch(number):
        return ""
    mark = re.fullmatch(r"[-+]?(?:[\d ']*,[\d,]*(\.)|[\d ']*\.[\d.]*(,)|[\d ']*([.,]))\d+", number)
    return "".join(mark.groups("")) if mark else ""


def _tidy(text: str) -> str:
    if len(text) > _LONGEST_NUMBER:
        return ""
    # Full-width digits and odd spaces become plain ones; NFKC would also turn "10²" into "102".
    return "".join(
        unicodedata.normalize("NFKC", letter) if letter.isspace() or letter > "\uff00" else letter
        for letter in text.translate(_LOOKALIKES)
    ).strip()


def _is_numeric(text: str) -> bool:
    return bool(_PLAIN.fullmatch(text.replace(",", ".")) or _GROUPED.fullmatch(text))


def _plain_digits(text: str, decimal_mark: str) -> str:
    typed = _tidy(text)
    if (either := _AMBIGUOUS.fullmatch(typed)) and either[1] != decimal_mark:
        whole, fraction = typed.split(either[1])
        decimal = f"{whole}.{fraction}0"
        cure = f"Write {whole}{fraction} or {decimal}."
        raise Ambiguous("thousands", text, whole + fraction, f"{float(decimal):g}", cure)
    if _PLAIN.fullmatch(digits := typed.replace(",", ".")):
        return digits
    if grouped := _GROUPED.fullmatch(typed):
        return f"{grouped[1].replace(grouped[2], '')}.{grouped[3] or 0}"
    raise InputError(f"{quote(text)} is not a number. Write one like 2 or 0.25, with no unit.")
