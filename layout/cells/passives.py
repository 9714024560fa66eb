"""Resistors and capacitors. Each cell is one of the chip's banks or arrays."""

import math
from collections.abc import Iterator
from itertools import pairwise

import gdsfactory as gf

from neuro130.layout.analog.capacitor_arrays import array_shape
from neuro130.layout.analog.drawable import count_faults, device_faults, refuse, size_faults
from neuro130.layout.analog.halves import Segment, Share
from neuro130.layout.analog.resistor_banks import bank_shape
from neuro130.layout.analog.single_tile import Pinout
from neuro130.layout.cells.components import tile_component
from neuro130.layout.cells.ratios import ratio_faults
from neuro130.layout.devices import mim
from neuro130.pdk_sky130.circuit import Capacitor, Circuit, Resistor, ResistorModel

_LARGEST_UNIT_NM = 30_000


@gf.cell
def resistor(
    model: ResistorModel = "res_high_po",
    length: float = 10.0,
    segments: int = 1,
    w: float = 0.35,
    columns: int = 1,
) -> gf.Component:
    """Poly strips in series, between bare poly dummies in a substrate ring.

    Ports on met2: a (bottom), b (top), bulk (right).

    Args:
        model: res_high_po or res_xhigh_po.
        length: of each strip between its contacts, from 0.66 µm.
        segments: how many strips are in series.
        w: their width: 0.35, 0.69, 1.41, 2.85 or 5.73 µm.
        columns: the most stacks, side by side, into which the strips are dealt.
    """
    device = Resistor("strip", model, "a", "b", "bulk", length, segments, w)
    refuse("resistor", device_faults(device), count_faults("columns", columns))
    strips = [Segment(device.name, start, end, None) for start, end in pairwise(device.nodes)]
    height = math.ceil(segments / columns)
    shape = bank_shape("bank_resistor", device, strips, height, bare_dummies=True)
    pinout: Pinout = {"bottom": ["a"], "top": ["b"], "right": ["bulk"]}
    return tile_component(Circuit("resistor", device.nets, (device,)), shape, pinout)


def _side_faults(side: float) -> Iterator[str]:
    return size_faults("side", side, mim.SMALLEST_UNIT, _LARGEST_UNIT_NM)


@gf.cell
def mim_capacitor(side: float = 10.0, units: int = 1, rows: int = 1) -> gf.Component:
    """Square MIM units in parallel, stacked on met3 to met5 for about 4 fF/µm².

    Ports on met2: top (left) and bottom (right). `top` is met4, which `bottom` screens on both
    faces: give it the sensitive net.

    Args:
        side: of each unit, 2 to 30 µm.
        units: how many are in parallel.
        rows: the most units in a column.
    """
    counts = count_faults("units", units), count_faults("rows", rows)
    refuse("mim_capacitor", _side_faults(side), *counts)
    device = Capacitor("mim", "top", "bottom", side, units)
    shape = array_shape("array_mim", [[Share(device, units, 0)]], min(rows, units), None)
    pinout: Pinout = {"left": ["top"], "right": ["bottom"]}
    return tile_component(Circuit("mim_capacitor", device.nets, (device,)), shape, pinout)


@gf.cell(layout_cache=True)  # a list of ratios and a tuple give one name, so they are one cell
def capacitor_array(
    side: float = 5.0, ratios: tuple[int, ...] = (2, 8), rows: int = 2
) -> gf.Component:
    """Matched MIM capacitors of equal units, in columns about one centre, bordered by dummies.

    Ports on met2: top0, top1... (left); bottom0, bottom1... and shield (right). `shield` is the
    dummies' net: ground it. The capacitors share a centroid if each fills whole columns, and at
    most one of them fills an odd number.

    Args:
        side: of each unit, 2 to 30 µm.
        ratios: the units of each capacitor: 2 to 12 whole numbers.
        rows: the most units in a column. An even number is drawn as two mirrored halves, which
            keeps a capacitor that does not fill its column in the middle.
    """
    refuse("capacitor_array", _side_faults(side), ratio_faults(ratios), count_faults("rows", rows))
    devices = tuple(
        Capacitor(f"mim{index}", f"top{index}", f"bottom{index}", side, units)
        for index, units in enumerate(ratios)
    )
    mirrored = rows % 2 == 0
    lower = [units // 2 if mirrored else 0 for units in ratios]
    families = [[Share(d, d.units - n, n)] for d, n in zip(devices, lower, strict=True)]
    height = min(rows // 2 if mirrored else rows, max(share.upper for (share,) in families))
    shape = array_shape("array_matched", families, height, "shield")
    tops, bottoms = [device.inner for device in devices], [device.outer for device in devices]
    circuit = Circuit("capacitor_array", (*tops, *bottoms, "shield"), devices)
    pinout: Pinout = {"left": tops, "right": [*bottoms, "shield"]}
    return tile_component(circuit, shape, pinout, mirrored=mirrored)
