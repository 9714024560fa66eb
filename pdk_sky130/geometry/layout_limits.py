"""Refuse a layout that is too large to check, or is not of this process, before any work."""

import re
import resource
from collections import Counter
from pathlib import Path

import klayout.db as db

from neuro130.pdk_sky130 import limits
from neuro130.pdk_sky130.errors import InputError
from neuro130.pdk_sky130.files import layer_colours
from neuro130.pdk_sky130.geometry.layout_file import read_layout
from neuro130.pdk_sky130.process import layers
from neuro130.pdk_sky130.tools.child import ChildEnded, in_child

_GDS_HEADER = b"\0\6\0\2"
_MEMORY_A_BYTE = 500
# Layers that the PDK's list of colours lacks: the cells' outlines, and Magic's fill.
_UNCOLOURED = (
    *layers.FILL_BLOCKS.values(),
    (236, 0),
    *((number, 28) for number in (23, 28, 34, 36, 41, 51, 56, 59)),
)
_DRAWING = (
    *(layers.DNWELL, layers.NWELL, layers.DIFF, layers.TAP, layers.POLY, layers.LICON),
    *(*layers.METALS, *layers.CUTS, layers.CAPM, layers.CAP2M),
)


def _hold_unpacked_size(path: Path, timeout_s: float) -> None:
    """OASIS repeats a shape any number of times in a few bytes, and gzip packs without bound."""
    pages = Path("/proc/self/statm")
    with path.open("rb") as stream:
        if stream.read(len(_GDS_HEADER)) == _GDS_HEADER or not pages.exists():
            return

    def fits() -> bool:
        used = int(pages.read_text().split()[0]) * resource.getpagesize()
        room = limits.UNPACKED_MB.most * 10**6 + _MEMORY_A_BYTE * path.stat().st_size
        _, hard = resource.getrlimit(resource.RLIMIT_AS)
        soft = used + room if hard == resource.RLIM_INFINITY else min(used + room, hard)
        resource.setrlimit(resource.RLIMIT_AS, (soft, hard))
        options, layout = db.LoadLayoutOptions(), db.Layout()
        options.warn_level = 0
        try:
            layout.read(str(path.resolve()), options)
        except (RuntimeError, MemoryError) as error:
            return isinstance(error, RuntimeError) and "bad_alloc" not in str(error)
        return True

    try:
        if not in_child(fits, timeout_s):
            raise limits.UNPACKED_MB.error(path)
    except ChildEnded as error:
        raise InputError(f"{path} cannot be read: the reader {error}") from None


def _hold_hierarchy(top: db.Cell, path: Path) -> None:
    layout = top.layout()
    copies, depth = Counter({top.cell_index(): 1}), Counter({top.cell_index(): 1})
    for index in layout.each_cell_top_down():
        if copies[index]:
            cell = layout.cell(index)
            where = f"{path}: the cell {cell.name}"
            limits.DEPTH.hold(depth[index], where)
            for instance in cell.each_inst():
                limits.ARRAY.hold(instance.size(), where)
                child = instance.cell_index
                copies[child] += copies[index] * instance.size()
                depth[child] = max(depth[child], depth[index] + 1)
    limits.PLACEMENTS.hold(copies.total(), path)
    limits.SIDE_MM.hold(max(top.dbbox().width(), top.dbbox().height()) / 1000, path)


def _layers_drawn(top: db.Cell) -> list[tuple[int, int]]:
    layout = top.layout()
    cells = [top, *map(layout.cell, top.called_cells())]
    return sorted(
        (layout.get_info(index).layer, layout.get_info(index).datatype)
        for index in layout.layer_indexes()
        if any(True for cell in cells for _ in cell.shapes(index).each(db.Shapes.SRegions))
    )


def unknown_layers(top: db.Cell) -> list[str]:
    """The layers with shapes that sky130 does not have, and so no deck reads."""
    known = set(re.findall(r"<source>\D*(\d+/\d+)", layer_colours().read_text()))
    known |= {f"{number}/{kind}" for number, kind in (*layers.NAMES, *_UNCOLOURED)}
    return [
        name for number, kind in _layers_drawn(top) if (name := f"{number}/{kind}") not in known
    ]


def read_user_layout(path: Path, top: str | None, timeout_s: float) -> tuple[db.Layout, db.Cell]:
    if path.is_file():
        _hold_unpacked_size(path, timeout_s)
    layout, cell = read_layout(path, top)
    _hold_hierarchy(cell, path)
    if not set(drawn := _layers_drawn(cell)) & set(_DRAWING):
        found = ", ".join(f"{number}/{kind}" for number, kind in drawn[:12]) or "none"
        raise InputError(
            f"{path}: {cell.name} has nothing on a sky130 drawing layer, so there is nothing to "
            f"check. Is it of another process? Its layers with shapes: {found}"
        )
    return layout, cell
