"""What a column's heading says: its name, its unit, and whether it is a signal."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

Role = Literal[
    "signal",
    "time",
    "index",
    "text",
    "empty",
    "auxiliary",
    "other rate",
    "no unit",
    "no calibration",
]
CLOCK = "clock"  # the unit of a time column that holds times of day

_MICROVOLTS = {"nv": 1e-3, "uv": 1.0, "mv": 1e3, "v": 1e6}
_MICROVOLTS |= {"nanovolt": 1e-3, "microvolt": 1.0, "millivolt": 1e3, "volt": 1e6}
_SECONDS = {"ns": 1e-9, "us": 1e-6, "ms": 1e-3, "s": 1.0, "sec": 1.0, "min": 60.0}
_SECONDS |= {"usec": 1e-6, "msec": 1e-3, "microsecond": 1e-6, "millisecond": 1e-3, "second": 1.0}
_OTHER_UNIT = re.compile(
    r"(°|deg ?)[cf]|m?g|%|bpm|hz|k?(ohms?|ω)|mmhg|m/s\^?2|(°|deg|rad)/s|[nump]a"
)
_TIME_NAME = re.compile(r"t|(date ?)?times?( ?stamps?)?\b.*|.*\btime|elapsed.*|zeit|temps|tiempo")
_INDEX_NAME = re.compile(
    r"(sample |row |frame )?(index|idx|id|no|nr|number|counter|#)|samples?|row|frame|n|unnamed 0"
)
_AUXILIARY_NAME = re.compile(
    r"\b(acc(el\w*)?|gyro\w*|markers?|triggers?|events?|status|stim\w*|annotations?|battery|aux"
    r"|labels?|epoch|not used|other|(digital|analog) channel)(\b|\d)"
)
# Recorders give these a unit of volts too. Whole names only: "ACC" is also a part of the cortex.
_NEVER_A_SIGNAL = re.compile(
    r"(status|trig(gers?)?|markers?|events?|stim?|sync|ttl|aux|battery|counter|interpolated"
    r"|time ?stamp( m?s)?|(accel[a-z]*|gyro) ?[xyz]?|acc ?[xyz]|(raw )?cq( \w+)?)( channel)? ?\d*"
)
_BRACKETED = re.compile(r"(.*?)\s*[(\[](?:in )?([^()\[\]]+)[)\]]")
_SUFFIXED = re.compile(r"(.+?)( in |\s*[_/, ]\s*)([^\W\d_]+)")


@dataclass(frozen=True)
class Column:
    label: str
    unit: str | None = None
    role: Role = "signal"
    whole: str | None = None  # the heading, if what was taken as its unit may be part of its name
    doubt: str | None = None  # why its unit is not known, though the file says something


def plain(text: str) -> str:
    return unicodedata.normalize("NFKC", text).lower().replace("μ", "u").strip()


def _factor(unit: str | None, table: dict[str, float]) -> float | None:
    word = plain(unit or "")
    return table.get(word) or (table.get(word.removesuffix("s")) if len(word) > 3 else None)


def microvolts_in(unit: str | None) -> float | None:
    return _factor(unit, _MICROVOLTS)


def seconds_in(unit: str | None) -> float | None:
    return 1.0 if unit == CLOCK else _factor(unit, _SECONDS)


def is_unit(text: str) -> bool:
    return bool(microvolts_in(text) or _factor(text, _SECONDS))


def is_other_unit(text: str) -> bool:
    return bool(_OTHER_UNIT.fullmatch(plain(text)))


def role_of(label: str, unit: str | None) -> Role:
    name = " ".join(re.findall(r"[^\W_]+|#", plain(label)))
    if microvolts_in(unit):
        return "auxiliary" if _NEVER_A_SIGNAL.fullmatch(name) else "signal"
    if seconds_in(unit) or _TIME_NAME.fullmatch(name):
        return "time"
    if _INDEX_NAME.fullmatch(name):
        return "index"
    return (
        "auxiliary" if _AUXILIARY_NAME.search(name) or _NEVER_A_SIGNAL.fullmatch(name) else "signal"
    )


def column_from_heading(heading: str, number: int) -> Column:
    """Read "Fp1 (µV)", "time [ms]", "ch1_mV" or "Accel X". `number` counts from 1."""
    shown = "".join(letter if letter.isprintable() else " " for letter in heading)
    label = " ".join(shown.replace("（", "(").replace("）", ")").split())
    unit = whole = None
    if (found := _BRACKETED.fullmatch(label)) and (is_unit(found[2]) or is_other_unit(found[2])):
        # (V) may also be the vertical one of a pair.
        whole = label if plain(found[2]) == "v" and "eog" in plain(label) else None
        label, unit = found[1], found[2]
    elif (found := _SUFFIXED.fullmatch(label)) and is_unit(found[3]):
        sure = found[2].strip() in ("in", "/") or re.search("volt|potential", plain(found[1]))
        timelike = role_of(found[1], None) == "time"
        may_be_name = plain(found[3]) == "v" or (seconds_in(found[3]) and not timelike)
        whole = label if may_be_name and not sure else None
        label, unit = found[1], found[3]
    elif is_unit(label) and len(label) > 1:
        unit = label
    return Column(label or f"column {number}", unit, role_of(label, unit), whole)


def without_its_suffix_as_unit(column: Column, unit: str | None = None) -> Column:
    label = column.whole or column.label
    return Column(label, unit, role_of(label, unit))


def _with_unit(column: Column, unit: str, overrule: bool) -> Column:
    """`unit` is from a row of units, or an EDF's field."""
    factors = {(microvolts_in(each), seconds_in(each)) for each in (unit, column.unit)}
    if column.unit is None or (column.whole and len(factors) > 1):
        return without_its_suffix_as_unit(column, unit)
    if len(factors) == 1 or not is_unit(unit):
        return column
    if overrule:
        return without_its_suffix_as_unit(column, unit)
    return replace(column, unit=None, doubt=f"is said to be in both {column.unit} and {unit}")


def _in_volts_by_custom(columns: Sequence[Column]) -> bool:
    """Whether "_V" is how this table gives units, as in "ch1_V, ch2_V" or "time_s, ch1_V"."""
    signals = [column for column in columns if column.role == "signal"]
    timed = any(column.role == "time" and seconds_in(column.unit) for column in columns)
    alike = all(microvolts_in(column.unit) == _MICROVOLTS["v"] for column in signals)
    return alike and (len(signals) > 1 or (timed and "eog" not in plain(signals[0].label)))


def read_headings(
    headings: Sequence[str],
    units: Sequence[str] = (),
    *,
    file_unit: str | None = None,
    units_overrule: bool = False,
) -> list[Column]:
    """`units` are the columns' own, and `file_unit` is stated for the table as a whole."""
    columns = [column_from_heading(heading, at + 1) for at, heading in enumerate(headings)]
    for at, unit in enumerate(units):
        if unit:
            columns[at] = _with_unit(columns[at], unit, units_overrule)
    confirmed = {at for at, unit in enumerate(units) if microvolts_in(unit)}
    settled = []
    for at, column in enumerate(columns):
        if column.role == "signal" and column.whole and at not in confirmed:
            if file_unit and microvolts_in(file_unit) != microvolts_in(column.unit):
                column = without_its_suffix_as_unit(column)
            elif not file_unit and not _in_volts_by_custom(columns):
                doubt = "ends in a V that may be volts or part of its name"
                column = replace(without_its_suffix_as_unit(column), doubt=doubt)
        settled.append(column)
    in_volts = (column.role == "signal" and microvolts_in(column.unit) for column in settled)
    if not file_unit and not any(in_volts):
        return settled
    return [
        replace(column, role="auxiliary")
        if column.role == "signal" and column.unit and not microvolts_in(column.unit)
        else column
        for column in settled
    ]
