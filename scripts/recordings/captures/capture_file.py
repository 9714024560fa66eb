"""Read the bits of a captured serial stream: raw bytes, or text of hex digits or of 0 and 1."""

import io
import re
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, BinaryIO, Literal, TextIO

import numpy as np

from neuro130.digital.frames import Bits
from neuro130.pdk_sky130.errors import InputError
from neuro130.scripts.recordings.reader import require_file
from neuro130.scripts.recordings.text_layout import as_text

Spelling = Literal["raw bytes", "hex digits", "binary digits"]
STANDARD_INPUT = Path("-")
_BYTES_AT_ONCE = _BYTES_TO_TELL_SPELLING = 1 << 17
_GLANCE = 1024
_COMMENT = re.compile(r"#.*")
_SEPARATORS = re.compile(r"[\s,;_]+")
_WRONG = {"hex digits": re.compile(r"[^0-9a-fA-F]"), "binary digits": re.compile(r"[^01]")}
_PREFIXED = re.compile(r"0[xX]([0-9a-fA-F]+)")
_BY_EXTENSION: dict[str, Spelling] = {
    ".bin": "raw bytes",
    ".hex": "hex digits",
    ".bits": "binary digits",
}


class _Rewound(io.RawIOBase):
    """A stream that cannot seek, with what was already read from it put back."""

    def __init__(self, start: bytes, rest: BinaryIO) -> None:
        self._start, self._rest = io.BytesIO(start), rest

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self._start.read(len(buffer)) or self._rest.read(len(buffer))
        buffer[: len(data)] = data
        return len(data)


class _Followed(io.RawIOBase):
    """A live stream, which Ctrl-C ends as if it had closed, so that what came is kept."""

    def __init__(self, source: Any) -> None:
        self._source, self._waiting, self._ended, self._begun = source, False, False, False

    def readable(self) -> bool:
        return True

    def interrupt(self, *_: object) -> None:
        """The first one unwinds only a read that waits."""
        unwinds = self._waiting or self._ended
        self._ended = True
        if unwinds:
            raise KeyboardInterrupt

    def readinto(self, buffer: Any) -> int:
        data = b""
        try:
            self._waiting = True
            data = b"" if self._ended else self._source.read1(len(buffer))
            self._waiting = False
        except KeyboardInterrupt as stop:
            self._waiting = False
            if type(stop) is not KeyboardInterrupt or not self._begun:  # a request to terminate
                raise
        self._begun, self._ended = True, self._ended or not data
        buffer[: len(data)] = data
        return len(data)


@contextmanager
def _standard_input() -> Iterator[BinaryIO]:
    followed = _Followed(sys.stdin.buffer)
    is_main = threading.current_thread() is threading.main_thread()
    with ExitStack() as restored:
        if is_main and signal.getsignal(signal.SIGINT) is signal.default_int_handler:
            usual = signal.signal(signal.SIGINT, followed.interrupt)
            restored.callback(signal.signal, signal.SIGINT, usual)
        yield io.BufferedReader(followed)


def _spelling(path: Path, first_bytes: bytes) -> Spelling:
    """By the extension, else by the content."""
    if known := _BY_EXTENSION.get(path.suffix.lower()):
        return known
    text, start = as_text(io.BytesIO(first_bytes), first_bytes), ""
    for count in (_GLANCE, -1):  # raw bytes are slow to decode as text, and mostly show at once
        start += text.read(count)
        digits = _SEPARATORS.sub("", _COMMENT.sub("", start))
        # Every frame holds bytes that are not printable.
        if not (digits.isascii() and "".join(start.split()).isprintable()):
            return "raw bytes"
    return "hex digits" if _WRONG["binary digits"].search(digits) else "binary digits"


def _digits(path: Path, stream: TextIO, spelling: Spelling) -> Iterator[str]:
    with stream:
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


def _bits(path: Path, stream: BinaryIO, start: bytes, lsb_first: bool) -> Iterator[Bits]:
    spelling = _spelling(path, start)
    order: Literal["little", "big"] = "little" if lsb_first else "big"
    if spelling == "raw bytes":
        while data := stream.read(_BYTES_AT_ONCE):
            yield np.unpackbits(np.frombuffer(data, np.uint8), bitorder=order)
        return
    for digits in _digits(path, as_text(stream, start), spelling):
        if spelling == "binary digits":
            yield (np.frombuffer(digits.encode(), np.uint8) == ord("1")).astype(np.uint8)
        else:
            data = bytes.fromhex(digits + "0" * (len(digits) % 2))
            yield np.unpackbits(np.frombuffer(data, np.uint8), bitorder=order)[: 4 * len(digits)]


@contextmanager
def open_capture(path: Path, lsb_first: bool = False) -> Iterator[tuple[Spelling, Iterator[Bits]]]:
    """How the capture is spelled, and its bits in pieces.

    `-` is standard input, up to its end or to the first Ctrl-C.
    """
    if path != STANDARD_INPUT:
        require_file(path)
    elif sys.stdin is None or sys.stdin.isatty():
        raise InputError("-: pipe a capture into standard input, or name its file")
    with _standard_input() if path == STANDARD_INPUT else path.open("rb") as source:
        if not (start := source.read(_BYTES_TO_TELL_SPELLING)):
            raise InputError(f"{path}: it is empty")
        stream = io.BufferedReader(_Rewound(start, source))
        yield _spelling(path, start), _bits(path, stream, start, lsb_first)
