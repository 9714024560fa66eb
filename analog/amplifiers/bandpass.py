"""The `bandpass` amplifier: capacitive feedback round a two-stage, current-reuse core."""

import math
from dataclasses import replace
from typing import Annotated

from pydantic import AfterValidator, Field

from neuro130.analog.amplifiers.hints import Loop, SimulationHints
from neuro130.analog.amplifiers.parameters import AmplifierParameters, Gain, InputCapacitance
from neuro130.analog.amplifiers.stages import (
    COMMON_MODE,
    FEEDBACK_NETWORK,
    HALVES,
    powered_amplifier,
)
from neuro130.analog.parts import (
    MAX_MIM_SIDE_UM,
    capacitor,
    current_limit,
    even,
    leakage_floor,
    mim_farads,
    mim_side_um,
    pseudo_resistor,
    reset_switch,
    tail_source,
)
from neuro130.pdk_sky130.circuit import Capacitor, Circuit, Device, Fet, stage
from neuro130.pdk_sky130.parameters import Farads, Parameters
from neuro130.pdk_sky130.process import rules


def _on_grid(um: float) -> float:
    if abs(um * 1000 - rules.snap(um * 1000)) > 1e-3:
        nearest = rules.snap(um * 1000) / 1000
        raise ValueError(f"expected a length on the {rules.GRID} nm grid, such as {nearest:g}")
    return um


OnGrid = Annotated[float, AfterValidator(_on_grid)]


class BandpassSizes(Parameters):
    """Those of a 40 dB, 40 pF amplifier. Other specs scale from them."""

    compensation_capacitance: Annotated[Farads, Field(ge=25e-12, le=60e-12)] = 46e-12
    """Effective compensation capacitance on each output. More lowers the noise, and takes more
    current."""
    input_pmos_width_um: float = Field(default=3600, ge=1000, le=6000)
    """Total width of each PMOS input transistor, in µm. It is rounded to an even number of 10 µm
    fingers."""
    input_pmos_length_um: OnGrid = Field(default=0.45, ge=0.35, le=0.6)
    """Gate length of the PMOS input transistors, in µm, on the 0.005 µm grid."""
    input_nmos_width_um: float = Field(default=1800, ge=500, le=4000)
    """Total width of each NMOS input transistor, in µm. It is rounded to an even number of 10 µm
    fingers."""
    input_nmos_length_um: OnGrid = Field(default=0.55, ge=0.35, le=1.5)
    """Gate length of the NMOS input transistors, in µm, on the 0.005 µm grid."""


class BandpassParameters(AmplifierParameters):
    topology: str = "bandpass"
    gain_db: Gain = Field(40.0, ge=26, le=46)
    input_capacitance: InputCapacitance = Field(40e-12, ge=10e-12, le=80e-12)
    bandpass: BandpassSizes = BandpassSizes()
    """Device sizes at 40 dB and 40 pF. They scale with other gains and input capacitances."""


_REFERENCE = BandpassParameters()
_USUAL_FEEDBACK_F = _REFERENCE.input_capacitance / _REFERENCE.gain
_FINGER_UM = 10
_TAIL_FINGERS = 86
_FIXED_CURRENT = 0.12  # the share that is not the first stage's
_SINK_UM = 1.8
_NARROW_MULTIPLIER_UM = 2.3
_NARROWEST_UM = 0.5
_SMALL_COMPENSATION_F = 15e-12
_MOST_COMPENSATION_F = 48e-12
_LEAST_REST_F = 50e-15
_DAMPING_F = 6.5e-12
# Fitted to extraction: what lies across the feedback capacitor, and what an input unit gains.
_FEEDBACK_STRAY_F = 5e-15
_EDGE_STRAY_F_PER_UM = 0.32e-15


def _size(parameters: BandpassParameters) -> float:
    return parameters.input_capacitance / _REFERENCE.input_capacitance


def _input_scale(parameters: BandpassParameters) -> float:
    """Past the default size, wider inputs cost more area than the noise that they save."""
    return min(_size(parameters), math.sqrt(_size(parameters)))


def current_scale(parameters: BandpassParameters) -> float:
    """The first stage's current against the default's, for the same low-pass corner.

    Less gain would need a larger compensation capacitor at the same current, and a smaller
    input capacitor has more flicker noise than the current could make up for.
    """
    by_gain = math.sqrt(parameters.gain / _REFERENCE.gain)
    return math.ceil(10 * min(1, _size(parameters), by_gain) - 1e-6) / 10


def supply_scale(parameters: BandpassParameters) -> float:
    """The whole amplifier's current against the default's."""
    return _FIXED_CURRENT + (1 - _FIXED_CURRENT) * current_scale(parameters)


def _as_strong(fet: Fet, parameters: BandpassParameters, longest_um: float = 20) -> Fet:
    """A one-finger resistor, with its conductance in step with the feedback capacitor.

    It is narrowed before it is lengthened: as it conducts, its area adds to that capacitor.
    """
    strength = parameters.input_capacitance / parameters.gain / _USUAL_FEEDBACK_F
    weakening = min(1, strength)
    w_um = max(_NARROWEST_UM, round(fet.w_um * weakening, 2))
    l_um = min(longest_um, round(fet.l_um * w_um / fet.w_um / weakening, 1))
    return replace(fet, w_um=w_um, l_um=l_um, fingers=max(1, round(strength)))


def _sink(name: str, drain: str, gate: str, fingers: int = 1, w_um: float = _SINK_UM) -> Fet:
    """The first stage's outputs bias all of these, so they share its current density."""
    return Fet(name, "nfet_g5v0d10v5", drain, gate, "vssa", "vssa", w_um, 20, fingers)


def _load(name: str, drain: str, gate: str, fingers: int) -> Fet:
    return Fet(name, "pfet_01v8", drain, gate, "supply", "vdda", 2, 14, fingers)


def _feedback(parameters: BandpassParameters, side: str, other: str) -> tuple[Device, ...]:
    gate, output = f"gate_{side}", f"out_{other}"
    feedback_f = parameters.input_capacitance / parameters.gain
    units = math.ceil(feedback_f / mim_farads(MAX_MIM_SIDE_UM))
    stray_f = _FEEDBACK_STRAY_F - _EDGE_STRAY_F_PER_UM * mim_side_um(feedback_f / units)
    input_units = round(units * parameters.gain * feedback_f / (feedback_f - stray_f))
    side_um = mim_side_um(parameters.input_capacitance / input_units)
    limited = f"limited_{side}"
    resistor = pseudo_resistor(f"pseudo_resistor_{side}", gate, limited, 1)
    return (
        Capacitor(f"input_capacitor_{side}", gate, f"in_{side}", side_um, input_units),
        Capacitor(f"feedback_capacitor_{side}", gate, output, side_um, units),
        # Alone it would conduct ever more as the output rises, and store an artifact. Its well is
        # where no swing can forward-bias it.
        _as_strong(replace(resistor, b="bias_common"), parameters),
        _as_strong(current_limit(f"limiter_{side}", limited, output), parameters),
        replace(_as_strong(leakage_floor(f"floor_{side}", gate), parameters), fingers=1),
    )


def _reset(parameters: BandpassParameters, side: str, other: str) -> tuple[Device, ...]:
    """`hold` drains the input capacitor, and `reset` closes a loop that takes out the offset.

    A switch conducts far more at a large swing, where the loop would ring: `clamp` prevents it.
    """
    gate, output = f"gate_{side}", f"out_{other}"
    hold_fingers = max(4, 2 * math.ceil(4 * _size(parameters) - 1e-6))
    return (
        _as_strong(reset_switch(f"reset_{side}", gate, output, 1), parameters, longest_um=1),
        reset_switch(f"reset_hold_{side}", gate, "bias_common", hold_fingers),
        reset_switch(f"reset_clamp_{side}", f"out_{side}", output, 10),
    )


def _first_stage(parameters: BandpassParameters, side: str) -> tuple[Device, ...]:
    gate, first = f"gate_{side}", f"first_{side}"
    upper, lower = f"upper_{side}", f"lower_{side}"
    sizes, width = parameters.bandpass, _input_scale(parameters) / _FINGER_UM
    pmos = _FINGER_UM, sizes.input_pmos_length_um, even(sizes.input_pmos_width_um * width)
    nmos = _FINGER_UM, sizes.input_nmos_length_um, even(sizes.input_nmos_width_um * width)
    scale = current_scale(parameters)
    cascode = _FINGER_UM, 0.5, even(8 * scale)
    return (
        Fet(f"input_pmos_{side}", "pfet_01v8", upper, gate, "top", "top", *pmos),
        Fet(f"cascode_pmos_{side}", "pfet_01v8", first, "upper_gate", upper, "top", *cascode),
        Fet(f"cascode_nmos_{side}", "nfet_01v8_lvt", first, "lower_gate", lower, "vssa", *cascode),
        Fet(f"input_nmos_{side}", "nfet_01v8_lvt", lower, gate, "bottom", "vssa", *nmos),
        _sink(f"tail_sink_{side}", "bottom", first, even(36 * scale)),
        # The dominant pole of the common-mode loop through the tail sinks.
        capacitor(f"damping_{side}", first, "vssa", _DAMPING_F * _input_scale(parameters)),
    )


def _cascode_bias() -> tuple[Device, ...]:
    """Each cascode's gate rides on its pair's source, and so follows the input common mode."""
    return (
        tail_source("lower_gate_source", "lower_gate", "supply", 1),
        Fet("lower_gate_diode", "nfet_01v8", "lower_gate", "lower_gate", "bottom", "vssa", 1, 4),
        Fet("upper_gate_diode", "pfet_01v8", "upper_gate", "upper_gate", "top", "top", 1, 4),
        *(
            _sink(f"upper_gate_sink_{s}", "upper_gate", f"first_{s}", w_um=_SINK_UM / 2)
            for s in "pn"
        ),
    )


def _compensation_scale(parameters: BandpassParameters) -> float:
    return current_scale(parameters) * _REFERENCE.gain / parameters.gain


def _compensation(side: str, farads: float) -> tuple[Capacitor, ...]:
    """The largest units stand two high in a channel. An odd one would leave half a column empty,
    so what a pair cannot fill is a capacitor of its own, which fits beside the small ones.
    """
    plates = f"lower_{side}", f"out_{side}"
    whole = capacitor(f"compensation_{side}", *plates, farads)
    rest_f = farads - (whole.units - 1) * mim_farads(MAX_MIM_SIDE_UM)
    if whole.units == 1 or whole.units % 2 == 0 or rest_f < _LEAST_REST_F:
        return (whole,)
    pairs = replace(whole, side_um=MAX_MIM_SIDE_UM, units=whole.units - 1)
    # The other way up, since netgen 1.5.133 cannot compare parallel MIMs of two sizes.
    return pairs, capacitor(f"compensation_rest_{side}", *plates[::-1], rest_f)


def _second_stage(parameters: BandpassParameters, side: str) -> tuple[Device, ...]:
    """A diode beside the driver copies its signal current, and so multiplies the capacitor.

    It adds noise, so it is used only where the capacitor would be too large.
    """
    output, first = f"out_{side}", f"first_{side}"
    wanted_f = parameters.bandpass.compensation_capacitance * _compensation_scale(parameters)
    # A small capacitor needs less current, and would make the common-mode loop too fast.
    fingers = 1 if wanted_f < _SMALL_COMPENSATION_F else 2
    copies = max(0, math.ceil(fingers * (wanted_f / _MOST_COMPENSATION_F - 1)))
    real_f = wanted_f / (1 + copies / fingers)
    return (
        _sink(f"driver_{side}", output, first, fingers),
        _load(f"load_{side}", output, "load_gate", 2 * fingers),
        # Returned to the cascode's source: on `first` it would leave a shelf of noise.
        *_compensation(side, real_f),
        *([_sink(f"multiplier_{side}", first, first, copies)] if copies else []),
    )


def _narrow_band_multiplier(parameters: BandpassParameters) -> tuple[Device, ...]:
    """Switched diodes, so that a narrow band takes more current and has less thermal noise.

    They also take loop gain, which an amplifier with little compensation cannot spare.
    """
    w_um = round(_NARROW_MULTIPLIER_UM * _compensation_scale(parameters), 1)
    if w_um < _NARROWEST_UM:
        return ()
    diodes = (_sink(f"narrow_multiplier_{s}", f"first_{s}", f"first_{s}", 1, w_um) for s in "pn")
    return (
        Fet("narrow_switch", "nfet_01v8", "narrow_foot", "bias_narrow", "vssa", "vssa", 1, 1, 2),
        *(replace(diode, s="narrow_foot") for diode in diodes),
    )


def _common_mode_sense(side: str) -> tuple[Device, ...]:
    """Its resistor is limited too, or a large swing would pump the common mode down."""
    output, link = f"out_{side}", f"sense_link_{side}"
    diode = "common", "common", link, "bias_common"
    return (
        capacitor(f"sense_capacitor_{side}", "common", output, 300e-15),
        Fet(f"sense_resistor_{side}", "pfet_01v8_lvt", *diode, 0.5, 20),
        current_limit(f"sense_limiter_{side}", link, output),
        reset_switch(f"sense_reset_{side}", "common", output, 1),
        _sink(f"error_sink_{side}", "error_tail", f"first_{side}", w_um=_SINK_UM / 2),
    )


def _common_mode_amplifier() -> tuple[Device, ...]:
    """Holds the outputs' mean at `bias_common`, through the second stage's loads."""
    pair = "error_tail", "vssa", 2, 2, 2
    return (
        Fet("error_sense", "nfet_01v8_lvt", "error_spare", "common", *pair),
        Fet("error_reference", "nfet_01v8_lvt", "load_gate", "bias_common", *pair),
        _load("error_spare_diode", "error_spare", "error_spare", 1),
        _load("error_diode", "load_gate", "load_gate", 1),
    )


def bandpass_amplifier(parameters: BandpassParameters) -> Circuit:
    """The gain is a ratio of capacitors. `bias_highpass` and `bias_tail` set the corners."""
    shared = (
        tail_source("tail", "top", "supply", even(_TAIL_FINGERS * current_scale(parameters))),
        # Carries the tail while the gates are still low, or the common mode would latch there.
        # It passes both halves by: one in each would turn its mismatch into poor rejection.
        Fet("bypass", "nfet_01v8_lvt", "top", "bias_common", "bottom", "vssa", 2, 0.5, 2),
    )
    parts: list[Device] = [
        *stage("First stage", shared),
        *stage("Cascode bias", _cascode_bias()),
        *stage("Narrow-band multiplier", _narrow_band_multiplier(parameters)),
        *stage(COMMON_MODE, _common_mode_amplifier()),
    ]
    for side, other in HALVES:
        parts += stage(FEEDBACK_NETWORK, _feedback(parameters, side, other))
        parts += stage("Reset switches", _reset(parameters, side, other))
        parts += stage("First stage", _first_stage(parameters, side))
        parts += stage("Second stage", _second_stage(parameters, side))
        parts += stage(COMMON_MODE, _common_mode_sense(side))
    return powered_amplifier(parts, switch_fingers=8)


HINTS = SimulationHints(
    starting_voltages={
        **dict.fromkeys(("gate_p", "gate_n", "out_p", "out_n", "common"), 0.66),
        **dict.fromkeys(("limited_p", "limited_n", "sense_link_p", "sense_link_n"), 0.66),
        **dict.fromkeys(("first_p", "first_n"), 0.9),
    },
    summing_nodes=("gate_p", "gate_n"),
    loops=(
        Loop(
            "differential", ("input_pmos_p", "input_nmos_p"), ("input_pmos_n", "input_nmos_n"), -1
        ),
        Loop("first_common_mode", ("tail_sink_p",), ("tail_sink_n",), 1),
        Loop("output_common_mode", ("error_sense",)),
    ),
)
