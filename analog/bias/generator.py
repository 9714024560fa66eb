"""The bias generator that all channels share: the master, the corner DACs and the replicas."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated

from pydantic import Field

from neuro130.analog.access.master_override import OVERRIDE_PORTS, master_override
from neuro130.analog.bias.master import current_source, master_reference
from neuro130.analog.bias.reference import Reference
from neuro130.analog.parts import (
    bias_lines,
    capacitor,
    current_limit,
    inverter,
    leakage_floor,
    level_shifter,
    pass_gate,
    pseudo_resistor,
    reset_switch,
    supply_switch,
    tail_source,
)
from neuro130.pdk_sky130.circuit import Circuit, Device, Fet, Resistor, bus, stage
from neuro130.pdk_sky130.parameters import Farads, Parameters

LOWPASS, HIGHPASS, TRIM = bus("lowpass", 8), bus("highpass", 8), bus("trim", 6)
SWITCHED_NETS = ("dac_lowpass", "dac_highpass", "dac_range", "dac_trim")  # by their prefixes
TRIM_RESET = 32
COUNT_BITS = 6  # of `lowpass`; the two above them choose the range
TRIM_BASE = 48
_DIODE_FINGERS = 20
_RANGE_FINGERS = (60, 200)  # added to the diode while lowpass[6] and lowpass[7] are low


class BiasParameters(Parameters):
    decoupling: Annotated[Farads, Field(ge=1e-12, le=20e-12)] = 5e-12
    """Decoupling capacitance on each bias line that the amplifiers share. More lowers crosstalk and
    slows start-up."""


def _sink(name: str, drain: str, gate: str, fingers: int) -> Fet:
    return Fet(name, "nfet_01v8", drain, gate, "vssa", "vssa", 2, 16, fingers)


def _fine_source(name: str, drain: str, fingers: int) -> Fet:
    """An eighth of the master's unit from each finger."""
    return Fet(name, "pfet_01v8", drain, "dac_fine", "vdda", "vdda", 1, 8, fingers)


def _steer(name: str, drain: str, off: str, source: str) -> Fet:
    return Fet(name, "pfet_01v8", drain, off, source, "vdda", 2, 0.5)


def _fine_mirror() -> tuple[Device, ...]:
    return (
        current_source("dac_feed", "dac_sink", 2),
        _sink("dac_sink_diode", "dac_sink", "dac_sink", 8),
        _sink("dac_fine_sink", "dac_fine", "dac_sink", 16),
        _fine_source("dac_fine_diode", "dac_fine", 32),
    )


def _trim_dac() -> Iterator[Device]:
    """Sets the unit of the low-pass DAC, which takes out the spread of R and C."""
    yield _fine_source("trim_base", "dac_trim_base", TRIM_BASE)
    yield _steer("trim_base_switch", "dac_unit", "vssa", "dac_trim_base")
    for bit, control in enumerate(TRIM):
        leg, off = f"dac_trim{bit}", f"dac_trim{bit}_off"
        yield from inverter(off, control)
        yield _fine_source(f"trim{bit}_source", leg, 1 << bit)
        yield _steer(f"trim{bit}_switch", "dac_unit", off, leg)
    yield _sink("dac_unit_diode", "dac_unit", "dac_unit", 12)


def _lowpass_dac() -> Iterator[Device]:
    """A count of units into a diode of four sizes, so narrow bands too are quick to start."""
    for bit, control in enumerate(LOWPASS[:COUNT_BITS]):
        leg = f"dac_lowpass{bit}"
        yield _sink(f"lowpass{bit}_sink", leg, "dac_unit", 1 << bit)
        yield Fet(f"lowpass{bit}_switch", "nfet_01v8", "bias_tail", control, leg, "vssa", 1, 0.5)
    yield from inverter("bias_narrow", LOWPASS[-1])
    controls = ("vssa", *LOWPASS[COUNT_BITS:])
    for index, fingers in enumerate((_DIODE_FINGERS, *_RANGE_FINGERS)):
        source = f"dac_range{index}"
        yield supply_switch(f"range{index}_switch", source, controls[index], 2)
        yield tail_source(f"range{index}_diode", "bias_tail", source, fingers)


def _tail_lines() -> Iterator[Device]:
    """vdda and `bias_tail`, each less the same drop. A channel takes their difference."""
    yield current_source("shift_feed", "bias_tail", 1)
    for end, source in (("upper", "vdda"), ("lower", "bias_tail")):
        line, foot = f"bias_tail_{end}", f"dac_shift_{end}"
        yield level_shifter(f"shift_{end}_diode", line, line, source, 4, 20)
        yield Fet(f"shift_{end}_cascode", "nfet_01v8_lvt", line, "dac_sink", foot, "vssa", 4, 1, 2)
        yield _sink(f"shift_{end}_sink", foot, "dac_sink", 4)


def _common_mode() -> tuple[Device, ...]:
    """An NMOS drop that rises with the tail current, as the input pairs' own drops do.

    The high-pass DAC gives the rest of this diode's current, the same at every code.
    """
    return (
        tail_source("common_source", "bias_common", "vdda", 20),
        Fet("common_diode", "nfet_01v8", "bias_common", "bias_common", "vssa", "vssa", 2, 8, 6),
    )


def _common_catch() -> tuple[Device, ...]:
    """A follower that is nearly off at rest, and holds `bias_common` up under any load.

    At power-up every channel charges its input capacitors from that line. Hundreds of channels
    would hold it too low for their amplifiers to start.
    """
    gate, foot = "dac_catch", "dac_catch_foot"
    return (
        current_source("catch_feed", gate, 1),
        tail_source("catch_source", gate, "vdda", 1),
        Fet("catch_lift", "nfet_01v8_lvt", gate, gate, foot, "vssa", 4, 0.5, 2),
        Fet("catch_diode", "nfet_01v8", foot, foot, "vssa", "vssa", 2, 8),
        Fet("catch_follower", "nfet_01v8_lvt", "vdda", gate, "bias_common", "vssa", 4, 0.5, 40),
    )


def _highpass_dac() -> Iterator[Device]:
    """Lifts a replica of the pseudo-resistor above `bias_common` by a multiple of kT/q.

    Each step is then a fixed ratio of resistance, and no node has to run on picoamperes.
    """
    for bit, control in enumerate(HIGHPASS):
        leg, low = f"dac_highpass{bit}", f"dac_highpass{bit}_low"
        yield from inverter(low, control)
        yield _fine_source(f"highpass{bit}_source", leg, 1 << bit)
        yield _steer(f"highpass{bit}_lift", "replica_top", control, leg)
        yield _steer(f"highpass{bit}_spill", "dac_spill", low, leg)
    yield Resistor("replica_lift", "res_high_po", "replica_top", "bias_common", "vssa", 28, 10)
    yield pseudo_resistor("replica", "bias_highpass", "replica_top", 64)
    yield _sink("replica_sink", "bias_highpass", "dac_sink", 1)


def _limit_bias() -> tuple[Device, ...]:
    """A replica below `bias_common`, which the high-pass DAC raises as it lowers the other."""
    return (
        current_source("limit_feed", "bias_common", 6),
        Resistor("limit_lift", "res_high_po", "dac_spill", "bias_common", "vssa", 28, 6),
        Resistor("limit_drop", "res_high_po", "dac_spill", "dac_limit", "vssa", 28, 18),
        _sink("limit_sink", "dac_limit", "dac_sink", 26),
        _fine_source("limit_source", "bias_limit", 1),
        current_limit("limit_replica", "dac_limit", "bias_limit", 16),
    )


def _reset_bias() -> tuple[Device, ...]:
    """The gate voltage at which the channels' reset switches conduct a set current.

    `bias_channel_reset` always has it, and `bias_reset` while the whole chip is in reset.
    """
    level = "bias_channel_reset"
    return (
        *inverter("dac_running", "amplifier_reset"),
        _fine_source("reset_source", level, 4),
        replace(reset_switch("reset_replica", level, "bias_common", 320), g=level),
        *pass_gate("reset_switch", "bias_reset", level, "amplifier_reset", "dac_running"),
        Fet("reset_release", "nfet_01v8", "bias_reset", "dac_running", "vssa", "vssa", 1, 0.5),
    )


def _floor_bias() -> tuple[Device, ...]:
    """A replica 13 kT/q below `bias_common`, so that each channel's floor passes a femtoampere."""
    return (
        current_source("floor_feed", "bias_common", 6),
        Resistor("floor_drop", "res_high_po", "bias_common", "dac_floor", "vssa", 28, 36),
        _sink("floor_sink", "dac_floor", "dac_sink", 26),
        _fine_source("floor_source", "bias_floor", 1),
        leakage_floor("floor_replica", "bias_floor", "dac_floor", 48),
    )


def bias_generator(parameters: BiasParameters, reference: Reference) -> Circuit:
    decoupling = (
        capacitor("tail_decoupling", "bias_tail", "vdda", parameters.decoupling),
        capacitor("common_decoupling", "bias_common", "vssa", parameters.decoupling),
        capacitor("highpass_decoupling", "bias_highpass", "vssa", parameters.decoupling),
    )
    parts = (
        *stage("Master current", master_reference()),
        *master_override(),
        *stage("Fine mirror", _fine_mirror()),
        *stage("Trim DAC", _trim_dac()),
        *stage("Low-pass DAC", _lowpass_dac()),
        *stage("Tail lines", _tail_lines()),
        *stage("Common mode", (*_common_mode(), *_common_catch())),
        *stage("High-pass DAC", _highpass_dac()),
        *stage("Limiter replica", _limit_bias()),
        *stage("Reset level", _reset_bias()),
        *stage("Leakage floor replica", _floor_bias()),
        *stage("Decoupling", decoupling),
        *reference.devices(),
    )
    controls = (*LOWPASS, *HIGHPASS, *TRIM, *reference.trims, "amplifier_reset", *OVERRIDE_PORTS)
    return Circuit("bias", ("vdda", "vssa", *bias_lines(parts), *controls), parts)


def bias_starting_voltages(supply_v: float, reference: Reference) -> dict[str, float]:
    """Rough voltages, from which a simulator finds the true ones."""
    return {
        "master": supply_v - 1.05,
        "master_gate": 0.46,
        "master_source": 0.065,
        "master_asleep": 0.0,
        "dac_sink": 0.53,
        "dac_fine": supply_v - 0.96,
        "dac_unit": 0.6,
        "bias_tail": supply_v - 0.9,
        "bias_tail_upper": supply_v - 0.25,
        "bias_tail_lower": supply_v - 1.15,
        "bias_common": 0.66,
        "bias_highpass": 0.3,
        "replica_top": 1.0,
        "dac_floor": 0.35,
        "bias_floor": 1.05,
        **reference.starting_voltages(supply_v),
    }
