"""Taps and guard rings, contacted up to met1 all the way round."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Literal

from neuro130.layout.devices.sketch import Rect, Sketch
from neuro130.layout.devices.via import cuts
from neuro130.pdk_sky130.process import layers, rules

if TYPE_CHECKING:
    import gdsfactory as gf

Doping = Literal["n", "p"]
IMPLANTS = {"n": layers.NSDM, "p": layers.PSDM}
TAP_WIDTH = 330
_CONTACT_PITCH = 720
SPARSE_PITCH = 1440  # for taps that carry only leakage: contacts are most of what checkers read


def sides(outline: Rect, width: int) -> list[Rect]:
    """The four bars of a ring whose centre line is `outline`: bottom, top, left, right."""
    left, bottom, right, top = outline
    lines = (
        Rect(left, bottom, right, bottom),
        Rect(left, top, right, top),
        Rect(left, bottom, left, top),
        Rect(right, bottom, right, top),
    )
    return [line.grown(width // 2) for line in lines]


def draw_taps(
    sketch: Sketch, bars: Iterable[Rect], doping: Doping, pitch: int = _CONTACT_PITCH
) -> None:
    """Tap, implant, li and met1 on each bar. Bars may meet only at the ends of one of them."""
    cut = rules.VIAS[layers.MCON]
    for bar in bars:
        for layer in (layers.TAP, layers.LI, layers.MET1):
            sketch.add(layer, bar)
        sketch.add(IMPLANTS[doping], bar.grown(rules.IMPLANT_PAST_DIFF))
        thickness = min(bar.width, bar.height)
        # Contacts keep out of the bar's ends, where those of another bar may be.
        along, across = thickness + cut.space, (TAP_WIDTH - cut.size) // 2
        wide = bar.width > bar.height
        area = bar.grown(-along, -across) if wide else bar.grown(-across, -along)
        for layer in (layers.LICON, layers.MCON):
            sketch.add(layer, *cuts(layer, area, pitch))


def ring_width(doping: Doping, tap_nm: int) -> int:
    """Of a ring's widest mask: its well if it has one, or else its implant."""
    if doping == "n":
        return max(tap_nm + 2 * rules.NWELL_PAST_DIFF, rules.NWELL_WIDTH)
    return tap_nm + 2 * rules.IMPLANT_PAST_DIFF


def guard_ring(
    width_nm: int, height_nm: int, doping: Doping = "p", tap_nm: int = TAP_WIDTH
) -> gf.Component:
    """A ring whose centre line runs from the origin to (width, height), `tap_nm` wide.

    A "p" ring ties the substrate. An "n" ring lies in a ring of n-well, and collects electrons.
    """
    sketch = Sketch()
    outline = Rect(0, 0, width_nm, height_nm)
    draw_taps(sketch, sides(outline, tap_nm), doping)
    if doping == "n":
        sketch.add(layers.NWELL, *sides(outline, ring_width(doping, tap_nm)))
    return sketch.cell(f"guard_ring_{doping}")
