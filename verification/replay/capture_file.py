"""Read the bits of a captured serial stream: raw bytes, or text of hex digits or of 0 and 1."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Literal

import numpy as np

from neuro130.digital.frames import Bits
from neuro130.pdk_sky130.errors import InputError
from neuro130.verification.recordings.reader import require_file
from neuro130.verification.recordings.text_layout import open_text

Spelling = Literal["raw bytes", "hex digits", "binary digits"]
_BYTES_AT_ONCE = 1 << 17
_COMMENT = re.compile(r"#.*")
_SEPARATORS = re.compile(r"[\s,;_]+")
_WRONG = {"hex digits": re.compile(r"[^0-9a-fA-F]"), "binary digits": re.compile(r"[^01]")}
_PREFIXED = re.compile(r"0[xX]([0-9a-fA-F]+)")
_BY_EXTENSION: dict[str, Spelling] = {
    ".bin": "raw bytes",
    ".hex": "hex digits",
    ".bits": "binary digits",
}


def spelling_of(path: Path) -> Spelling:
    """By the extension, else by the content."""
    require_file(path)
    if known := _BY_EXTENSION.get(path.suffix.lower()):
        return known
    with open_text(path) as stream:
        start = stream.read(_BYTES_AT_ONCE)
    digits = _SEPARATORS.sub("", _COMMENT.sub("", start))
    # Every frame holds bytes that are not printable.
    if not (digits.isascii() and "".join(start.split()).isprintable()):
        return "raw bytes"
    return "hex digits" if _WRONG["binary digits"].search(digits) else "binary digits"


def _digits(path: Path, spelling: Spelling) -> Iterator[str]:
    with open_text(path) as stream:
        number, gathered, rest = 1, "", ""
        # A capture may be one enormous line.
        while piece := stream.readline(_BYTES_AT_ONCE) or (rest and "\n"):
            text, rest = rest + piece, ""
            if not text.endswith("\n") and (cut := re.search(r"(#.*|0[xX]\w{0,16}|0)\Z", text)):
                text, rest = text[: cut.start()], cut[0][:18]
            text = _COMMENT.sub("", text)
            if spelling == "hex digits":  # 0x5 is a whole byte
                text = _PREFIXED.sub(lambda found: "0" * (len(found[1]) % 2) + found[1], text)
            text = _SEPARATORS.sub("", text)
            if wrong := _WRONG[spelling].search(text):
                raise InputError(f"{path}: line {number} holds {wrong[0]!r} among its {spelling}")
            gathered += text
            number += piece.endswith("\n")
            if len(gathered) >= _BYTES_AT_ONCE:
                even = len(gathered) // 2 * 2
                yield gathered[:even]
                gathered = gathered[even:]
        yield gathered


def read_bits(path: Path, lsb_first: bool = False) -> Iterator[Bits]:
    spelling = spelling_of(path)
    order: Literal["little", "big"] = "little" if lsb_first else "big"
    if spelling == "raw bytes":
        with path.open("rb") as stream:
            while data := stream.read(_BYTES_AT_ONCE):
                yield np.unpackbits(np.frombuffer(data, np.uint8), bitorder=order)
        return
    for digits in _digits(path, spelling):
        if spelling == "binary digits":
            yield (np.frombuffer(digits.encode(), np.uint8) == ord("1")).astype(np.uint8)
        else:
            data = bytes.fromhex(digits + "0" * (len(digits) % 2))
            yield np.unpackbits(np.frombuffer(data, np.uint8), bitorder=order)[: 4 * len(digits)]
