"""One modulator on its real reference: the start of every converter bench."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from neuro130.analog.bias.reference import REFERENCE_TRIM, REFERENCE_TRIM_RESET
from neuro130.analog.converters.brokaw_reference import converter_bias, reference_starting_voltages
from neuro130.analog.converters.first_order import (
    CONTROLS,
    ModulatorParameters,
    modulator,
    modulator_starting_voltages,
)
from neuro130.pdk_sky130.circuit import Circuit, Parasitic, Part, Resistor
from neuro130.pdk_sky130.errors import ToolError
from neuro130.pdk_sky130.models import Corner
from neuro130.pdk_sky130.ngspice import Vectors, simulate
from neuro130.pdk_sky130.spice import node, simulation_netlist
from neuro130.verification.results import Source

COMMON_MODE_V = 0.66
HIGH = "{supply}"
_RAILS = ("vdda", "vssa")
_OPTIONS = ".option gmin=1e-15 abstol=1e-13 method=gear"
# Rounding in the supplies' currents would else stall a transient. Charges keep their tolerance.
TRANSIENT_OPTIONS = ".option abstol=1e-9 vntol=1e-4"
_FAINTEST_F = 0.05e-15
_BEYOND_RAILS_V = 0.6  # more than an edge can couple


@dataclass(frozen=True)
class Converter:
    """A modulator, and a bias generator with the ports `bias_reference` and `reference_trim`."""

    modulator: Circuit
    bias: Circuit

    @classmethod
    def schematic(cls, parameters: ModulatorParameters) -> "Converter":
        ports = (*_RAILS, "bias_reference", *REFERENCE_TRIM)
        return cls(modulator(parameters), Circuit("bias", ports, converter_bias()))

    @property
    def simulated(self) -> tuple[Circuit, Circuit]:
        return without_dummies(self.modulator), reference_part(self.bias)

    @property
    def source(self) -> Source:
        return "extracted" if self.modulator.parasitics and self.bias.parasitics else "schematic"


def _inner_nets(circuit: Circuit) -> list[str]:
    chains = (part.nodes for part in circuit.parts if isinstance(part, Resistor))
    nets = dict.fromkeys((*circuit.nets, *(net for chain in chains for net in chain)))
    return [net for net in nets if net not in circuit.ports]


def _reduced(circuit: Circuit, parts: tuple[Part, ...], ports: tuple[str, ...]) -> Circuit:
    """What is left out holds still, so wiring capacitance to it counts as to ground.

    So do the faintest couplings, and those of nodes within a resistor. They would fill the matrix.
    """
    kept = Circuit(circuit.name, ports, parts)
    named, nodes = set(kept.nets), {*ports, *_inner_nets(kept)}
    wiring: defaultdict[tuple[str, str], float] = defaultdict(float)
    for a, b, farads in circuit.parasitics:
        if {a, b} <= named and farads >= _FAINTEST_F:
            wiring[min(a, b), max(a, b)] += farads
        else:
            for net in sorted({a, b} & nodes):
                wiring[min(net, "vssa"), max(net, "vssa")] += farads
    return replace(
        kept,
        parasitics=tuple(
            Parasitic(*pair, farads) for pair, farads in wiring.items() if set(pair) - set(_RAILS)
        ),
        port_ohms=tuple(entry for entry in circuit.port_ohms if entry[0] in ports),
    )


def without_dummies(circuit: Circuit) -> Circuit:
    """Devices that touch only the supplies cost time, and change nothing."""
    parts = tuple(part for part in circuit.parts if not set(part.nets) <= set(_RAILS))
    return _reduced(circuit, parts, circuit.ports)


def reference_part(bias: Circuit) -> Circuit:
    """The devices that reach `bias_reference` other than through the supplies."""
    reached = {"bias_reference"}
    while True:
        parts = tuple(part for part in bias.parts if not reached.isdisjoint(part.nets))
        found = {net for part in parts for net in part.nets}.difference(_RAILS)
        if found <= reached:
            return _reduced(bias, parts, tuple(p for p in bias.ports if p in {*reached, *_RAILS}))
        reached |= found


def inside(net: str) -> str:
    """The simulator's name for a net within the modulator."""
    return f"xmodulator.{node(net)}"


@dataclass(frozen=True)
class Bench:
    """The source `vinput` sets in_p - in_n, and `vchannel` feeds the modulator alone."""

    converter: Converter
    corner: Corner = Corner()
    trim: int = REFERENCE_TRIM_RESET
    common_mode_v: float = COMMON_MODE_V
    voltages: tuple[tuple[str, float], ...] = ()  # every node at rest, once `settled`

    def netlist(self, sources: Mapping[str, str], supply: str = HIGH) -> str:
        """`sources` gives the waveform of `input` and of any control, or "" to leave it undriven.

        By default the modulator is enabled and idle, with its offset loop cleared.
        """
        channel, bias = self.converter.simulated
        ties = {"vdda": "shared", "vssa": "0"} | {port: node(port) for port in REFERENCE_TRIM}
        idle = dict.fromkeys(("input", *CONTROLS), "0") | {"enable": supply, "offset_clear": supply}
        trim = {
            node(port): supply if self.trim >> bit & 1 else "0"
            for bit, port in enumerate(REFERENCE_TRIM)
        }
        drives = {"common": str(self.common_mode_v), **idle, **trim, **sources}
        channel_nets = ("0" if port == "vssa" else port for port in channel.ports)
        lines = (
            simulation_netlist(channel, bias),
            _OPTIONS,
            f"vchannel vdda 0 {supply}",
            f"vshared shared 0 {supply}",
            f"xbias {' '.join(ties.get(port, port) for port in bias.ports)} {bias.name}",
            f"xmodulator {' '.join(channel_nets)} {channel.name}",
            "ein_p in_p common input 0 0.5",
            "ein_n in_n common input 0 -0.5",
            "cdecision decision 0 20f",
            *(f"v{net} {net} 0 {waveform}" for net, waveform in drives.items() if waveform),
        )
        return "\n".join(lines)

    def starting_voltages(self) -> dict[str, float]:
        supply_v = self.corner.supply_v
        channel = modulator_starting_voltages(supply_v)
        shared = reference_starting_voltages(supply_v)
        # Behind an extracted wire the supply is a node of its own, and must start high too.
        for hints, circuit in (channel, self.converter.modulator), (shared, self.converter.bias):
            if "vdda" in dict(circuit.port_ohms):
                hints["vdda"] = supply_v
        rough = {inside(net): volts for net, volts in channel.items()} | {
            net if net.startswith("bias_") else f"xbias.{net}": volts
            for net, volts in shared.items()
        }
        return rough | dict(self.voltages)

    def settled(self, folder: Path) -> "Bench":
        """The same bench with its voltages at rest, from which transients start."""
        at_rest = self.run({"integrator_reset": HIGH}, "", {"rest": "op"}, folder)["rest"]
        channel, bias = self.converter.simulated
        nodes = (
            "bias_reference",
            *map(inside, _inner_nets(channel)),
            *(f"xbias.{node(net)}" for net in _inner_nets(bias)),
        )
        voltages = ((name, round(float(at_rest[f"v({name.lower()})"][0]), 7)) for name in nodes)
        return replace(self, voltages=tuple(voltages))

    def run(
        self,
        sources: Mapping[str, str],
        cards: str,
        analyses: Mapping[str, str],
        folder: Path,
        timeout_s: float = 300,
        supply: str = HIGH,
    ) -> dict[str, Vectors]:
        """Run analyses. A supply other than the default is a ramp, and gets no starting help."""
        transient = any("tran " in commands for commands in analyses.values())
        if transient and supply == HIGH and not self.voltages:
            raise ValueError("a transient needs a settled bench")
        card, options = (".ic", TRANSIENT_OPTIONS) if transient else (".nodeset", "")
        helped = dict(self.voltages) if transient else self.starting_voltages()
        start = (f"{card} v({name})={volts}" for name, volts in helped.items() if supply == HIGH)
        deck = "\n".join((self.netlist(sources, supply), options, cards, *start))
        runs = simulate(deck, analyses, self.corner, folder, timeout_s)
        for vectors in runs.values():
            self._refuse_false_solution(vectors, folder)
        return runs

    def _refuse_false_solution(self, vectors: Vectors, folder: Path) -> None:
        """Beyond the rails the low-threshold PMOS model has solutions that make energy."""
        for name, volts in vectors.items():
            if name.startswith("v(xmodulator.") and name.count(".") == 1:
                overshoot = max(volts.real.max() - self.corner.supply_v, -volts.real.min())
                if overshoot > _BEYOND_RAILS_V:
                    cause = f"ngspice found a false solution, with {name} beyond the rails"
                    raise ToolError(cause, folder / "ngspice.log")
