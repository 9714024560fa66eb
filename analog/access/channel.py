"""The test devices of one channel, which any amplifier is given.

Only capacitors touch the electrodes and the summing nodes, so they gain no junction. Both halves
carry the same, so the common mode is rejected as before.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

from neuro130.analog.access.switches import nand, nmos, nor, pmos
from neuro130.analog.parts import capacitor, mim_farads
from neuro130.pdk_sky130.circuit import Capacitor, Circuit, Device, Instance, rewired, stage

CONTROLS = ("impedance_test", "test_signal", "watch", "direct_drive")
TONE_BUS, WATCH_BUS = ("test_p", "test_n"), ("watch_p", "watch_n")
BUSES = (*TONE_BUS, *WATCH_BUS)
TEST_SHARE = 1 / 625  # of the input capacitor. A smaller one would match worse than the gains do
_POWERED = "test_powered"
_INJECTOR_F, _USUAL_GAIN = 100e-15, 100
_LEAST_F = mim_farads(2.0)


def _injector(kind: str, control: str, net: str, side: str, farads: float) -> Iterator[Device]:
    """A capacitor whose far plate is on the tone's bus, or else on ground."""
    name, off, tone = f"test_{kind}", f"test_{kind}_off", f"test_{side}"
    foot = f"{name}_foot_{side}"
    yield capacitor(f"{name}_capacitor_{side}", net, foot, max(farads, _LEAST_F))
    yield nmos(f"{name}_low_{side}", foot, control, tone)
    yield pmos(f"{name}_high_{side}", foot, off, tone)
    yield nmos(f"{name}_park_{side}", foot, off)


def _largest_farads(amplifier: Circuit, net: str) -> float:
    on_net = (p for p in amplifier.parts if isinstance(p, Capacitor) and net in p.nets)
    return max((mim_farads(each.side_um) * each.units for each in on_net), default=0.0)


def access_devices(
    amplifier: Circuit, summing_nodes: tuple[str, str], gain: float, share: float = TEST_SHARE
) -> tuple[Device, ...]:
    """`share` is the test signal's capacitor, against the largest on a summing node."""
    # A low gain takes a larger current, but not in full: the capacitor is a stray on the input.
    impedance_f = _INJECTOR_F * math.sqrt(_USUAL_GAIN / max(gain, 1))
    signal_f = share * _largest_farads(amplifier, summing_nodes[0])
    injectors: list[Device] = []
    for side, summing in zip("pn", summing_nodes, strict=True):
        injectors += _injector("impedance", "impedance_test", f"in_{side}", side, impedance_f)
        injectors += _injector("signal", "test_signal", summing, side, signal_f)
        injectors.append(nmos(f"test_tap_{side}", f"out_{side}", "watch", f"watch_{side}", 2))
    gates = (
        *nand("test_impedance_off", "impedance_test"),
        *nand("test_signal_off", "test_signal"),
        *nand("test_disabled", "enable"),
        *nor(_POWERED, "test_disabled", "direct_drive"),
    )
    return (
        *stage("Test access: injectors and taps", injectors),
        *stage("Test access: gates", gates),
    )


def taken_names(amplifier: Circuit, devices: tuple[Device, ...]) -> list[str]:
    """Its nets and parts that the test devices would join or double by accident."""
    own = {net for device in devices for net in device.nets if net.startswith("test_")}
    own |= {*BUSES, *CONTROLS, *(device.name for device in devices)}
    names = (*amplifier.nets, *(part.name for part in amplifier.parts))
    shared = {port for port in amplifier.ports if port in CONTROLS}
    return sorted({name for name in names if name.lower() in own} - shared)


def with_access(amplifier: Circuit, devices: tuple[Device, ...]) -> Circuit:
    """Its own devices are also powered down while the modulators are driven directly."""

    def net(name: str) -> str:
        return _POWERED if name == "enable" else name

    parts = (
        replace(part, nets=tuple(map(net, part.nets)))
        if isinstance(part, Instance)
        else rewired(part, net)
        for part in amplifier.parts
    )
    ports = tuple(dict.fromkeys((*amplifier.ports, *CONTROLS, *BUSES)))
    return replace(amplifier, ports=ports, parts=(*parts, *devices))
