"""The `autozero` amplifier: samples its input, offset and 1/f noise, and amplifies the change.

A telescopic stage first lifts the signal above the sampling's kT/C and limits the band that can
fold. While `amplifier_clock` is high, a second stage follows its own offset and stores the first
stage's output on its input capacitors. With the clock off, the two are a plain amplifier.
"""

from dataclasses import replace

from pydantic import Field

from neuro130.analog.amplifiers import telescopic
from neuro130.analog.amplifiers.hints import Clock, Loop, SimulationHints
from neuro130.analog.amplifiers.parameters import AmplifierParameters, Gain, InputCapacitance
from neuro130.analog.amplifiers.stages import HALVES, both, powered_amplifier
from neuro130.analog.amplifiers.telescopic import (
    INPUT_UM_PER_F,
    Stage,
    load_farads,
    telescopic_stage,
)
from neuro130.pdk_sky130.circuit import Capacitor, Circuit, Device, Fet, Resistor, stage

# 4096 and 16 cycles of the 8.192 MHz clock.
CLOCK = Clock("amplifier_clock", period_s=500e-6, high_s=16 / 8.192e6)
SWITCHES = ("zero_switch_p", "zero_switch_n")
_SECOND = "second_"
_SHARED = ("supply", "vdda", "vssa")
_FIRST_GAIN = 20
_FIRST_TRANSCONDUCTANCE_F = 3070e-12  # gm / (2π · 7 kHz)
_SAMPLING_F = 40e-12
_LOSS = 1.03  # to the two loops


class AutozeroParameters(AmplifierParameters):
    topology: str = "autozero"
    gain_db: Gain = Field(39.0, ge=34, le=44)
    input_capacitance: InputCapacitance = Field(45e-12, ge=20e-12, le=80e-12)


def _rewired(part: Device, nets: dict[str, str], prefix: str = "") -> Device:
    """The part on `nets`, with `prefix` before its name and before its stage's own nets."""

    def moved(net: str) -> str:
        shared = net in _SHARED or net.startswith("bias_")
        return nets.get(net, net if shared else prefix + net)

    name = prefix + part.name
    part = replace(part, stage=f"{part.stage}, {'second' if prefix else 'first'} amplifier")
    match part:
        case Fet(d=d, g=g, s=s, b=b):
            return replace(part, name=name, d=moved(d), g=moved(g), s=moved(s), b=moved(b))
        case Resistor(a=a, b=b):
            return replace(part, name=name, a=moved(a), b=moved(b))
        case Capacitor(inner=inner, outer=outer):
            return replace(part, name=name, inner=moved(inner), outer=moved(outer))
    raise TypeError(f"a stage holds no {part}")


def autozero_amplifier(parameters: AmplifierParameters) -> Circuit:
    input_f = parameters.input_capacitance
    load_f = load_farads(_FIRST_GAIN, input_f, _FIRST_TRANSCONDUCTANCE_F) - _SAMPLING_F
    first = Stage(_FIRST_GAIN, input_f, input_f * INPUT_UM_PER_F, load_f, current=4)
    second = Stage(parameters.gain / _FIRST_GAIN * _LOSS, _SAMPLING_F, 1200, load_f=0, current=3)
    before = {f"out_{side}": f"first_{side}" for side in "pn"}
    after = {f"in_{s}": f"first_{s}" for s in "pn"}
    parts = [_rewired(part, before) for part in telescopic_stage(first)]
    parts += [_rewired(part, after, _SECOND) for part in telescopic_stage(second)]
    for name, (side, other) in zip(SWITCHES, HALVES, strict=True):
        ends = f"{_SECOND}gate_{side}", CLOCK.port, f"{_SECOND}out_{other}"
        parts += stage("Zero switches", [Fet(name, "nfet_01v8_lvt", *ends, "vssa", 2, 0.15, 2)])
    # As the first stage powers down, it pulls the second's gates low, which would join the outputs
    # and so load the direct drive.
    for side in "pn":
        ends = f"out_{side}", "enable", f"{_SECOND}out_{side}"
        switch = Fet(f"output_switch_{side}", "nfet_01v8_lvt", *ends, "vssa", 4, 0.5)
        parts += stage("Output switches", [switch])
    return powered_amplifier(parts, CLOCK.port)


def _second(loop: Loop) -> Loop:
    gates, twins = (tuple(_SECOND + name for name in n) for n in (loop.gates, loop.twin_gates))
    return Loop(_SECOND + loop.name, gates, twins, loop.twin_sign)


HINTS = SimulationHints(
    starting_voltages={
        **both(gate=0.68, first=0.68, limited=0.68),
        **both(second_gate=0.68, second_out=0.68, out=0.68, second_limited=0.68),
        **{"common": 0.68, "sink_gate": 0.62, "top": 1.4},
        **{"second_common": 0.68, "second_sink_gate": 0.6, "second_top": 1.44},
    },
    summing_nodes=telescopic.HINTS.summing_nodes,
    loops=(*telescopic.HINTS.loops, *map(_second, telescopic.HINTS.loops)),
    clocks=(CLOCK,),
    gives_changes=True,
)
