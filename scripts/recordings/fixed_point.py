"""Spell many distinct numbers for a CSV file, by tables: Python's formatting is too slow for it."""

import functools

import numpy as np
from numpy.typing import NDArray

from neuro130.verification.replay.recording import Samples

_THOUSAND = 1000
_MOST = 20_000  # the size of the table of whole parts
_CELL = np.dtype([("whole", "S8"), ("fraction", "S4")])


@functools.cache
def _tables() -> tuple[NDArray[np.unsignedinteger], ...]:
    """Texts padded with NULs. The last of each is for NaN."""
    wholes = [f",{sign}{whole}" for whole in range(_MOST) for sign in ("", "-")]
    fractions = [f".{fraction:03d}" for fraction in range(_THOUSAND)]
    return (
        np.array([*wholes, ",nan"], _CELL["whole"]).view(np.uint64),
        np.array([*fractions, ""], _CELL["fraction"]).view(np.uint32),
    )


def _spelt_times(times: NDArray[np.float64], decimals: int) -> NDArray[np.uint8]:
    """One row of characters each, with NULs in place of leading zeros."""
    ticks = np.rint(times * 10.0**decimals).astype(np.int64)
    count = max(len(str(ticks.max(initial=0))), decimals + 1)
    digits = np.empty((count, len(ticks)), np.uint8)
    for place in range(count):
        rest = ticks // 10
        shown = True if place <= decimals else ticks > 0
        digits[-1 - place], ticks = (ticks - 10 * rest + ord("0")) * shown, rest
    return (np.insert(digits, count - decimals, ord("."), axis=0) if decimals else digits).T


def rows_to_thousandths(times: NDArray[np.float64], decimals: int, block: Samples) -> bytes:
    """One line a row: its time with so many decimals, then its values with three."""
    missing = np.isnan(block)
    holed = missing.any()
    thousandths = np.rint((np.where(missing, 0, block) if holed else block) * _THOUSAND)
    if not max(thousandths.max(initial=0), -thousandths.min(initial=0)) < _MOST * _THOUSAND:
        line = f"%.{decimals}f" + ",%.3f" * block.shape[1] + "\n"
        return "".join(line % tuple(row) for row in np.c_[times, block].tolist()).encode()
    signed = thousandths.astype(np.int32)
    sizes = abs(signed)
    whole = sizes // _THOUSAND
    places = 2 * whole + (signed < 0), sizes - whole * _THOUSAND
    leads = _spelt_times(times, decimals)
    row = [("lead", np.uint8, leads.shape[1:]), ("cells", _CELL, block.shape[1:]), ("end", "S1")]
    lines = np.empty(len(block), row)
    lines["lead"], lines["end"] = leads, b"\n"
    for name, table, place in zip(("whole", "fraction"), _tables(), places, strict=True):
        if holed:
            place[missing] = -1
        lines["cells"][name].view(table.dtype)[...] = table.take(place)
    return lines.tobytes().translate(None, b"\0")
