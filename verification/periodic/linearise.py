"""Ask ngspice for each device's conductances, capacitances and noise, in each phase of a clock.

Every terminal gets a source of its own, at the voltage that its net has in that phase. Four AC
analyses then give each device's admittance matrix, and one noise analysis each channel's noise.
The devices keep their order, so a mismatch seed draws the same chip as in any other bench.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from neuro130.pdk_sky130.circuit import Capacitor, Circuit, Fet, Resistor
from neuro130.pdk_sky130.errors import ToolError
from neuro130.pdk_sky130.netlist.spice import DEVICE_PREFIX, node
from neuro130.pdk_sky130.process.models import Corner
from neuro130.pdk_sky130.tools.ngspice import TERAOHM_OPTIONS, Vectors, simulate
from neuro130.verification.amplifiers.bench import instance, subcircuit
from neuro130.verification.amplifiers.noise import channel_floor, thermal_energy
from neuro130.verification.amplifiers.response import Curve
from neuro130.verification.periodic.elements import Element, capacitor, resistor

_Single = Fet | Resistor | Capacitor
_TERMINALS = {
    Fet: ("d", "s", "g", "b"),
    Resistor: ("a", "b", "bulk"),
    Capacitor: ("inner", "outer"),
}
_DRIVES = range(4)
_AC_HZ, _NOISE_HZ = 10, (1, 1000)
# Of the currents that meet at a net. Another draw of mismatch leaves tens of times as much.
_UNBALANCED_SHARE, _UNBALANCED_A = 1e-3, 1e-10
# ngspice may leave a net this far from its solution, which a closed switch turns into current.
_UNSOLVED_V = 5e-6


class Placed(NamedTuple):
    """A flat circuit in a bench. A port that `nets` leaves out joins the net of its own name."""

    name: str
    circuit: Circuit
    nets: Mapping[str, str]

    def outside(self, port: str) -> str:
        return node(self.nets.get(port, port))

    def node(self, net: str) -> str:
        """As ngspice names it."""
        joined = net in self.circuit.ports and net not in dict(self.circuit.port_ohms)
        return self.outside(net) if joined else f"{self.name}.{node(net)}".lower()


class _Device(NamedTuple):
    block: Placed
    part: _Single
    number: int

    @property
    def nodes(self) -> tuple[str, ...]:
        return tuple(self.block.node(getattr(self.part, t)) for t in _TERMINALS[type(self.part)])

    @property
    def pins(self) -> dict[str, str]:
        return {t: f"pin{self.number}{t}" for t in _TERMINALS[type(self.part)]}

    def currents(self, vectors: Vectors) -> Curve:
        """Into each terminal."""
        names = (f"i(v.{self.block.name}.v{pin})" for pin in self.pins.values())
        return np.array([-vectors[name][0] for name in names])


def _singles(circuit: Circuit) -> Iterator[_Single]:
    for part in circuit.parts:
        if isinstance(part, Resistor):
            for index, (a, b) in enumerate(zip(part.nodes, part.nodes[1:], strict=False)):
                yield replace(part, name=f"{part.name}.{index}", a=a, b=b, segments=1)
        elif isinstance(part, Fet | Capacitor):
            yield part
        else:
            raise TypeError(f"{circuit.name}: {part.name} cannot be linearised")


def _pinned(block: Placed, devices: Sequence[_Device], volts: Mapping[str, float]) -> str:
    own = [device for device in devices if device.block is block]
    parts = tuple(replace(d.part, name=f"part{d.number}", **d.pins) for d in own)  # type: ignore[arg-type]
    sources = (
        f"v{pin} {pin} drive{drive} dc {volts[name]:.15g}"
        for device in own
        for drive, (pin, name) in enumerate(zip(device.pins.values(), device.nodes, strict=True))
    )
    circuit = Circuit(block.circuit.name, tuple(f"drive{drive}" for drive in _DRIVES), parts)
    return f"{subcircuit(circuit, sources)}\n{instance(block.name, circuit, {})}"


def _analyses(devices: Sequence[_Device], phases: Sequence[Mapping[str, float]]) -> dict[str, str]:
    analyses = {}
    for phase, volts in enumerate(phases):
        before = phases[max(phase - 1, 0)]
        moves = (
            f"alter v.{device.block.name}.v{pin} dc={volts[name]:.15g}"
            for device in devices
            for pin, name in zip(device.pins.values(), device.nodes, strict=True)
            if abs(volts[name] - before[name]) > 1e-7
        )
        analyses[f"op{phase}"] = "\n".join((*moves, "op"))
        for moved in _DRIVES:
            drives = (f"alter @vdrive{drive}[acmag]={int(drive == moved)}" for drive in _DRIVES)
            analyses[f"ac{phase}_{moved}"] = "\n".join((*drives, f"ac lin 1 {_AC_HZ} {_AC_HZ}"))
        sweep = f"lin 3 {_NOISE_HZ[0]} {_NOISE_HZ[1]}"
        analyses[f"noise{phase}"] = f"noise v(drains) vdrive3 {sweep} 1\nsetplot previous"
    return analyses


def _fet_noise(
    device: _Device, fet: Fet, siemens: Curve, op: Vectors, spectra: Vectors, energy: float
) -> tuple[float, float, float, float]:
    """White, with what the model omits put back; its floor; 1/f at 1 Hz; and its exponent."""
    stem = f"onoise.m.{device.block.name}.xpart{device.number}.m{DEVICE_PREFIX}{fet.model}"
    white, flicker = float(spectra[f"{stem}.id"][0]) ** 2, spectra[f"{stem}.1overf"] ** 2
    gds = max(0.0, min(siemens[0, 0], siemens[1, 1]))
    gm, gmbs = np.abs(siemens[0, 2:])
    floor, omitted = channel_floor(fet, abs(device.currents(op)[0]), gm, gmbs, gds, energy)
    exponent = math.log(flicker[0] / flicker[-1], _NOISE_HZ[1]) if flicker[-1] > 0 else 1
    return max(white, floor * omitted), floor, float(flicker[0]), exponent


def _element(
    device: _Device, results: Mapping[str, Vectors], phases: int, energy: float
) -> Element:
    by_phase = [
        [device.currents(results[f"ac{phase}_{moved}"]) for moved in range(len(device.pins))]
        for phase in range(phases)
    ]
    admittance: Curve = np.array(by_phase).transpose(0, 2, 1)
    siemens, farads = admittance.real, admittance.imag / (2 * np.pi * _AC_HZ)
    silent = Element(f"{device.block.name}.{device.part.name}", device.nodes, siemens, farads)
    if isinstance(fet := device.part, Fet):
        each = (
            _fet_noise(device, fet, siemens[p], results[f"op{p}"], results[f"noise{p}"], energy)
            for p in range(phases)
        )
        white, floor, flicker, exponents = zip(*each, strict=True)
        exponent = exponents[int(np.argmax(flicker))]
        return replace(silent, white=white, floor=floor, flicker=flicker, flicker_exponent=exponent)
    if isinstance(device.part, Resistor):
        return replace(silent, white=tuple((4 * energy * siemens[:, 0, 0]).tolist()))
    return silent


def _check_balance(
    devices: Sequence[_Device], siemens: Sequence[Curve], op: Vectors, log: Path
) -> None:
    """At rest no net gains charge, so this shows that these are the devices that were solved."""
    meeting = defaultdict(list)
    unsolved_a: dict[str, float] = defaultdict(float)
    for device, matrix in zip(devices, siemens, strict=True):
        for name, amps, own in zip(device.nodes, device.currents(op), np.diag(matrix), strict=True):
            meeting[name].append(amps)
            unsolved_a[name] += _UNSOLVED_V * abs(own)
    ports = {d.block.node(port) for d in devices for port in d.block.circuit.ports}
    for name, currents in meeting.items():
        allowed_a = _UNBALANCED_SHARE * np.abs(currents).sum() + _UNBALANCED_A + unsolved_a[name]
        if name not in ports and abs(sum(currents)) > allowed_a:
            raise ToolError(f"the linearised devices leave {sum(currents):.3g} A at {name}", log)


def _wires(block: Placed, energy: float) -> Iterator[Element]:
    for a, b, farads in block.circuit.parasitics:
        yield capacitor(f"{block.name}.wire", block.node(a), block.node(b), farads)
    for port, ohms in block.circuit.port_ohms:
        ends = block.outside(port), block.node(port)
        yield resistor(f"{block.name}.wire", *ends, ohms, energy=energy)


def linearise(
    blocks: Sequence[Placed], phases: Sequence[Mapping[str, float]], corner: Corner, folder: Path
) -> list[Element]:
    """`blocks` are in their bench's order, and `phases` hold its node voltages at rest."""
    parts = ((block, part) for block in blocks for part in _singles(block.circuit))
    devices = [_Device(block, part, number) for number, (block, part) in enumerate(parts)]
    grounded = [{"0": 0.0, **volts} for volts in phases]
    cards = (
        TERAOHM_OPTIONS,
        *(_pinned(block, devices, grounded[0]) for block in blocks),
        *(f"vdrive{drive} drive{drive} 0 dc 0 ac 0" for drive in _DRIVES),
        "hdrains drains 0 vdrive0 1",
    )
    results = simulate("\n".join(cards), _analyses(devices, grounded), corner, folder)
    energy = thermal_energy(corner)
    elements = [_element(device, results, len(phases), energy) for device in devices]
    for phase in range(len(phases)):
        siemens = [element.siemens[phase] for element in elements]
        _check_balance(devices, siemens, results[f"op{phase}"], folder / "ngspice.log")
    return elements + [wire for block in blocks for wire in _wires(block, energy)]
