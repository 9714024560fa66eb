"""The sample rate and the unit that the lines above a text table state."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from neuro130.pdk_sky130.errors import InputError
from neuro130.scripts.recordings.headings import microvolts_in
from neuro130.scripts.recordings.numbers import certain_decimal, parse_number
from neuro130.scripts.recordings.options import ReadOptions

RATE = re.compile(
    r"(?<![a-z])(?P<name>sampl\w*[ _]?(?:rate|freq\w*)|s?rate|fs|sfreq)[\s_]*"
    r"(?:[(\[]?(?P<kilo>k?)hz[)\]]?)?(?P<between>[\s:=,;|\"]+)"
    r"(?P<number>\d+(?:[., '’\xa0\u202f]\d+)*(?:e\+?\d+)?)(?P<more>(?:[;|\t][\d.,]+)*)"
    r"[\s,;|\"]*(?P<kilo_after>k?)(?P<unit>hz|s/s|sps|samples(?! ?(?:/|per) ?m)|$|(?<=[,;]))",
    re.IGNORECASE,
)
UNIT = re.compile(r"\b(?:units?[\s:=,;|\"]+|(?:values|data|samples) in )(\w+)", re.IGNORECASE)
_SCALED = re.compile(r"\s*(?:[/*×·^]|x ?\d|per\b|e[-+]?\d)", re.IGNORECASE)
_CHANNELS = re.compile(r"number of channels\W+(\d+)", re.IGNORECASE)
_OF_SOMETHING_ELSE = re.compile(
    r"stim|accel|gyro|\baux|\bimu|video|audio|camera|orig|trigger|marker|pulse|heart|display|batt",
    re.IGNORECASE,
)
_OF_THE_SAMPLES = re.compile(r"(^|data|acquisition|recording|scan|eeg|lfp|signal)[\W_]*$", re.I)
_GANGLION_HZ = 200


def _qualifier(line: str, found: re.Match[str]) -> str:
    """The words before a key, as "Stimulation" in "Stimulation rate: 130 Hz"."""
    return re.split(r"[,;|\t:=]|\d\s*\w*\s", line[: found.start()])[-1]


def _readings(found: re.Match[str], separator: str, decimal: str | None) -> set[float]:
    """Every rate that a statement may mean. `decimal` is the file's mark, where that is sure."""
    kilo = 1000 if found["kilo"] or found["kilo_after"] else 1
    numbers = [found["number"], *re.findall(r"[\d.,]+", found["more"])]
    if separator == "," and found["between"].strip().endswith(",") and not found["unit"]:
        numbers = found["number"].split(",")  # one cell for each column
    readings: set[float] = set()
    for number in numbers:
        own = ("," if "," in number else ".") if kilo > 1 else None
        marks = certain_decimal([number]) or own or decimal or ".,"
        values = {parse_number(number, mark) for mark in marks} - {None}
        readings |= {kilo * (value or 0) for value in values or {0}}
    return readings


def rate_statements(lines: Sequence[str]) -> Iterator[re.Match[str]]:
    for line in map(str.strip, lines):
        for found in RATE.finditer(line):
            qualifier = _qualifier(line, found)
            bare = found["name"].lower() == "rate" and not _OF_THE_SAMPLES.search(qualifier)
            if not bare and not _OF_SOMETHING_ELSE.search(qualifier):
                yield found


def stated_rate(
    path: Path, lines: Sequence[str], separator: str, decimal: str | None, options: ReadOptions
) -> float | None:
    """`decimal` is the mark that the samples are sure to have, if any."""
    # Programs print "250.000" whatever the locale, so decimal commas below do not make it 250000.
    decimal = options.decimal or (decimal if decimal == "." else None)
    said = [
        (found.string, _readings(found, separator, decimal)) for found in rate_statements(lines)
    ]
    rates = sorted({rate for _, readings in said for rate in readings})
    if len(rates) == 1 and rates[0]:
        return rates[0]
    if not rates or options.rate_hz is not None:
        return None
    quoted = " and ".join(map(repr, list(dict.fromkeys(line for line, _ in said))[:3]))
    either = " or ".join(f"{rate:g}" for rate in rates[:3])
    meaning = f"may be {either} Hz" if rates[0] else "is unclear"
    raise InputError(f"{path}: the rate in {quoted} {meaning}: give --rate HZ")


def stated_units(lines: Sequence[str]) -> list[str]:
    """The units of voltage that are given for the samples. "uV/bit" is none."""
    if _is_openbci(lines):
        return ["µV"]
    units: dict[float, str] = {}
    for line in lines:
        for found in UNIT.finditer(line):
            foreign = _OF_SOMETHING_ELSE.search(_qualifier(line, found))
            if foreign or _SCALED.match(line, found.end()) or not microvolts_in(found[1]):
                continue
            listed = re.match(r"[\w\s,;|\"]*", line[found.end() :])  # as in "Units: uV, uV, mV"
            for word in (found[1], *re.findall(r"\w+", listed[0] if listed else "")):
                if factor := microvolts_in(word):
                    units.setdefault(factor, word)
    return list(units.values())


def _is_openbci(lines: Sequence[str]) -> bool:
    return any("OpenBCI Raw" in line for line in lines)


def stated_channels(lines: Sequence[str], columns: int, rate_hz: float | None) -> int | None:
    """How many of so many unnamed columns are signals. Auxiliary ones follow them."""
    if found := _CHANNELS.search("\n".join(lines)):
        return int(found[1])
    if not _is_openbci(lines):
        return None
    # Its early files give no count, but its boards have 4, 8 or 16 channels.
    return 4 if rate_hz == _GANGLION_HZ or columns < 8 else 8 if columns < 16 else 16
