"""Measures femtoamperes with a voltmeter: a node floats on the device, and a follower shows it.

Each structure has one pad. Held at ground, the pad presets the node. Fed a microampere, it follows.
"""

from collections.abc import Collection, Iterator
from itertools import pairwise

from neuro130.pdk_sky130.circuit import Capacitor, Circuit, Device, Fet, Resistor, stage

NAME = "leakage_monitor"
MIM_PAD, GATE_PAD = MONITOR_PADS = ("leakage_mim", "leakage_gate")
# Eighteenths of the supply: the NMOS pair's source, the summing node, and the PMOS pair's source.
_LEVELS = {"vssa": 0, "bottom": 3, "common": 7, "top": 14, "vdda": 18}


def floating_node(pad: str) -> str:
    return f"{pad}_node"


def _strips(name: str, a: str, b: str, segments: int) -> Resistor:
    return Resistor(name, "res_xhigh_po", a, b, "vssa", 60, segments)


def _under_test(pad: str) -> Iterator[Device]:
    """One half of the default amplifier's input, at the voltages that it has there."""
    node = floating_node(pad)
    if pad == MIM_PAD:
        yield Capacitor("tested_capacitor", node, "vssa", 9.85, 100)
    else:
        yield Fet("tested_pmos", "pfet_01v8", "top", node, "top", "top", 10, 0.5, 320)
        yield Fet("tested_nmos", "nfet_01v8_lvt", "bottom", node, "bottom", "vssa", 10, 0.7, 160)


def _electrometer(pad: str) -> Iterator[Device]:
    """The switch has a thick oxide, and no voltage across it as a measurement begins."""
    node, preset = floating_node(pad), f"{pad}_preset"
    yield Fet(f"{pad}_switch", "nfet_g5v0d10v5", node, preset, "common", "vssa", 0.5, 0.5)
    yield Fet(f"{pad}_follower", "pfet_01v8_lvt", "vssa", node, pad, pad, 5, 1, 2)
    yield Fet(f"{pad}_sensor", "nfet_01v8_lvt", preset, pad, "vssa", "vssa", 1, 1, 2)
    yield _strips(f"{pad}_pull_up", preset, "vdda", 18)


def leakage_monitor(pads: Collection[str] = MONITOR_PADS) -> Circuit:
    """With the structure of each of these pads."""
    rungs = (
        _strips(f"divider_{high}", low, high, _LEVELS[high] - _LEVELS[low])
        for low, high in pairwise(_LEVELS)
    )
    parts = [*stage("Divider", rungs)]
    for pad in pads:
        parts += stage(f"Structure on {pad}", (*_under_test(pad), *_electrometer(pad)))
    return Circuit(NAME, (*pads, "vdda", "vssa"), tuple(parts))
