"""Numbers and clock times as spreadsheets and other programs spell them."""

import math
import re
import unicodedata
from collections.abc import Iterable

_MISSING = re.compile(r"[-+]?(nan|inf(inity)?)|#?n/?a|<na>|null|none|#[\w/]+[!?]|-+|\?|")
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:[{others} '’]\d{{2,3}})*[{others} '’]\d{{3}}")
    for mark, others in ((".", ","), (",", "."))
}
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?")
_CLOCK = re.compile(r"(?:.*?[ t])?(?:(\d\d?):)?(\d\d?):(\d\d(?:[.,]\d+)?) ?([ap]m)?(?:z|[-+].*)?")
_SPELLINGS = str.maketrans("−–", "--")


def _trimmed(cell: str) -> str:
    text = unicodedata.normalize("NFKC", cell).translate(_SPELLINGS)
    text = text.strip().lower().lstrip("='").strip('"')
    if text.startswith("(") and text.endswith(")"):
        return "-" + text[1:-1]
    return "-" + text[:-1] if text.endswith("-") else text


def parse_number(cell: str, decimal: str) -> float | None:
    """The value of a cell: NaN if it marks a missing one, and None if it is text."""
    text = _trimmed(cell)
    if _MISSING.fullmatch(text):
        return math.nan
    whole, mark, fraction = text.partition(decimal)
    if _GROUPED[decimal].fullmatch(whole):
        whole = re.sub(r"[., '’]", "", whole)
    if "." in whole:
        return None
    text = f"{whole}{'.' if mark else ''}{fraction}".replace("d", "e")  # Fortran's exponent
    return float(text) if _NUMBER.fullmatch(text) else None


def is_number(cell: str) -> bool:
    """Whether a cell holds a finite number, with either decimal mark."""
    return any(
        (value := parse_number(cell, mark)) is not None and math.isfinite(value) for mark in ".,"
    )


def is_missing(cell: str) -> bool:
    return bool(_MISSING.fullmatch(_trimmed(cell)))


def certain_decimal(cells: Iterable[str]) -> str | None:
    """The decimal mark of the first cell that can be read in only one way."""
    for cell in cells:
        readable = [mark for mark in ".," if parse_number(cell, mark) is not None]
        if len(readable) == 1:
            return readable[0]
    return None


def parse_clock(cell: str) -> float | None:
    """Seconds since midnight of "12:00:53.329", with or without a date before it."""
    found = _CLOCK.fullmatch(_trimmed(cell))
    if found is None:
        return None
    hours = int(found[1] or 0)
    if found[4]:
        hours = hours % 12 + 12 * (found[4] == "pm")
    return 3600 * hours + 60 * int(found[2]) + float(found[3].replace(",", "."))
