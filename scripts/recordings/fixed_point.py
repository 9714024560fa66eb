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


def rows_to_thousandths(leads: list[str], block: Samples) -> str:
    """One line a row: its lead, then its values with three decimals, each after a comma."""
    missing = np.isnan(block)
    thousandths = np.rint(np.where(missing, 0, block) * _THOUSAND)
    if not abs(thousandths).max(initial=0) < _MOST * _THOUSAND:
        rows = zip(leads, block.tolist(), strict=True)
        return "".join(lead + "".join(f",{x:.3f}" for x in row) + "\n" for lead, row in rows)
    sizes = abs(thousandths).astype(np.int32)
    whole = sizes // _THOUSAND
    places = 2 * whole + (thousandths < 0), sizes - whole * _THOUSAND
    cells = np.empty(block.shape, _CELL)
    for name, table, place in zip(("whole", "fraction"), _tables(), places, strict=True):
        place[missing] = -1
        cells[name].view(table.dtype)[...] = table.take(place)
    columns = np.array(leads, "S")[:, None], cells, np.full((len(block), 1), b"\n")
    lines = np.hstack([column.view(np.uint8) for column in columns])
    return lines.tobytes().translate(None, b"\0").decode()
