"""The modulator's noise, from small-signal analyses of the currents into its integrators.

The feedback's sign follows the decisions. So whatever moves all the PMOS sources together, and the
feedback source's own flicker, only scale the input. The rest adds to it. Probes give each
transistor's transfer, and so what it would add at its physical floor, as in the amplifier.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from neuro130.digital.second_order_timing import REFERENCE_RATIO, SPAN, WEIGHTS
from neuro130.pdk_sky130.circuit import Circuit, Fet, Resistor
from neuro130.pdk_sky130.netlist.spice import DEVICE_PREFIX, node
from neuro130.pdk_sky130.tools.ngspice import Vectors
from neuro130.verification.amplifiers.noise import channel_floor, noise_source, thermal_energy
from neuro130.verification.converters.bench import inside
from neuro130.verification.converters.clamp import clamp
from neuro130.verification.converters.noise import Floats
from neuro130.verification.converters.second_order.bench import PARK, Bench
from neuro130.verification.converters.second_order.statics import SECOND_CLAMP, LoopFilter, Statics

_SWEEP = "dec 3 0.1 4meg 1"
_PROBE_OHMS, _PROBE_GAIN = 1e10, 1e-7
_FET_VALUES = ("id", "gm", "gmbs", "gds")
_WHITE_HZ = 10e3
# They switch, so a small-signal analysis at rest says nothing of them.
_CLOCKED_STAGES = ("Comparator", "Holding latch", "Retiming latch")
_RAILS = ("vdda", "vssa")
_RACE_GATES_F = 4e-15  # what a schematic has there


@dataclass(frozen=True)
class Source:
    """A device's white noise current, with what its model omits put back."""

    name: str
    a: str  # the simulator's nodes
    b: str
    a2_per_hz: float


@dataclass(frozen=True)
class Noise:
    """Densities at the input, in V²/Hz. The floor has every transistor at its physical least."""

    frequency_hz: Floats
    idle: Floats
    idle_floor: Floats
    reference: Floats  # what a full-scale input adds
    reference_floor: Floats
    budget: dict[str, Floats]  # of `idle`, by device, both halves together
    sources: tuple[Source, ...]  # of the modulator


@dataclass(frozen=True)
class _Device:
    instance: str
    part: Fet | Resistor
    a: str
    b: str

    @property
    def key(self) -> str:
        return f"{self.instance}_{node(self.part.name)}".lower()

    @property
    def mosfet(self) -> str:
        part = self.part
        return f"m.{self.instance}.x{node(part.name)}.m{DEVICE_PREFIX}{part.model}".lower()

    def modelled(self, run: Vectors, kind: str = "id") -> Floats:
        """Its share of the output's density. A resistor has only the one kind."""
        if isinstance(self.part, Fet):
            return np.asarray(run[f"onoise.{self.mosfet}.{kind}"] ** 2)
        strips = (f"{self.part.name}_{index}" for index in range(self.part.segments))
        parts = (f"x{strip}.{piece}" for strip in strips for piece in ("rhead", "rbody"))
        names = (f"onoise_r.{self.instance}.{each}".lower() for each in parts)
        return np.asarray(sum(run[name] ** 2 for name in names))


def _devices(instance: str, circuit: Circuit) -> Iterator[_Device]:
    def outside(net: str) -> str:
        if net in _RAILS:
            return "0"
        return node(net) if net in circuit.ports else f"{instance}.{node(net)}"

    for part in circuit.parts:
        if isinstance(part, Fet | Resistor) and part.stage not in _CLOCKED_STAGES:
            a, b = (part.d, part.s) if isinstance(part, Fet) else (part.a, part.b)
            if outside(a) != outside(b):
                yield _Device(instance, part, outside(a), outside(b))


def _analyses(fets: list[_Device]) -> dict[str, str]:
    values = (f"let {v}_{each.key} = @{each.mosfet}[{v}]" for each in fets for v in _FET_VALUES)

    def noise(output: str) -> str:
        return f"noise v({output}) vinput {_SWEEP}\nsetplot previous"

    return {
        "op": "\n".join(("op", *values)),
        "free": noise("read"),
        "still": f"alter cstill 1\n{noise('read')}",
        "second": noise("read_second"),
    }


@dataclass(frozen=True)
class _Reading:
    """One noise analysis, in A²/Hz at its output."""

    run: Vectors
    floors: Mapping[_Device, tuple[float, bool]]  # the least noise, and whether the model omits it
    probe_a2_per_hz: float

    def transfer(self, device: _Device) -> Floats:
        return np.asarray(self.run[f"onoise_rnoise_{device.key}"] ** 2 / self.probe_a2_per_hz)

    def shortfall(self, device: _Device, to_floor: bool = False) -> Floats:
        floor, omitted = self.floors.get(device, (0.0, False))
        wanted = floor * (omitted or to_floor) * self.transfer(device)
        return np.maximum(wanted - device.modelled(self.run), 0)

    def white(self, device: _Device) -> Floats:
        return device.modelled(self.run) + self.shortfall(device)

    def total(self, to_floor: bool) -> Floats:
        added = sum(self.shortfall(device, to_floor) for device in self.floors)
        return np.asarray(self.run["onoise_spectrum"] ** 2 + added)


def _floor(device: _Device, op: Vectors, energy: float) -> tuple[float, bool]:
    assert isinstance(device.part, Fet)
    names = (f"{value}_{device.key}" for value in _FET_VALUES)
    # ngspice names a current `i(name)`.
    current, gm, gmbs, gds = (abs(float(op[n if n in op else f"i({n})"][0])) for n in names)
    return channel_floor(device.part, current, gm, gmbs, gds, energy)


def measure_noise(
    bench: Bench, statics: Statics, loop: LoopFilter, clock_hz: float, folder: Path
) -> Noise:
    modulator, bias = bench.converter.simulated
    own = list(_devices("xmodulator", modulator))
    devices = own + list(_devices("xbias", bias))
    fets = [each for each in devices if isinstance(each.part, Fet)]
    cards = [clamp(), SECOND_CLAMP, PARK, f"cstill {inside('source_gate')} 0 0"]
    for each in devices:
        cards += noise_source(each.key, each.a, each.b, _PROBE_OHMS, _PROBE_GAIN)
    runs = bench.run({"input": "0 ac 1"}, "\n".join(cards), _analyses(fets), folder)
    energy = thermal_energy(bench.corner)
    floors = {each: _floor(each, runs["op"], energy) for each in fets}
    probe = 4 * energy / _PROBE_OHMS * _PROBE_GAIN**2
    free, still, second = (_Reading(runs[n], floors, probe) for n in ("free", "still", "second"))
    hz, to_input = np.array(still.run["frequency"].real), 1 / statics.siemens**2
    feedback = next(each for each in fets if each.part.name == "feedback_source")
    chopped = feedback.modelled(still.run, "1overf")
    # A steady current into the second integrator counts once a tick, and the input by its weight.
    unit_v = statics.feedback_a / loop.farads / clock_hz
    second_share = statics.reference_v / unit_v / statics.second_siemens * len(WEIGHTS) / SPAN

    def idle(to_floor: bool) -> Floats:
        first = (still.total(to_floor) - chopped) * to_input
        return first + second.total(to_floor) * second_share**2

    def reference(to_floor: bool) -> Floats:
        shared = np.maximum(free.total(to_floor) - still.total(to_floor), 0)
        return (shared + chopped) * to_input / REFERENCE_RATIO**2

    budget = {"second_stage": second.total(False) * second_share**2}
    sources = []
    for each in own:
        flicker = each.modelled(still.run, "1overf") if each in fets and each != feedback else 0
        role = each.part.name.removesuffix("_p").removesuffix("_n")
        budget[role] = budget.get(role, 0) + (still.white(each) + flicker) * to_input
        # The density is the same from any analysis that sees the device.
        best = max((free, second), key=lambda r: np.interp(_WHITE_HZ, hz, r.transfer(each)))
        white, transfer = (np.interp(_WHITE_HZ, hz, f(each)) for f in (best.white, best.transfer))
        # A steering switch is noisy only while it is on, and then passes none of its noise.
        if transfer > 0 and role != "steer":
            sources.append(Source(each.key, each.a, each.b, float(white / transfer)))
    densities = idle(False), idle(True), reference(False), reference(True)
    return Noise(hz, *densities, budget, tuple(sources))


def comparator_noise_v(bench: Bench) -> float:
    """An estimate from above: a StrongARM's 8kT/C, with only the wiring's share of C."""
    wiring_f = sum(c.farads for c in bench.converter.modulator.parasitics if "race_p" in c[:2])
    return math.sqrt(8 * thermal_energy(bench.corner) / max(wiring_f, _RACE_GATES_F))
