"""The steps that read the written layout."""

from pathlib import Path

from neuro130.layout.block import Block
from neuro130.layout.chip.floorplan import Core
from neuro130.pdk_sky130.magic import Cells
from neuro130.scripts.steps import Product
from neuro130.verification.electrical.antenna import antenna
from neuro130.verification.electrical.floating import floating
from neuro130.verification.extraction import extract
from neuro130.verification.physical import CHECKS, magic_cells
from neuro130.verification.picture import render
from neuro130.verification.results import Figure, Results, within


def read_core(core: Core, limit_s: float, folder: Path) -> Product:
    return Product(magic_cells(core.gds, core.circuit, folder, limit_s))


def check_core(check: str, core: Core, limit_s: float, folder: Path, **read: Cells) -> Results:
    return CHECKS[check](core.gds, core.circuit, folder, limit_s, **read)


def check_electrical(core: Core, folder: Path) -> Results:
    return antenna(core.gds, core.circuit.name) | floating(core.gds, core.circuit.name)


def check_area(
    core: Core, most_mm2: float | None, most_amplifier_mm2: float | None, folder: Path
) -> Results:
    nm2 = {cell: rect.width * rect.height for _, cell, rect in core.regions}
    nm2["core"] = core.width_nm * core.height_nm
    figures = {f"{name}.area": Figure(area / 1e12, "mm²", "layout") for name, area in nm2.items()}
    figures["core.width"] = Figure(core.width_nm / 1000, "µm", "layout")
    figures["core.height"] = Figure(core.height_nm / 1000, "µm", "layout")
    limits = {"core.area": most_mm2, "amplifier.area": most_amplifier_mm2}
    return Results(
        {n: within(figures[n], high=most) for n, most in limits.items() if most}, figures
    )


def extract_block(block: Block, folder: Path) -> Product:
    return Product(extract(block, folder))


def picture(core: Core, folder: Path) -> Product:
    outline = (0, 0, core.width_nm / 1000, core.height_nm / 1000)
    return Product(render(core.gds, folder / "chip.png", window_um=outline, pixels=3000))
