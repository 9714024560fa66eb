"""One channel's transistors, as a deck whose controls and electrodes a logic simulator drives."""

from dataclasses import dataclass, replace
from pathlib import Path

from neuro130.pdk_sky130.circuit import Circuit
from neuro130.pdk_sky130.tools.ngspice import write_deck
from neuro130.verification.amplifiers.bench import (
    NOMINAL,
    Codes,
    FrontEnd,
    bench,
    instance,
    nodesets,
    run,
    subcircuit,
)
from neuro130.verification.amplifiers.performance import node_voltages
from neuro130.verification.converters.circuits import TRANSIENT_OPTIONS, without_dummies
from neuro130.verification.converters.cosimulation_hooks import CosimulationHooks

ELECTRODES = "electrodes"  # the source of in_p - in_n
RESET = "reset"  # the source of amplifier_reset
_STREET_F = 30e-15
_MODULATOR_NETS = {"in_p": "out_p", "in_n": "out_n", "vdda": "vdd", "vssa": "0"}


@dataclass(frozen=True)
class Channel:
    front_end: FrontEnd
    modulator: Circuit
    hooks: CosimulationHooks

    def _netlist(self, codes: Codes, sources: dict[str, str], hinted: bool) -> str:
        modulator = without_dummies(self.modulator)
        rough = self.hooks.starting_voltages(NOMINAL.supply_v)
        if "vdda" in dict(modulator.port_ohms):
            rough["vdda"] = NOMINAL.supply_v
        hints = nodesets(modulator, rough if hinted else {})
        stimulus = (
            subcircuit(modulator, hints),
            instance("xmodulator", modulator, _MODULATOR_NETS),
            f"ein_p in_p 0 {ELECTRODES} 0 0.5",
            f"ein_n in_n 0 {ELECTRODES} 0 -0.5",
            "cdecision decision 0 20f",
            *(f"v{net} {net} 0 {waveform}" for net, waveform in sources.items() if net != RESET),
        )
        # The modulator itself is now the load, and the logic gives the amplifier its clock.
        front_end = replace(self.front_end.with_clocks(), load_f=_STREET_F)
        return bench(front_end, codes, NOMINAL, "\n".join(stimulus), reset=sources[RESET])

    def write(self, codes: Codes, levels: dict[str, float], folder: Path) -> Path:
        """A deck that starts at rest, with each net of `levels` on an external source."""
        steady = {net: str(volts) for net, volts in levels.items()}
        rest = run(self._netlist(codes, steady, True), {"op": "op"}, NOMINAL, folder / "rest")["op"]
        start = (
            f".ic v({name})={volts:.9f}"
            for name, volts in node_voltages(rest).items()
            if name.startswith(("x", "out_", "bias_"))
        )
        cards = (
            self._netlist(codes, dict.fromkeys(levels, "external"), False),
            f"{TRANSIENT_OPTIONS} reltol=1e-3 method=gear",
            self.hooks.options,
            ".save v(decision) v(out_p) v(out_n)",
            *start,
        )
        return write_deck("\n".join(cards), NOMINAL, folder)
