"""Frames as the chip sends them, bit for bit. In bytes, the first bit is the most significant."""

from binascii import crc_hqx
from dataclasses import asdict
from itertools import repeat

import numpy as np
from numpy.typing import ArrayLike, NDArray

from neuro130.digital.conversion import Timing
from neuro130.digital.registers import CRC_LENGTH, HEADER, HEADER_LENGTH, MIN_SPACING, Field
from neuro130.pdk_sky130.errors import InputError

Bits = NDArray[np.uint8]
Octets = NDArray[np.uint8]
Numbers = NDArray[np.int64]
COUNTER_PERIOD = HEADER["counter"].most + 1


def to_bits(numbers: Numbers, width: int) -> Bits:
    """Add an axis that holds each number's bits, the most significant first."""
    octets = numbers.astype(">u4")[..., None].view(np.uint8)
    return np.unpackbits(octets, axis=-1)[..., -width:]


def to_numbers(bits: Bits) -> Numbers:
    return bits @ (1 << np.arange(bits.shape[-1], dtype=np.int64)[::-1])


def header_columns(field: Field) -> slice:
    return slice(HEADER_LENGTH - field.low - field.width, HEADER_LENGTH - field.low)


def crc(rows: Bits) -> Numbers:
    """The CRC-16/XMODEM of each row. It is zero for a row that ends with its own CRC."""
    octets = np.packbits(np.pad(rows, ((0, 0), (-rows.shape[1] % 8, 0))), axis=1)
    return packed_crc(octets)


def packed_crc(octets: Octets) -> Numbers:
    """Zeros after a row leave a CRC of zero as it is."""
    rows = np.ascontiguousarray(octets).view(f"V{octets.shape[1]}").ravel().tolist()
    return np.fromiter(map(crc_hqx, rows, repeat(0)), np.int64, len(octets))


def numbers_at(octets: Octets, places: ArrayLike, widths: ArrayLike) -> Numbers:
    """One row for each packed row: its numbers of up to 25 bits that start at these bits."""
    first, skipped = np.divmod(places, 8)
    columns = np.zeros((octets.shape[1] + 3, len(octets)), np.uint32)
    columns[:-3] = octets.T
    words = columns[first] << 24 | columns[first + 1] << 16
    words |= columns[first + 2] << 8 | columns[first + 3]
    words <<= skipped.astype(np.uint32)[:, None]
    words >>= (32 - np.reshape(widths, (-1, 1))).astype(np.uint32)
    return np.ascontiguousarray(words.T, np.int64)


def pattern_code(counter: ArrayLike, bits: int) -> Numbers:
    """What every channel sends as the test pattern: ...0101 in even frames, ...1010 in odd ones."""
    return np.where(np.asarray(counter) % 2, 0xAAAA, 0x5555) % (1 << bits)


def _whole_numbers(name: str, values: ArrayLike, least: int, most: int) -> Numbers:
    numbers = np.asarray(values)
    if numbers.dtype.kind not in "biu" or np.any((numbers < least) | (numbers > most)):
        raise InputError(f"{name} must be whole numbers from {least} to {most}")
    return numbers.astype(np.int64)


def frame_bits(codes: ArrayLike, timing: Timing, start: int = 0, **fields: ArrayLike) -> Bits:
    """One row of bits for each row of `codes`, which has one column a channel.

    `start` is the number of the first conversion. `fields` sets header fields by name, each to
    one value or one a frame.
    """
    samples = _whole_numbers("codes", codes, 0, timing.top_code)
    if samples.ndim != 2:
        raise InputError("codes must have one row a frame and one column a channel")
    count, channels = samples.shape
    conversions = start + np.arange(count)
    values: dict[str, ArrayLike] = {
        **{field.name: field.reset for field in HEADER.fields if field.reset is not None},
        **asdict(timing),
        "format": timing.frame_format,
        "channels": channels,
        "counter": conversions % COUNTER_PERIOD,
        "first": conversions == 0,
        **fields,
    }
    header = np.zeros((count, HEADER_LENGTH), np.uint8)
    for name, value in values.items():
        field = HEADER[name]
        numbers = _whole_numbers(name, value, field.least, field.most) - field.least
        header[:, header_columns(field)] = to_bits(np.asarray(numbers), field.width)
    body = np.hstack([header, to_bits(samples, timing.bits).reshape(count, channels * timing.bits)])
    return np.hstack([body, to_bits(crc(body), CRC_LENGTH)])


def encode(codes: ArrayLike, timing: Timing, start: int = 0, **fields: ArrayLike) -> bytes:
    """`frame_bits` as one chip's stream. It ends in idle bits, so results can be joined."""
    frames = frame_bits(codes, timing, start, **fields)
    return np.packbits(np.pad(frames, ((0, 0), (0, MIN_SPACING)))).tobytes()
