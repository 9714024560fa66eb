"""The `folded_cascode` amplifier: a wide-band gain stage, then a separate bandpass stage.

The folded branches carry a sixteenth of the input pair's current, and resistors degenerate the
sinks, so nearly all of the current and of the noise is the input pair's.
"""

from dataclasses import replace

from pydantic import Field

from neuro130.analog.amplifiers.hints import Loop, SimulationHints
from neuro130.analog.amplifiers.parameters import AmplifierParameters, Gain, InputCapacitance
from neuro130.analog.amplifiers.stages import (
    COMMON_MODE,
    FEEDBACK_NETWORK,
    GAIN_STAGE,
    HALVES,
    both,
    cascoded_input,
    common_mode_steering,
    gain_capacitors,
    limited_feedback,
    limiter,
    powered_amplifier,
    sink,
    strips,
)
from neuro130.analog.parts import (
    capacitor,
    even,
    inverter,
    leakage_floor,
    pseudo_resistor,
    reset_switch,
    supply_switch,
    tail_source,
)
from neuro130.pdk_sky130.circuit import Circuit, Device, Fet, stage

CURRENT_RATIO = 16
_SINK_UNITS = CURRENT_RATIO + 1
_NARROW_BOOST = 3
_STRIP_UM = 46
_INPUT_UM_PER_F = 6000 / 48e-12
_HIGHPASS_F = 8e-12
_LOWPASS_F = 23e-12
_LOSS = 1.08  # to the loop, to strays across the feedback capacitor, and in the bandpass stage


class FoldedCascodeParameters(AmplifierParameters):
    topology: str = "folded_cascode"
    gain_db: Gain = Field(40.8, ge=34, le=44)
    input_capacitance: InputCapacitance = Field(48e-12, ge=14e-12, le=80e-12)


def _boosted_source(name: str, drain: str, fingers: int) -> tuple[Fet, Fet]:
    """A narrow band needs less current in the gain stage, but not as much less as the filter."""
    return (
        tail_source(name, drain, "supply", fingers),
        tail_source(f"{name}_boost", drain, "narrow_supply", fingers * _NARROW_BOOST),
    )


def _degeneration(name: str, foot: str, units: int) -> tuple[Device, ...]:
    """For a sink of `units`. A narrow band adds strips, so that its drop stays the same."""
    share, tap = _SINK_UNITS // units, f"tap_{name}"
    return (
        strips(f"degeneration_{name}", foot, tap, _STRIP_UM, 2 * share),
        strips(f"narrow_degeneration_{name}", tap, "vssa", _STRIP_UM, 4 * share),
        Fet(f"wide_switch_{name}", "nfet_01v8", tap, "wide", "vssa", "vssa", 4, 0.5, 2),
    )


def _gain_stage(parameters: AmplifierParameters, side: str, other: str) -> tuple[Device, ...]:
    gate, fold, foot, output = f"gate_{side}", f"fold_{side}", f"foot_{side}", f"wide_{other}"
    link = f"sense_link_{side}"
    resistor = pseudo_resistor(f"pseudo_resistor_{side}", gate, output, 1)
    network: tuple[Device, ...] = (
        *gain_capacitors(parameters.input_capacitance, parameters.gain * _LOSS, side, output),
        # Long, so that its corner and its noise lie well below the bandpass stage's corner.
        *limited_feedback(side, replace(resistor, w_um=1, l_um=20)),
        reset_switch(f"reset_{side}", gate, output, even(parameters.input_capacitance / 1e-11)),
        leakage_floor(f"floor_{side}", gate),
    )
    stack: tuple[Device, ...] = (
        *cascoded_input(side, fold, parameters.input_capacitance * _INPUT_UM_PER_F),
        sink(f"sink_{side}", fold, foot, _SINK_UNITS, 6),
        *_degeneration(side, foot, _SINK_UNITS),
        Fet(f"folded_{side}", "nfet_01v8_lvt", output, "bias_common", fold, "vssa", 6, 2, 4),
        Fet(f"load_{side}", "pfet_01v8_lvt", output, "bias_common", "split", "vdda", 5, 16, 4),
    )
    sensing: tuple[Device, ...] = (
        capacitor(f"miller_{side}", "sink_gate", output, 800e-15),
        capacitor(f"sense_capacitor_{side}", "common", output, 150e-15),
        # Back to back, so that neither the peaks nor the troughs pull `common` their way.
        Fet(
            f"sense_resistor_{side}", "pfet_01v8_lvt", link, "common", "common", "bias_common", 1, 4
        ),
        limiter(f"sense_limiter_{side}", link, output, 1),
        reset_switch(f"sense_reset_{side}", "common", output, 1),
    )
    return (
        *stage(FEEDBACK_NETWORK, network),
        *stage(GAIN_STAGE, stack),
        *stage(COMMON_MODE, sensing),
    )


def _bandpass_stage(side: str) -> tuple[Device, ...]:
    """A capacitor into a pseudo-resistor, then a transconductor that follows it into another."""
    passed, output = f"passed_{side}", f"out_{side}"
    feed, tail, mirror = (f"filter_{net}_{side}" for net in ("feed", "tail", "mirror"))
    pair, load = (tail, tail, 2, 12, 2), ("vssa", "vssa", 1, 20, 2)
    return (
        capacitor(f"highpass_{side}", passed, f"wide_{side}", _HIGHPASS_F),
        pseudo_resistor(f"highpass_resistor_{side}", passed, "bias_common", 20),
        reset_switch(f"highpass_reset_{side}", passed, "bias_common", 2),
        # A narrow band puts two sources in series, which halves the current.
        tail_source(f"filter_source_{side}", tail, feed, 1),
        tail_source(f"filter_halver_{side}", feed, "supply", 1),
        Fet(f"filter_bypass_{side}", "pfet_01v8", feed, "bias_narrow", "supply", "vdda", 2, 0.5),
        Fet(f"filter_input_{side}", "pfet_01v8_lvt", mirror, passed, *pair),
        Fet(f"filter_feedback_{side}", "pfet_01v8_lvt", output, output, *pair),
        Fet(f"filter_diode_{side}", "nfet_01v8_lvt", mirror, mirror, *load),
        Fet(f"filter_load_{side}", "nfet_01v8_lvt", output, mirror, *load),
        capacitor(f"lowpass_{side}", output, "vssa", _LOWPASS_F),
    )


def folded_cascode_amplifier(parameters: AmplifierParameters) -> Circuit:
    boost = (
        *inverter("wide", "bias_narrow"),
        replace(supply_switch("narrow_switch", "narrow_supply", "wide", 4), s="supply"),
    )
    sources = (
        *_boosted_source("tail", "top", 2 * CURRENT_RATIO),
        *_boosted_source("folded_source", "split", 2),
    )
    steering: tuple[Device, ...] = (
        *_boosted_source("error_source", "error_tail", 2),
        *common_mode_steering(),
        # Divides what the sense capacitors pass, which keeps this loop slower than the Miller one.
        capacitor("sense_divider", "common", "vssa", 2e-12),
        sink("sink_diode", "sink_gate", "diode_foot", 1, 6),
        *_degeneration("diode", "diode_foot", 1),
    )
    parts = [
        *stage("Narrow-band boost", boost),
        *stage(GAIN_STAGE, sources),
        *stage(COMMON_MODE, steering),
    ]
    for side, other in HALVES:
        parts += _gain_stage(parameters, side, other)
        parts += stage("Bandpass stage", _bandpass_stage(side))
    return powered_amplifier(parts)


HINTS = SimulationHints(
    starting_voltages={
        **both(gate=0.66, wide=0.66, passed=0.66, out=0.66),
        **both(sense_link=0.66, limited=0.66, fold=0.3),
        **{"common": 0.66, "sink_gate": 0.58, "top": 1.3},
    },
    summing_nodes=("gate_p", "gate_n"),
    loops=(
        Loop("differential", ("input_p", "cascode_p"), ("input_n", "cascode_n"), -1),
        # Both the Miller capacitors and the CMFB amplifier act through this one cut.
        Loop("common_mode", ("sink_p",), ("sink_n",), 1),
    ),
)
