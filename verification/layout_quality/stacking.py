"""MIM capacitors over transistors, to which a foundry may object."""

from pathlib import Path

from neuro130.pdk_sky130.geometry.layout_file import read_layout
from neuro130.pdk_sky130.geometry.tracer import Tracer
from neuro130.pdk_sky130.process import layers
from neuro130.verification.results import Check, Results


def capacitors_off_transistors(gds: Path, top: str) -> Results:
    """Fails if either MIM plate lies over a gate, a source or a drain, at any level."""
    _layout, cell = read_layout(gds, top)
    tracer = Tracer(cell)
    transistors = tracer.drawn(layers.DIFF).interacting(tracer.regions["gate"])
    covered = (tracer.drawn(layers.CAPM) + tracer.drawn(layers.CAP2M)) & transistors
    check = Check("pass", "no MIM plate lies over a transistor")
    if not covered.is_empty():
        at = next(iter(covered.each())).bbox().center()
        where = f"({at.x / 1000:.1f}, {at.y / 1000:.1f}) µm"
        check = Check("fail", f"MIM plates cover {covered.area() / 1e6:.4g} µm², first at {where}")
    return Results({"layout.capacitors_off_transistors": check})
