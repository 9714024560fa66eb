"""The `chopper` amplifier: capacitive feedback, with the signal moved above the 1/f noise.

    chopper -> input capacitor -> first stage -> ripple block -> chopper -> second stage

Three capacitors come back from the output, each through a chopper. `feedback` sets the gain.
`boost` gives the input capacitor its charge, so that the electrode need not. `servo` carries the
output's integral, which cancels the electrode's offset.

For low noise, a larger copy of the capacitors and the first stage works beside them, between the
same choppers.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from pydantic import Field

from neuro130.analog.amplifiers.chopper_low_noise import ADDED, LOW_POWER, low_noise_parts
from neuro130.analog.amplifiers.chopper_switches import CLOCK, chopper, clock_phases
from neuro130.analog.amplifiers.hints import Loop, SimulationHints
from neuro130.analog.amplifiers.parameters import AmplifierParameters, Gain, InputCapacitance
from neuro130.analog.amplifiers.stages import HALVES, both, limiter, powered_amplifier, strips
from neuro130.analog.parts import (
    capacitor,
    mim_farads,
    mim_side_um,
    pseudo_resistor,
    reset_switch,
    tail_source,
)
from neuro130.pdk_sky130.circuit import Capacitor, Circuit, Device, Fet, Resistor, bus, stage

BOOST_TRIM = bus("segments", 3)
SERVO_SHARE = 0.072  # of the input capacitor: 50 mV takes ±0.35 V of each integrator output
_TRIM_SIDE_UM = 2.0  # the smallest unit
_MILLER_F = 12.8e-12
_INTEGRATOR_F = 36e-12


class Segment(NamedTuple):
    """The capacitors at the input, and a first stage."""

    prefix: str  # of its devices and its nets
    size: int
    boost_f: float  # fitted to extraction, so that a middle code of the trim leaves little input
    trim_units: int  # in a count of `segments`
    sink_fingers: int
    ripple_block_f: float


_SMALL = Segment("", 1, 59.4e-15, 1, 8, 14e-12)
_LARGE = Segment(ADDED, 5, 270.5e-15, 2, 24, 42e-12)
LOW_NOISE_SIZE = _SMALL.size + _LARGE.size  # of the input, against `input_capacitance`


class ChopperParameters(AmplifierParameters):
    """Its positive feedback is fitted to the layout of these values."""

    topology: str = "chopper"
    gain_db: Gain = Field(26.0, ge=26, le=26)
    input_capacitance: InputCapacitance = Field(1e-12, ge=1e-12, le=1e-12)


def trim_step_siemens(low_noise: bool = False) -> float:
    """What one count of `segments` adds between the inputs."""
    units = _SMALL.trim_units + low_noise * _LARGE.trim_units
    return 2 * units * mim_farads(_TRIM_SIDE_UM) / CLOCK.period_s


def _even_resistor(name: str, a: str, b: str, links: int, l_um: float) -> Iterator[Fet]:
    """Diodes that face both ways. A swing of either sign meets the same, so none is rectified."""
    stem, side = name.rsplit("_", 1)
    nets = a, *(f"{stem}_link{index}_{side}" for index in range(1, links)), b
    for index in range(links):
        for way, (high, low) in {"on": (index, index + 1), "back": (index + 1, index)}.items():
            ends = nets[low], nets[low], nets[high], nets[high]
            yield Fet(f"{stem}{index}_{way}_{side}", "pfet_01v8_lvt", *ends, 0.42, l_um)


def _input_network(
    parameters: AmplifierParameters, segment: Segment, side: str, other: str
) -> Iterator[Device]:
    def own(name: str, half: str = side) -> str:
        return f"{segment.prefix}{name}_{half}"

    gate, chopped = own("gate"), own("chopped")
    input_f, units = segment.size * parameters.input_capacitance, round(parameters.gain)
    unit_um = mim_side_um(input_f / units)
    yield Capacitor(own("input_capacitor"), gate, chopped, unit_um, units)
    yield Capacitor(own("feedback_capacitor"), gate, own("fed", other), unit_um)
    yield capacitor(own("servo_capacitor"), gate, own("cancel"), SERVO_SHARE * input_f)
    yield capacitor(own("boost_capacitor"), chopped, own("fed"), segment.boost_f)
    # Too much boost would make the input a negative resistance. These take the excess.
    trim_um = mim_side_um(segment.trim_units * mim_farads(_TRIM_SIDE_UM))
    for bit, control in enumerate(BOOST_TRIM):
        foot = own(f"trim{bit}")
        yield Capacitor(own(f"trim{bit}_capacitor"), foot, chopped, trim_um, 1 << bit)
        yield Fet(own(f"trim{bit}_switch"), "nfet_01v8", foot, control, "vssa", "vssa", 0.42, 0.15)


def _first_stage(segment: Segment, side: str, other: str) -> Iterator[Device]:
    """Its gates rest at its outputs' 0.5 V, which leaves room for a large common mode."""

    def own(name: str, half: str = side) -> str:
        return f"{segment.prefix}{name}_{half}"

    gate, first, foot, top = own("gate"), own("first"), own("foot"), f"{segment.prefix}top"
    yield Fet(own("input"), "pfet_01v8", first, gate, top, top, 10, 0.5, 20 * segment.size)
    # One sink is a diode and one is crossed: they set the common mode, and load nothing else.
    for name, driver in (("own", first), ("crossed", own("first", other))):
        ends = first, driver, foot, "vssa"
        yield Fet(own(f"sink_{name}"), "nfet_01v8_lvt", *ends, 10, 2, segment.sink_fingers)
    yield strips(own("degeneration"), foot, "vssa", round(48 / segment.size, 1), 4)
    yield from _even_resistor(own("gate_resistor"), gate, first, 2, 8)
    yield reset_switch(own("gate_reset"), gate, "bias_common", segment.size)
    yield capacitor(own("ripple_block"), own("blocked"), first, segment.ripple_block_f)


def _second_stage(side: str) -> Iterator[Device]:
    """Its loads have the current density of the diode behind `bias_common`, and so its voltage."""
    gate, output, nulled, held = f"sum_{side}", f"out_{side}", f"nulled_{side}", "bias_common"
    yield Fet(f"driver_{side}", "pfet_01v8", output, gate, "second_top", "second_top", 10, 2, 30)
    # In series, for the area that keeps their 1/f noise down: this stage is not chopped.
    chain = output, f"load_upper_{side}", f"load_lower_{side}", "vssa"
    for index, (drain, source) in enumerate(pairwise(chain)):
        yield Fet(f"load{index}_{side}", "nfet_01v8", drain, "common", source, "vssa", 3.4, 20)
    yield capacitor(f"miller_{side}", nulled, output, _MILLER_F)
    yield Resistor(f"nulling_{side}", "res_xhigh_po", gate, nulled, "vssa", 36, 2)
    # A diode, which conducts the more as the switches' junctions leak the gate down.
    yield Fet(f"sum_resistor_{side}", "pfet_01v8_lvt", gate, gate, held, held, 2, 2)
    yield reset_switch(f"sum_reset_{side}", gate, held, 8)
    yield capacitor(f"sense_capacitor_{side}", "common", output, 1.5e-12)
    yield from _even_resistor(f"sense_resistor_{side}", "common", output, 1, 20)
    yield reset_switch(f"sense_reset_{side}", "common", output, 8)


def _servo(side: str) -> Iterator[Device]:
    """An integrator of the output. A reset makes it quick, so that it finds the offset."""
    output, gate, servo, limited = (f"{net}_{side}" for net in ("out", "slow", "servo", "limited"))
    resistor = pseudo_resistor(f"servo_resistor_{side}", gate, limited, 4)
    yield replace(resistor, b="bias_common")
    yield limiter(f"servo_limiter_{side}", limited, output, 4)
    # A real resistor: the current of a `reset_switch` would saturate, and take 20 ms over 50 mV.
    quick = f"quick_{side}"
    yield Resistor(f"servo_quick_{side}", "res_xhigh_po", output, quick, "vssa", 150, 12)
    yield Fet(f"servo_reset_{side}", "nfet_01v8_lvt", gate, "bias_reset", quick, "vssa", 2, 0.5, 2)
    yield capacitor(f"integrator_{side}", gate, servo, _INTEGRATOR_F)
    yield Fet(f"servo_input_{side}", "pfet_01v8", servo, gate, "servo_top", "servo_top", 10, 6, 24)
    yield Fet(f"servo_load_{side}", "nfet_g5v0d10v5", servo, "level", "vssa", "vssa", 10, 20, 6)
    yield capacitor(f"level_capacitor_{side}", "level", servo, 3.6e-12)
    yield from _even_resistor(f"level_resistor_{side}", "level", servo, 2, 4)


def chopper_amplifier(parameters: AmplifierParameters) -> Circuit:
    parts: list[Device] = [
        *stage("Clock phases", clock_phases()),
        *stage("Input chopper", chopper("modulator", "in", "chopped", 4, 2)),
        *stage("Demodulator", chopper("demodulator", "blocked", "sum", 1, 0)),
        *stage("Feedback chopper", chopper("feedback_chopper", "out", "fed", 0.42, 0.42)),
        *stage("Servo chopper", chopper("servo_chopper", "servo", "cancel", 0.42, 0.42)),
        *stage("First stage", [tail_source("tail", "top", "supply", 33)]),
        *stage("Second stage", [tail_source("second_tail", "second_top", "supply", 4)]),
        *stage("Offset servo", [tail_source("servo_tail", "servo_top", "supply", 2)]),
        *stage("Low noise: switches and second stage", low_noise_parts()),
    ]
    for side, other in HALVES:
        parts += stage(
            "Input and feedback network", _input_network(parameters, _SMALL, side, other)
        )
        parts += stage("First stage", _first_stage(_SMALL, side, other))
        parts += stage("Low noise: input network", _input_network(parameters, _LARGE, side, other))
        parts += stage("Low noise: first stage", _first_stage(_LARGE, side, other))
        parts += stage("Second stage", _second_stage(side))
        parts += stage("Offset servo", _servo(side))
    return powered_amplifier(parts, CLOCK.port, *BOOST_TRIM, LOW_POWER)


def _feedback_switches(side: str, other: str) -> tuple[str, ...]:
    """Those that start on one output."""
    ways = ("straight", side), ("crossed", other)
    return tuple(f"feedback_chopper_{way}_{kind}mos_{to}" for way, to in ways for kind in "np")


HINTS = SimulationHints(
    starting_voltages={
        **both(gate=0.5, first=0.5, gate_resistor_link1=0.5),
        **both(added_gate=0.5, added_first=0.5, added_gate_resistor_link1=0.5, added_blocked=0.68),
        **both(sum=0.68, blocked=0.68, out=0.68, slow=0.68, limited=0.68),
        **both(servo=0.7, level_resistor_link1=0.7),
        **{"common": 0.68, "level": 0.7, "top": 1.25, "second_top": 1.44, "servo_top": 1.46},
    },
    summing_nodes=("slow_p", "slow_n"),
    # Cut where the signal is not chopped: at these switches' sources, not at gates.
    loops=(Loop("differential", _feedback_switches("p", "n"), _feedback_switches("n", "p"), -1),),
    clocks=(CLOCK,),
)
