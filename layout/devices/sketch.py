"""Rectangles in nm, gathered into gdsfactory cells that are named after their contents."""

from __future__ import annotations

import math
from collections import defaultdict
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import klayout.db as kdb

from neuro130.layout.rect import Rect as Rect
from neuro130.pdk_sky130.errors import InputError
from neuro130.pdk_sky130.files import atomic_path, digest
from neuro130.pdk_sky130.process.layers import Layer

if TYPE_CHECKING:
    import gdsfactory as gf

_DBU_UM = 0.001


class _Use(NamedTuple):
    cell: str
    x: int
    y: int
    mirrored: bool
    rows: int
    row_pitch: int


_CELLS: dict[str, gf.Component] = {}


class Sketch:
    """A cell under construction."""

    def __init__(self) -> None:
        self._rects: dict[Layer, list[Rect]] = defaultdict(list)
        self._texts: list[tuple[Layer, str, int, int]] = []
        self._uses: list[_Use] = []

    def add(self, layer: Layer, *rects: Rect) -> None:
        self._rects[layer] += rects

    def label(self, layer: Layer, text: str, x: int, y: int) -> None:
        self._texts.append((layer, text, x, y))

    def place(
        self,
        cell: gf.Component,
        x: int,
        y: int,
        *,
        mirrored: bool = False,
        rows: int = 1,
        row_pitch: int = 0,
    ) -> None:
        """Use a cell that a Sketch made, once or as a column, optionally flipped about y."""
        self._uses.append(_Use(cell.name, x, y, mirrored, rows, row_pitch))

    def cell(self, stem: str) -> gf.Component:
        """The finished cell. Equal contents give equal names, and nothing else does."""
        import gdsfactory as gf  # it takes a second, which a run that draws nothing is spared

        contents = repr((sorted(self._rects.items()), self._texts, self._uses))
        name = f"{stem}_{digest(contents)[:8]}"
        if name not in _CELLS or _CELLS[name].destroyed():  # as by `gf.clear_cache()`
            if imported := gf.kcl.layout.cell(name):  # from a GDS that we wrote
                _CELLS[name] = gf.kcl.get_cell(imported.cell_index(), gf.Component)
            else:
                _CELLS[name] = gf.Component(name)
                self.draw_into(_CELLS[name].kdb_cell)
                _CELLS[name].lock()
        return _CELLS[name]

    def draw_into(self, cell: kdb.Cell) -> None:
        layout = cell.layout()
        if not math.isclose(layout.dbu, _DBU_UM):
            raise InputError(f"sky130 cells need a database unit of 1 nm, not {layout.dbu} µm")
        for layer, rects in self._rects.items():
            shapes = cell.shapes(layout.layer(*layer))
            for rect in dict.fromkeys(rects):
                shapes.insert(kdb.Box(*rect))
        for layer, text, x, y in self._texts:
            cell.shapes(layout.layer(*layer)).insert(kdb.Text(text, x, y))
        for use in self._uses:
            index = layout.cell(use.cell).cell_index()
            origin = kdb.Trans(0, use.mirrored, use.x, use.y)
            step = kdb.Vector(0, -use.row_pitch if use.mirrored else use.row_pitch)
            if use.rows == 1:
                cell.insert(kdb.CellInstArray(index, origin))
            else:
                cell.insert(kdb.CellInstArray(index, origin, kdb.Vector(), step, 1, use.rows))


def write_cell(
    cell: gf.Component, name: str, path: Path, y_shift: int = 0, x_shift: int = 0
) -> None:
    """Write `cell` as the top cell `name`, in bytes that do not depend on what else was drawn."""
    source = cell.kdb_cell.layout()
    target = kdb.Layout()
    target.dbu = source.dbu
    infos = sorted(source.layer_infos(), key=lambda info: (info.layer, info.datatype))
    layers = [(source.layer(info), target.layer(info)) for info in infos]
    used = sorted((source.cell(i) for i in cell.kdb_cell.called_cells()), key=lambda c: c.name)
    copies = {old.name: target.create_cell(old.name) for old in used}
    top = copies[cell.name] = target.create_cell(name)
    for old in (*used, cell.kdb_cell):
        new = copies[old.name]
        for old_layer, new_layer in layers:
            new.shapes(new_layer).insert(old.shapes(old_layer))
        for instance in sorted(old.each_inst(), key=lambda use: (use.cell.name, str(use.trans))):
            array = instance.cell_inst.dup()
            array.cell_index = copies[instance.cell.name].cell_index()
            new.insert(array)
    top.transform(kdb.Trans(x_shift, y_shift))
    options = kdb.SaveLayoutOptions()
    options.format = "GDS2"
    options.gds2_write_timestamps = False
    options.write_context_info = False
    with atomic_path(path) as draft:
        target.write(str(draft), options)
