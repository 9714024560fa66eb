"""Draw a layout as a PNG, without a display."""

from pathlib import Path

import klayout.db as db
import klayout.lay as lay

from neuro130.layout.chip.floorplan import Core
from neuro130.pdk_sky130.files import atomic_path, layer_colours
from neuro130.pdk_sky130.geometry.layout_file import read_layout
from neuro130.pdk_sky130.process import layers

_LEAST_PIXELS = 64


def render(
    gds: Path,
    png: Path,
    top: str | None = None,
    window_um: tuple[float, float, float, float] | None = None,
    pixels: int = 1600,
    labels: bool = False,
) -> Path:
    """Draw the cell, or the window (left, bottom, right, top) of it, `pixels` on its long side."""
    layout, cell = read_layout(gds, top)
    layout.clear_layer(layout.layer(*layers.BOUNDARY))
    view = lay.LayoutView()
    for key, value in (
        ("background-color", "#ffffff"),
        ("grid-visible", "false"),
        ("text-visible", str(labels).lower()),
    ):
        view.set_config(key, value)
    view.show_layout(layout, False)
    view.active_cellview().cell = cell
    view.load_layer_props(str(layer_colours()))
    view.max_hier()
    box = db.DBox(*window_um) if window_um else cell.dbbox()
    scale = pixels / max(box.width(), box.height())
    width, height = (
        max(round(side * scale), _LEAST_PIXELS) for side in (box.width(), box.height())
    )
    with atomic_path(png) as draft:
        view.save_image_with_options(str(draft), width, height, 0, 2, 0, box, False)
    return png


def render_core(core: Core, png: Path) -> Path:
    outline = (0, 0, core.width_nm / 1000, core.height_nm / 1000)
    return render(core.gds, png, window_um=outline, pixels=3000)
