"""The support block in a bench, with its registers written step by step as a host would."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from neuro130.analog.access.channel import CONTROLS
from neuro130.analog.driven_ground import DRIVE, SENSE
from neuro130.pdk_sky130.circuit import Circuit
from neuro130.pdk_sky130.netlist.spice import node
from neuro130.pdk_sky130.process.models import Corner
from neuro130.pdk_sky130.tools.ngspice import Vectors
from neuro130.verification.amplifiers.bench import (
    OPTIONS,
    Codes,
    FrontEnd,
    instance,
    run,
    subcircuit,
)
from neuro130.verification.amplifiers.idle_ports import control_level, hold, idle_ports

TRANSIENT_OPTIONS = ".option method=gear abstol=1e-12 reltol=1e-3"
PROBE = "rprobe test_pad_p 0 10meg\ncprobe_p test_pad_p 0 30p\ncprobe_n test_pad_n 0 30p"
_EDGE_S = 50e-9

Setting = Mapping[str, float]  # register fields, and the levels of a bench's own sources


@dataclass(frozen=True)
class Script:
    """Each setting holds for `step_s`. What it leaves out is 0."""

    settings: Sequence[Setting]
    step_s: float

    @property
    def end_s(self) -> float:
        return len(self.settings) * self.step_s

    def _waveform(self, levels: Sequence[float]) -> str:
        points = [0.0, levels[0]]
        for step, (before, after) in enumerate(zip(levels, levels[1:], strict=False), start=1):
            if after != before:
                points += [step * self.step_s, before, step * self.step_s + _EDGE_S, after]
        return f"pwl({' '.join(f'{value:.9g}' for value in points)})"

    def level(self, name: str) -> str:
        """The waveform of one of the bench's own sources."""
        return self._waveform([setting.get(name, 0) for setting in self.settings])

    def controls(self, support: Circuit, supply_v: float) -> Iterator[str]:
        for port in dict.fromkeys((*support.ports, *CONTROLS)):
            fields = ({name: int(v) for name, v in each.items()} for each in self.settings)
            bits = [control_level(port, values) for values in fields]
            if bits[0] is not None:
                levels = [supply_v * (bit or 0) for bit in bits]
                yield f"vscript_{node(port)} {node(port)} 0 {self._waveform(levels)}"

    def settled(self, vectors: Vectors, name: str) -> list[float]:
        """Of a vector, as each step ends."""
        times_s = self.step_s * (np.arange(len(self.settings)) + 0.99)
        return [*map(float, np.interp(times_s, vectors["time"], vectors[name]))]


def support_cards(support: Circuit, script: Script, corner: Corner) -> str:
    """The block `xs`, fed from `vdd` through `vsupport`. The driven ground is off, and on 0 V."""
    nets = {"vdda": "vdd_support", "vssa": "0", SENSE: "0", DRIVE: "0"}
    return "\n".join(
        (
            subcircuit(support),
            "vsupport vdd vdd_support 0",
            instance("xs", support, nets),
            *script.controls(support, corner.supply_v),
            TRANSIENT_OPTIONS,
        )
    )


def run_on_bias(
    front_end: FrontEnd,
    support: Circuit,
    codes: Codes,
    script: Script,
    stimulus: str,
    corner: Corner,
    folder: Path,
) -> Vectors:
    """The support block and the bias generator `xb`, fed through `vbias`, with no channel."""
    bias = front_end.bias
    tied = idle_ports([bias], support.ports)
    netlist = (
        OPTIONS,
        front_end.shared_bias(corner.supply_v),
        f"vsupply vdd 0 {corner.supply_v}\nvbias vdd vdd_bias 0",
        instance("xb", bias, {"vdda": "vdd_bias", "vssa": "0"}),
        *hold(tied, "vdd", values=codes._asdict()),
        support_cards(support, script, corner),
        stimulus,
    )
    analysis = f"tran {script.step_s / 10:.6g} {script.end_s:.9g}"
    return run("\n".join(netlist), {"tran": analysis}, corner, folder)["tran"]
