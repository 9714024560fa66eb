"""One modulator on its real reference: the start of every converter bench."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import ClassVar, Self

from neuro130.analog.bias.reference import REFERENCE_TRIM, REFERENCE_TRIM_RESET
from neuro130.analog.converters.brokaw_reference import reference_starting_voltages
from neuro130.pdk_sky130.errors import ToolError
from neuro130.pdk_sky130.netlist.spice import node, simulation_netlist
from neuro130.pdk_sky130.process.models import Corner
from neuro130.pdk_sky130.tools.ngspice import Vectors, simulate
from neuro130.verification.amplifiers.idle_ports import hold, idle_ports
from neuro130.verification.converters.circuits import (
    TRANSIENT_OPTIONS,
    ConverterCircuits,
    inner_nets,
)

COMMON_MODE_V = 0.66
HIGH = "{supply}"
_OPTIONS = ".option gmin=1e-15 abstol=1e-13 method=gear itl1=300"
_BEYOND_RAILS_V = 0.6  # more than an edge can couple


def inside(net: str) -> str:
    """The simulator's name for a net within the modulator."""
    return f"xmodulator.{node(net)}"


@dataclass(frozen=True)
class ModulatorBench(ABC):
    """The source `vinput` sets in_p - in_n, and `vchannel` feeds the modulator alone."""

    converter: ConverterCircuits
    corner: Corner = Corner()
    trim: int = REFERENCE_TRIM_RESET
    common_mode_v: float = COMMON_MODE_V
    voltages: tuple[tuple[str, float], ...] = ()  # every node at rest, once `settled`

    idle: ClassVar[Mapping[str, str]]
    """The level of each control while the modulator is enabled and at rest."""
    settle_last: ClassVar[tuple[str, ...]]
    """The nets that tell when it has started."""
    park: ClassVar[str] = ""
    """Cards that hold its latches, which an operating point may leave metastable."""
    transient_options: ClassVar[str] = TRANSIENT_OPTIONS

    @staticmethod
    @abstractmethod
    def rough_voltages(supply_v: float) -> dict[str, float]:
        """Of the modulator's nets, at rest."""

    def netlist(self, sources: Mapping[str, str], supply: str = HIGH) -> str:
        """`sources` gives the waveform of `input` and of any control. "" leaves it undriven."""
        channel, bias = self.converter.simulated
        ties = {"vdda": "shared", "vssa": "0"} | {port: node(port) for port in REFERENCE_TRIM}
        idle = {net: supply if level == HIGH else level for net, level in self.idle.items()}
        trim = {
            node(port): supply if self.trim >> bit & 1 else "0"
            for bit, port in enumerate(REFERENCE_TRIM)
        }
        drives = {"common": str(self.common_mode_v), "input": "0", **idle, **trim, **sources}
        channel_nets = ("0" if port == "vssa" else port for port in channel.ports)
        lines = (
            simulation_netlist(channel, bias),
            _OPTIONS,
            f"vchannel vdda 0 {supply}",
            f"vshared shared 0 {supply}",
            f"xbias {' '.join(ties.get(port, node(port)) for port in bias.ports)} {bias.name}",
            f"xmodulator {' '.join(channel_nets)} {channel.name}",
            *hold(idle_ports([bias], REFERENCE_TRIM), "shared"),
            "ein_p in_p common input 0 0.5",
            "ein_n in_n common input 0 -0.5",
            "cdecision decision 0 20f",
            *(f"v{net} {net} 0 {waveform}" for net, waveform in drives.items() if waveform),
        )
        return "\n".join(lines)

    def starting_voltages(self) -> dict[str, float]:
        supply_v = self.corner.supply_v
        channel = self.rough_voltages(supply_v)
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

    def settled(self, folder: Path) -> Self:
        """The same bench with its voltages at rest, from which transients start."""
        at_rest = self.run({"integrator_reset": HIGH}, self.park, {"rest": "op"}, folder)["rest"]
        channel, bias = self.converter.simulated
        nodes = (
            "bias_reference",
            *map(inside, inner_nets(channel)),
            *(f"xbias.{node(net)}" for net in inner_nets(bias)),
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
        solve: bool = False,
    ) -> dict[str, Vectors]:
        """Run analyses. A supply other than the default is a ramp, and gets no starting help.

        A transient starts from the voltages at rest or, with `solve`, from its own operating point.
        """
        transient = any("tran " in commands for commands in analyses.values())
        forced = transient and not solve
        if forced and supply == HIGH and not self.voltages:
            raise ValueError("a transient needs a settled bench")
        card, options = ".ic" if forced else ".nodeset", self.transient_options * transient
        helped = dict(self.voltages) if forced else self.starting_voltages()
        start = (f"{card} v({name})={volts}" for name, volts in helped.items() if supply == HIGH)
        deck = "\n".join((self.netlist(sources, supply), options, cards, *start))
        runs = simulate(deck, analyses, self.corner, folder, timeout_s)
        for vectors in runs.values():
            self._refuse_false_solution(vectors, folder)
        return runs

    def _refuse_false_solution(self, vectors: Vectors, folder: Path) -> None:
        """Beyond the rails the low-threshold PMOS model has solutions that make energy."""
        if "frequency" in vectors:
            return
        for name, volts in vectors.items():
            if name.startswith("v(xmodulator.") and name.count(".") == 1:
                overshoot = max(volts.real.max() - self.corner.supply_v, -volts.real.min())
                if overshoot > _BEYOND_RAILS_V:
                    cause = f"ngspice found a false solution, with {name} beyond the rails"
                    raise ToolError(cause, folder / "ngspice.log")
