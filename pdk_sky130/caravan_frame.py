"""The Caravan frame's outline and pins, read from the precheck's wheel."""

import functools
import zipfile
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

import klayout.db as db

from neuro130.pdk_sky130.caravan import WRAPPER
from neuro130.pdk_sky130.files import cached_folder
from neuro130.pdk_sky130.geometry.layout_file import read_layout
from neuro130.pdk_sky130.process import layers
from neuro130.pdk_sky130.process.layers import Layer
from neuro130.pdk_sky130.tools.wheels import PRECHECK, wheel_file

Box = tuple[int, int, int, int]  # left, bottom, right, top in nm
_LOW_TAP_DENSITY = Layer(81, 14)


class FramePin(NamedTuple):
    metal: Layer
    box: Box


class WrapperOutline(NamedTuple):
    width_nm: int
    height_nm: int
    overhang_nm: int  # of the pins, past the boundary
    pins: dict[str, list[FramePin]]  # lowest metal first; the harness joins those of one name
    marks: dict[Layer, Box]


def precheck_package() -> Path:
    """The folder from which `cf_precheck` can be imported, in a process of its own."""

    def fill(folder: Path) -> None:
        with zipfile.ZipFile(wheel_file(PRECHECK)) as archive:
            for member in archive.infolist():
                if not member.filename.endswith("mcu.gds"):
                    # Its scripts call one another, and zipfile leaves out the execute bits.
                    is_program = member.external_attr >> 16 & 0o100
                    Path(archive.extract(member, folder)).chmod(0o755 if is_program else 0o644)

    return cached_folder(f"precheck/{PRECHECK.sha256[:16]}-executable", fill)


def example_gds() -> Path:
    """The example project. Outside its boundary it equals the harness's empty wrapper."""
    return precheck_package() / "cf_precheck" / "_default_content" / "gds" / f"{WRAPPER}.gds"


def _box(box: db.Box) -> Box:
    return box.left, box.bottom, box.right, box.top


@functools.cache
def read_frame() -> WrapperOutline:
    layout, cell = read_layout(example_gds(), WRAPPER)
    pins = defaultdict(set)
    for metal in layers.METALS:
        shapes = cell.shapes(layout.layer(*metal.pin))
        for text in shapes.each(db.Shapes.STexts):
            for under in shapes.each_touching(db.Shapes.SRegions, text.bbox()):
                pins[text.text_string].add(FramePin(metal, _box(under.bbox())))
    marks = {
        mark: _box(db.Region(cell.shapes(layout.layer(*mark))).bbox())
        for mark in (layers.BOUNDARY, _LOW_TAP_DENSITY)
    }
    *_, width, height = marks[layers.BOUNDARY]
    in_order = {name: sorted(pins[name]) for name in sorted(pins)}
    return WrapperOutline(width, height, -cell.bbox().left, in_order, marks)
