"""The areas of the core and its blocks."""

from neuro130.layout.block import Block
from neuro130.layout.chip.floorplan import Core
from neuro130.verification.results import Figure, Results, within

_NM2_PER_MM2 = 1e12


def area_mm2(drawn: Block | Core) -> float:
    return drawn.width_nm * drawn.height_nm / _NM2_PER_MM2


def check_area(core: Core, most_mm2: float | None, most_amplifier_mm2: float | None) -> Results:
    areas = {cell: rect.width * rect.height / _NM2_PER_MM2 for _, cell, rect in core.regions}
    areas["core"] = area_mm2(core)
    figures = {f"{name}.area": Figure(area, "mm²", "layout") for name, area in areas.items()}
    figures["core.width"] = Figure(core.width_nm / 1000, "µm", "layout")
    figures["core.height"] = Figure(core.height_nm / 1000, "µm", "layout")
    limits = {"core.area": most_mm2, "amplifier.area": most_amplifier_mm2}
    return Results(
        {n: within(figures[n], high=most) for n, most in limits.items() if most}, figures
    )
