"""Files that describe a recording and hold no samples, though they may look like tables."""

import re
from pathlib import Path, PureWindowsPath

from neuro130.pdk_sky130.errors import InputError
from neuro130.scripts.recordings.headings import microvolts_in
from neuro130.scripts.recordings.text_layout import open_text

RAW_ADVICE = "--channels N --rate HZ --scale UV_PER_UNIT"
_BY_EXTENSION = {
    ".hea": "a WFDB header",
    ".meta": "a SpikeGLX header",
    ".oebin": "an Open Ephys header",
    **dict.fromkeys((".json", ".xml", ".yaml", ".yml", ".toml", ".ini", ".prb"), "settings"),
}
_BRAINVISION = re.compile(r"Brain ?Vision.*(Header|Marker) File", re.IGNORECASE)
_SETTING = re.compile(r"\s*[A-Za-z~][\w .]*=")
_CHARACTERS_READ = 1 << 18


def _brainvision_flags(settings: dict[str, str]) -> str | None:
    """How to read its data file, if that is raw int16 on one scale."""
    form = settings.get("BinaryFormat"), settings.get("DataOrientation")
    scales = set()
    try:
        count, interval_us = int(settings["NumberOfChannels"]), float(settings["SamplingInterval"])
        for number in range(1, count + 1):
            _, _, step, unit, *_ = *settings[f"Ch{number}"].split(","), "", "", ""
            scales.add(float(step or 1) * (microvolts_in(unit or "µV") or 0))
    except (KeyError, ValueError):
        return None
    plain = form == ("INT_16", "MULTIPLEXED") and settings.get("UseBigEndianOrder") != "YES"
    if not plain or len(scales) != 1 or not all(scales) or not interval_us > 0:
        return None
    return f"--channels {count} --rate {1e6 / interval_us:.10g} --scale {scales.pop():.10g}"


def _brainvision(path: Path, lines: list[str]) -> InputError:
    settings = {key.strip(): value.strip() for key, _, value in (s.partition("=") for s in lines)}
    data = path.parent / PureWindowsPath(settings.get("DataFile") or f"{path.stem}.eeg").name
    if not data.is_file():
        advice = f"Its data file, {data}, is missing"
    elif flags := _brainvision_flags(settings):
        advice = f"Replay its data file: {data} {flags}"
    else:
        advice = f"Export its data file, {data}, as EDF"
    return InputError(
        f"{path}: it describes a BrainVision recording, and holds no samples. {advice}"
    )


def refuse_companion(path: Path) -> None:
    with open_text(path) as stream:
        lines = [line for line in stream.read(_CHARACTERS_READ).split("\n") if line.strip()]
    if lines and _BRAINVISION.match(lines[0]):
        raise _brainvision(path, lines)
    kind = _BY_EXTENSION.get(path.suffix.lower())
    numbered = [line for line in lines if re.search(r"\d", line)]
    if lines and lines[0].lstrip().startswith(("{", "<?xml")) and "}" not in lines[0]:
        kind = kind or "settings"
    if numbered and all(_SETTING.match(line) or line[0] in "[;#" for line in numbered):
        kind = kind or ("settings" if any(map(_SETTING.match, numbered)) else None)
    if kind:
        raise InputError(
            f"{path}: it holds {kind}, not samples: name the data file. For raw int16, add "
            + RAW_ADVICE
        )
