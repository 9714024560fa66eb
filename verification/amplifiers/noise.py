"""Output noise, with the noise that the device models leave out put back.

A probe, too faint to change the total, injects a known noise current across each transistor and
each `res_xhigh_po` strip. Its share of the output gives the transfer from that device, and so what
the device would add at its physical floor.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from neuro130.pdk_sky130.circuit import Circuit, Fet, Resistor
from neuro130.pdk_sky130.netlist.spice import DEVICE_PREFIX, node
from neuro130.pdk_sky130.process.models import Corner
from neuro130.pdk_sky130.tools.ngspice import Vectors
from neuro130.verification.amplifiers.response import Curve

BOLTZMANN = 1.380649e-23
CHARGE = 1.602176634e-19
NOISE_BAND_HZ = 0.5, 50e3
_PROBE_OHMS = 1e10
_PROBE_GAIN = 1e-7
_FET_VALUES = ("id", "gm", "gmbs", "gds")
# The low corner of res_xhigh_po, which errs towards more current noise.
_XHIGH_OHMS_PER_SQUARE = 1700


class OmittedNoise(NamedTuple):
    """What a device lacks, as the resistance whose thermal current would make it up."""

    a: str
    b: str
    ohms: float
    share: float  # of the output's noise power


@dataclass(frozen=True)
class Noise:
    frequency_hz: Curve
    density: Curve  # V/√Hz at the output, with the omitted noise put back
    floor_density: Curve  # the same, with every transistor raised to its physical floor
    budget_v: dict[str, float]  # rms at the output, by source, both halves together
    omitted: dict[str, OmittedNoise]
    band_hz: tuple[float, float] = NOISE_BAND_HZ

    @property
    def output_v(self) -> float:
        return math.sqrt(band_power(self.frequency_hz, self.density**2, self.band_hz))

    @property
    def floor_output_v(self) -> float:
        return math.sqrt(band_power(self.frequency_hz, self.floor_density**2, self.band_hz))


def band_power(
    frequency_hz: Curve, power_density: Curve, band_hz: tuple[float, float] = NOISE_BAND_HZ
) -> float:
    """The integral over a band. NaN if the curve does not cover it."""
    if band_hz[0] < frequency_hz[0] * 0.999 or band_hz[1] > frequency_hz[-1] * 1.001:
        return math.nan
    grid = np.geomspace(*band_hz, 501)
    logs = np.log(frequency_hz), np.log(np.maximum(power_density, 1e-300))
    weighted = grid * np.exp(np.interp(np.log(grid), *logs))
    return float(np.sum((weighted[1:] + weighted[:-1]) / 2 * np.diff(np.log(grid))))


def thermal_energy(corner: Corner) -> float:
    return BOLTZMANN * (corner.temperature_c + 273.15)


def efficiency_factor(noise_v: float, current_a: float, band_hz: float, corner: Corner) -> float:
    """The NEF: the noise against that of one bipolar transistor at the same current."""
    energy = thermal_energy(corner)
    return noise_v * math.sqrt(
        2 * abs(current_a) / (math.pi * energy / CHARGE * 4 * energy * band_hz)
    )


def _fets(circuit: Circuit) -> Iterator[Fet]:
    return (part for part in circuit.parts if isinstance(part, Fet) and part.d != part.s)


def _silent_resistors(circuit: Circuit) -> Iterator[Resistor]:
    resistors = (part for part in circuit.parts if isinstance(part, Resistor))
    return (part for part in resistors if part.model == "res_xhigh_po" and part.a != part.b)


def _mosfet(fet: Fet) -> str:
    return f"m.xa.x{node(fet.name)}.m{DEVICE_PREFIX}{fet.model}".lower()


def noise_source(name: str, a: str, b: str, ohms: float, gain: float = 1) -> tuple[str, ...]:
    """Cards that put a resistor's noise current between two nets, without its conductance."""
    name = f"noise_{node(name)}"
    return (
        f"r{name} {name} 0 {ohms:.4g}",
        f"v{name} {name} 0 0",
        f"f{name} {node(a)} {node(b)} v{name} {gain:g}",
    )


def probes(circuit: Circuit) -> Iterator[str]:
    """Cards for the inside of the amplifier."""
    ends = [(fet.name, fet.d, fet.s) for fet in _fets(circuit)]
    ends += [(part.name, part.a, part.b) for part in _silent_resistors(circuit)]
    for name, a, b in ends:
        yield from noise_source(name, a, b, _PROBE_OHMS, _PROBE_GAIN)


def omitted_sources(noise: Noise) -> Iterator[str]:
    """Cards for the inside of the amplifier that give ngspice itself the omitted noise."""
    for name, (a, b, ohms, share) in noise.omitted.items():
        yield f"* Noise that the model of {name} omits: {share:.2%} of the output's power."
        yield from noise_source(name, a, b, ohms)


def noise_analyses(circuit: Circuit, sweep: str) -> dict[str, str]:
    values = (
        f"let {value}_{node(fet.name)} = @{_mosfet(fet)}[{value}]"
        for fet in _fets(circuit)
        for value in _FET_VALUES
    )
    return {
        "op": "\n".join(("op", *values)),
        "noise": f"noise v(out_p,out_n) vin_p {sweep} 1\nsetplot previous",
    }


def _value(op: Vectors, name: str) -> float:
    # ngspice names a current `i(name)`.
    return abs(float((op[name] if name in op else op[f"i({name})"])[0]))


def _floor(fet: Fet, op: Vectors, energy: float) -> tuple[float, bool]:
    current, gm, gmbs, gds = (_value(op, f"{v}_{node(fet.name)}".lower()) for v in _FET_VALUES)
    return channel_floor(fet, current, gm, gmbs, gds, energy)


def channel_floor(
    fet: Fet, current: float, gm: float, gmbs: float, gds: float, energy: float
) -> tuple[float, bool]:
    """A channel's least noise in A²/Hz, and whether the model is known to omit it."""
    saturated = min(2 * CHARGE * current, 4 * energy * 2 / 3 * (gm + gmbs))
    return saturated + 4 * energy * gds, gds > gm or "g5v0" in fet.model


def _role(name: str) -> str:
    return name.removesuffix("_p").removesuffix("_n")


def read_noise(
    circuit: Circuit, results: Mapping[str, Vectors], corner: Corner, band_hz: tuple[float, float]
) -> Noise:
    """The noise of a `bench` that holds `probes` and has run `noise_analyses`."""
    spectra, energy = results["noise"], thermal_energy(corner)
    frequency_hz = spectra["frequency"].real.copy()
    probe_density = 4 * energy / _PROBE_OHMS * _PROBE_GAIN**2

    def transfer(name: str) -> Curve:
        return np.asarray(spectra[f"onoise_r.xa.rnoise_{node(name)}".lower()] ** 2 / probe_density)

    total = spectra["onoise_spectrum"] ** 2
    floor_extra = np.zeros_like(total)
    budget: dict[str, float] = {}
    added: dict[str, tuple[str, str, Curve]] = {}

    def in_band(power: Curve) -> float:
        return band_power(frequency_hz, power, band_hz)

    def book(source: str, power: Curve) -> None:
        budget[source] = budget.get(source, 0.0) + in_band(power)

    for fet in _fets(circuit):
        floor, omitted = _floor(fet, results["op"], energy)
        white, flicker = (
            spectra[f"onoise.{_mosfet(fet)}.{kind}"] ** 2 for kind in ("id", "1overf")
        )
        shortfall = np.maximum(floor * transfer(fet.name) - white, 0)
        if omitted:
            added[fet.name] = fet.d, fet.s, shortfall
        else:
            floor_extra += shortfall
        book(f"{_role(fet.name)}.thermal", white + shortfall * omitted)
        book(f"{_role(fet.name)}.flicker", flicker)
    for part in _silent_resistors(circuit):
        ohms = _XHIGH_OHMS_PER_SQUARE * part.segments * part.l_um / part.w_um
        added[part.name] = part.a, part.b, 4 * energy / ohms * transfer(part.name)
        book(f"{_role(part.name)}.thermal", added[part.name][2])
    total = total + sum(power for _, _, power in added.values())
    whole = in_band(total)
    budget["other"] = max(whole - sum(budget.values()), 0.0)
    omissions = {}
    for name, (a, b, power) in added.items():
        if (part_power := in_band(power)) > 1e-5 * whole:
            ohms = 4 * energy * in_band(transfer(name)) / part_power
            omissions[name] = OmittedNoise(a, b, ohms, part_power / whole)
    ranked = sorted(budget.items(), key=lambda item: -item[1])
    shown = {name: math.sqrt(power) for name, power in ranked if power > 1e-4 * whole}
    return Noise(
        frequency_hz, np.sqrt(total), np.sqrt(total + floor_extra), shown, omissions, band_hz
    )
