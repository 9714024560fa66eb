"""Transistors, alone and matched. Each cell is one of the chip's ringed wells."""

import functools
from collections.abc import Sequence
from dataclasses import replace

import gdsfactory as gf

from neuro130.layout.analog.arrays import matched_strips, plain_strips
from neuro130.layout.analog.drawable import choice_faults, count_faults, device_faults, refuse
from neuro130.layout.analog.halves import Share
from neuro130.layout.analog.single_tile import Pinout
from neuro130.layout.analog.tile import Shape
from neuro130.layout.analog.wells import Item, well_shape
from neuro130.layout.cells.components import tile_component
from neuro130.layout.cells.ratios import ratio_faults
from neuro130.pdk_sky130.circuit import Circuit, Fet, FetModel


@gf.cell
def fet(
    model: FetModel = "nfet_01v8",
    w: float = 2.0,
    length: float = 0.5,
    fingers: int = 1,
    rows: int = 1,
) -> gf.Component:
    """A transistor in a guard ring. Ports on met2: g (left), d (top), s (bottom), b (right).

    Args:
        model: nfet_01v8, nfet_01v8_lvt, nfet_g5v0d10v5, pfet_01v8, pfet_01v8_lvt, pfet_01v8_hvt
            or pfet_g5v0d10v5. The bulk of an NMOS is the substrate.
        w: the width of one finger, 0.42 to 25 µm.
        length: the gate length in µm, from 0.15; 0.35 for pfet_01v8_lvt, and 0.5 at 5 V.
        fingers: how many are in parallel. With an even number, the drains lie inside.
        rows: the most rows into which the fingers are folded.
    """
    device = Fet("fet", model, "d", "g", "s", "b", w, length, fingers)
    refuse("fet", device_faults(device), count_faults("rows", rows))
    fold = functools.partial(plain_strips, Share(device, fingers, 0), source_inside=False)
    shape = well_shape("well_fet", Item(fold, matched=False), rows)
    pinout: Pinout = {"top": ["d"], "left": ["g"], "bottom": ["s"], "right": ["b"]}
    return tile_component(Circuit("fet", device.nets, (device,)), shape, pinout)


def _matched_well(
    circuit: Circuit, families: Sequence[Sequence[Share[Fet]]], rows: int, dummy_fets: bool
) -> Shape:
    fold = functools.partial(matched_strips, families, () if dummy_fets else circuit.nets)
    return well_shape(f"well_{circuit.name}", Item(fold, matched=True), rows)


@gf.cell
def differential_pair(
    model: FetModel = "nfet_01v8",
    w: float = 2.0,
    length: float = 0.5,
    fingers: int = 4,
    rows: int = 1,
    dummy_fets: bool = False,
) -> gf.Component:
    """Two transistors on one source, interleaved about a common centroid in two mirrored halves.

    Ports on met2: g_p, g_n and s (left); d_p, d_n and b (right). g_p controls d_p.

    Args:
        model: as for `fet`.
        w: the width of one finger, 0.42 to 25 µm.
        length: the gate length in µm, as for `fet`.
        fingers: of each transistor. An even number, since each half holds half of them.
        rows: the most rows in each half.
        dummy_fets: end each row in transistors that are off, which join the netlist. Without,
            it ends in bare poly.
    """
    plus = Fet("pair_p", model, "d_p", "g_p", "s", "b", w, length, fingers)
    minus = replace(plus, name="pair_n", d="d_n", g="g_n")
    options = count_faults("rows", rows), choice_faults("dummy_fets", dummy_fets, (False, True))
    refuse("differential_pair", device_faults(plus), *options)
    if fingers % 2:
        refuse("differential_pair", [f"{fingers} fingers have no common centroid: it must be even"])
    circuit = Circuit("differential_pair", ("d_p", "d_n", "g_p", "g_n", "s", "b"), (plus, minus))
    twins = [Share(device, fingers // 2, fingers // 2) for device in (plus, minus)]
    shape = _matched_well(circuit, [twins], rows, dummy_fets)
    pinout: Pinout = {"left": ["s", "g_p"], "right": ["d_p", "b"]}
    return tile_component(circuit, shape, pinout, mirrored=True)


@gf.cell(layout_cache=True)  # a list of ratios and a tuple give one name, so they are one cell
def current_mirror(
    model: FetModel = "nfet_01v8",
    w: float = 2.0,
    length: float = 2.0,
    ratios: tuple[int, ...] = (1, 1),
    fingers: int = 1,
    rows: int = 1,
    dummy_fets: bool = False,
) -> gf.Component:
    """Interleaved transistors on one gate and one source, of which the first is diode-connected.

    Ports on met2: ref, out1, out2... (top), s (bottom), b (right). In one row they share a
    centroid if each has a multiple of four fingers.

    Args:
        model: as for `fet`.
        w: the width of one finger, 0.42 to 25 µm.
        length: the gate length in µm, as for `fet`.
        ratios: the units of the reference, and then of each output: 2 to 12 whole numbers.
        fingers: in each unit.
        rows: the most rows into which the fingers are folded.
        dummy_fets: as for `differential_pair`.
    """
    unit = Fet("", model, "ref", "ref", "s", "b", w, length, fingers)
    options = count_faults("rows", rows), choice_faults("dummy_fets", dummy_fets, (False, True))
    refuse("current_mirror", device_faults(unit), ratio_faults(ratios), *options)
    refuse("current_mirror", count_faults("fingers times ratios", fingers * sum(ratios)))
    drains = ["ref", *(f"out{index}" for index in range(1, len(ratios)))]
    devices = tuple(
        replace(unit, name=drain, d=drain, fingers=fingers * ratio)
        for drain, ratio in zip(drains, ratios, strict=True)
    )
    circuit = Circuit("current_mirror", (*drains, "s", "b"), devices)
    families = [[Share(device, device.fingers, device.fingers)] for device in devices]
    shape = _matched_well(circuit, families, rows, dummy_fets)
    return tile_component(circuit, shape, {"top": drains, "bottom": ["s"], "right": ["b"]})
