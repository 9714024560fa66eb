"""Files that describe a recording and hold no samples, though they may look like tables."""

import re
from pathlib import Path

from neuro130.pdk_sky130.errors import InputError
from neuro130.scripts.recordings.text_layout import open_text

RAW_ADVICE = "--channels N --rate HZ --scale UV_PER_UNIT"
_BY_EXTENSION = {
    ".hea": "a WFDB header",
    ".meta": "a SpikeGLX header",
    ".oebin": "an Open Ephys header",
    **dict.fromkeys((".json", ".xml", ".yaml", ".yml", ".toml", ".ini", ".prb"), "settings"),
}
_HEADERS = {
    "continuous.dat": "Open Ephys, the structure.oebin two folders above it",
    **dict.fromkeys(("*.ap.bin", "*.lf.bin", "*.nidq.bin"), "SpikeGLX, {}.meta"),
    **dict.fromkeys(("amplifier.dat", "amp-*.dat"), "Intan, info.rhd"),
    "*.eeg": "BrainVision, {}.vhdr",
}
_BRAINVISION = re.compile(r"Brain ?Vision.*(Header|Marker) File", re.IGNORECASE)
_SETTING = re.compile(r"\s*[A-Za-z~][\w .]*=")
_CHARACTERS_READ = 1 << 18


def missing_header(path: Path) -> str:
    """A sentence for a data file that is named as some recorder names its own, or none."""
    for pattern, header in _HEADERS.items():
        if path.match(pattern):
            return f" If it is of {header.format(path.stem)} is missing."
    return ""


def refuse_companion(path: Path) -> None:
    with open_text(path) as stream:
        lines = [line for line in stream.read(_CHARACTERS_READ).split("\n") if line.strip()]
    if lines and _BRAINVISION.match(lines[0]):
        raise InputError(
            f"{path}: it describes a BrainVision recording, and holds no samples: name the"
            " recording's .vhdr file"
        )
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
