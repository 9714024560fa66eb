"""The pieces that the topologies share. Each draws its current from `supply`."""

import math
from collections.abc import Iterable
from dataclasses import replace

from neuro130.analog.amplifiers.local_bias import CHANNEL_RESET, with_local_bias
from neuro130.analog.parts import (
    MAX_MIM_SIDE_UM,
    bias_lines,
    even,
    inverter,
    mim_farads,
    mim_side_um,
    supply_switch,
)
from neuro130.pdk_sky130.circuit import Capacitor, Circuit, Device, Fet, Resistor, stage

_PORTS = ("in_p", "in_n", "out_p", "out_n", "vdda", "vssa", "enable")
HALVES = (("p", "n"), ("n", "p"))
# Titles of stages in a schematic
FEEDBACK_NETWORK = "Input and feedback network"
GAIN_STAGE = "Gain stage"
COMMON_MODE = "Common-mode feedback"
_FINGER_UM = 10


def powered_amplifier(parts: Iterable[Device], *controls: str, switch_fingers: int = 4) -> Circuit:
    """The parts, behind the switch that gives them `supply` while `enable` is high.

    Their tail current and their reset become the channel's own.
    """
    switch = supply_switch("power_switch", "supply", "disabled", switch_fingers)
    power = stage("Power switch", (*inverter("disabled", "enable"), switch))
    every = (*power, *with_local_bias(parts))
    reset = [CHANNEL_RESET] if any(CHANNEL_RESET in part.nets for part in every) else []
    return Circuit("amplifier", (*_PORTS, *reset, *controls, *bias_lines(every)), every)


def gain_capacitors(input_f: float, ratio: float, side: str, output: str) -> tuple[Capacitor, ...]:
    """The input and the feedback capacitor, made of one unit."""
    gate = f"gate_{side}"
    fewest = math.ceil(input_f / ratio / mim_farads(MAX_MIM_SIDE_UM))
    # A low gain needs several units before a whole number of them comes close to it.
    units = next(n for n in range(fewest, 99) if abs(round(n * ratio) / (n * ratio) - 1) < 0.012)
    input_units = round(units * ratio)
    side_um = mim_side_um(input_f / input_units)
    return (
        Capacitor(f"input_capacitor_{side}", gate, f"in_{side}", side_um, input_units),
        Capacitor(f"feedback_capacitor_{side}", gate, output, side_um, units),
    )


def cascoded_input(side: str, drain: str, width_um: float) -> tuple[Fet, Fet]:
    """A weak-inversion PMOS over a low-threshold one, which cascodes it from the same gate."""
    gate, upper, fingers = f"gate_{side}", f"upper_{side}", even(width_um / _FINGER_UM)
    return (
        Fet(f"input_{side}", "pfet_01v8", upper, gate, "top", "top", _FINGER_UM, 0.5, fingers),
        Fet(f"cascode_{side}", "pfet_01v8_lvt", drain, gate, upper, "top", _FINGER_UM, 1, 8),
    )


def sink(name: str, drain: str, source: str, units: int, l_um: float) -> Fet:
    """A leg of the mirror on `sink_gate`, whose source goes to a resistor."""
    return Fet(name, "nfet_01v8_lvt", drain, "sink_gate", source, "vssa", 6, l_um, 2 * units)


def limiter(name: str, quiet: str, driven: str, fingers: int) -> Fet:
    """With its gate on its source, it passes a picoampere a finger however far `driven` rises."""
    return Fet(name, "pfet_01v8_lvt", quiet, driven, driven, driven, 1, 4, fingers)


def limited_feedback(side: str, resistor: Fet) -> tuple[Fet, Fet]:
    """A pseudo-resistor conducts ever more as its driven end rises: it would store an artifact.

    So a limiter stands at that end, and the well moves to where no swing can forward-bias it.
    """
    limited = f"limited_{side}"
    return (
        replace(resistor, s=limited, b="bias_common"),
        limiter(f"limiter_{side}", limited, resistor.s, resistor.fingers // 6 + 1),
    )


def strips(name: str, a: str, b: str, l_um: float, segments: int) -> Resistor:
    return Resistor(name, "res_high_po", a, b, "vssa", l_um, segments)


def common_mode_steering() -> tuple[Fet, ...]:
    """Sends more of `error_tail` into the sinks' mirror as `common` rises above `bias_common`."""
    pair = "error_tail", "error_tail", 2, 4, 2
    return (
        Fet("error_sense", "pfet_01v8_lvt", "error_spare", "common", *pair),
        Fet("error_reference", "pfet_01v8_lvt", "sink_gate", "bias_common", *pair),
        Fet(
            "error_spare_diode", "nfet_01v8", "error_spare", "error_spare", "vssa", "vssa", 1, 8, 2
        ),
    )


def both(**voltages: float) -> dict[str, float]:
    return {f"{net}_{side}": volts for net, volts in voltages.items() for side in "pn"}
