"""The second-order Gm-C incremental modulator of one channel.

With a tick T, its loop is (1 + b·sT)(1 + a/sT) / sT, where b = R1·C1 / T and a = T / (R2·C2).
Every current is a copy of `bias_reference` over the strips that degenerate the input, so the
full scale depends on that voltage and a local ratio alone.
"""

from typing import Annotated

from pydantic import Field

from neuro130.analog.converters.devices import (
    HALVES,
    follower,
    inverter,
    low_nmos,
    low_pmos,
    n_switch,
    nmos,
    nor,
    p_switch,
    pmos,
    strips,
)
from neuro130.analog.converters.parameters import ConverterParameters
from neuro130.analog.parts import capacitor
from neuro130.pdk_sky130.circuit import Capacitor, Circuit, Device, Fet, Resistor, stage
from neuro130.pdk_sky130.parameters import Farads

FULL_SCALE_V = 0.5
CONTROLS = ("enable", "sample", "integrator_reset")
PORTS = ("in_p", "in_n", "vdda", "vssa", "bias_reference", *CONTROLS, "decision")

_USUAL_F = 4.9e-12
_USUAL_TICKS_S = 1 / 8.5e6, 1 / 6.5e6  # the shortest and the longest, with that capacitance
_SECOND_SHARE = 0.315  # C2 over C1
_SENSE_UM = 3.5  # any longer lifts the sinks out of saturation in a slow, hot process
_GATE_UM = 0.6  # the PMOS of the gates that switch in every tick

# Currents, in fingers of the PMOS source. One finger carries a quarter of a microampere.
_MASTER_FINGERS = 2
_TAIL_FINGERS = 11
_LOAD_FINGERS = 2
_FEEDBACK_FINGERS = 8
_SECOND_TAIL_FINGERS = 2
_SINK_FINGERS = _TAIL_FINGERS + _LOAD_FINGERS + _FEEDBACK_FINGERS // 2


class SecondOrderParameters(ConverterParameters):
    architecture: str = "second_order"
    max_bits: int = Field(14, ge=14, le=14, strict=True)
    """The converter's resolution, in bits. The second-order converter has only one."""
    integrator_capacitance: Annotated[Farads, Field(ge=4.4e-12, le=7.2e-12)] = _USUAL_F
    """Capacitance on each half of the modulator's first integrator. The second integrator's is in
    proportion, and so is the period of the core clock that the loop needs."""

    TICK_KEY = "integrator_capacitance"

    @property
    def shortest_tick_s(self) -> float:
        """On a shorter tick the feedback comes too late, and the quantisation noise rises."""
        return _USUAL_TICKS_S[0] * self.integrator_capacitance / _USUAL_F

    @property
    def longest_tick_s(self) -> float:
        """On a longer tick the integrators swing too far, and the loop loses its damping."""
        return _USUAL_TICKS_S[1] * self.integrator_capacitance / _USUAL_F


def _source(name: str, drain: str, fingers: int) -> Fet:
    """Not of the low threshold, which would leave the tails too little headroom at 1.62 V."""
    return pmos(name, drain, "source_gate", "vdda", 12, 10, fingers)


def _current_reference() -> tuple[Device, ...]:
    """Hold `copy` at `bias_reference`, so that a drop along the supplies moves no current."""
    return (
        low_nmos("servo_wanted", "source_gate", "bias_reference", "servo_tail", 2, 4, 2),
        low_nmos("servo_found", "servo_mirror", "copy", "servo_tail", 2, 4, 2),
        pmos("servo_diode", "servo_mirror", "servo_mirror", "vdda", 1, 10, 2),
        pmos("servo_load", "source_gate", "servo_mirror", "vdda", 1, 10, 2),
        nmos("servo_sink", "servo_tail", "bias_reference", "servo_foot", 0.42, 16),
        n_switch("servo_enable", "servo_foot", "enable"),
        p_switch("source_off", "source_gate", "enable", w=0.42),
        _source("master", "master_drain", _MASTER_FINGERS),
        low_pmos("master_cascode", "copy", "load_gate", "master_drain", 6, 1, 2),
        strips("reference_resistor", "copy", "vssa", 26),
    )


def _gate_voltages() -> tuple[Device, ...]:
    return (
        # Two in series, since the models end at a length of 20 µm.
        low_nmos("load_gate_sink", "load_gate", "bias_reference", "load_gate_foot", 0.42, 20),
        low_nmos("load_gate_foot", "load_gate_foot", "bias_reference", "servo_foot", 0.42, 20),
        low_pmos("load_gate_diode", "load_gate", "load_gate", "vdda", 0.42, 18),
        Capacitor("load_gate_filter", "load_gate", "vdda", 11.3, 2),
        _source("fold_gate_source", "fold_gate", 1),
        low_nmos("fold_gate_diode", "fold_gate", "fold_gate", "fold_lift", 3, 2),
        strips("fold_gate_lift", "fold_lift", "vssa", 20),
        Capacitor("fold_gate_filter", "fold_gate", "vssa", 11.3, 2),
        # A slice of the first integrator's sink, whose common mode is `bias_reference`.
        _source("replica_source", "sink_gate", 1),
        low_nmos("replica_sink", "sink_gate", "sink_gate", "replica_top", 5, 4),
        Resistor("replica_resistor", "res_high_po", "replica_top", "replica_foot", "vssa", 57.5, 8),
        low_nmos("replica_sense", "replica_foot", "copy", "vssa", 0.5, _SENSE_UM),
    )


def _transconductor() -> tuple[Device, ...]:
    """The pair's length centres it between its tails and the fold. THD has a narrow window."""
    parts: list[Device] = [strips("degeneration", "follow_p", "follow_n", 12)]
    for half, other in HALVES:
        follow = f"follow_{half}"
        parts += [
            _source(f"tail_{half}", follow, _TAIL_FINGERS),
            follower(f"input_{half}", f"fold_{other}", f"in_{half}", follow, 10, 0.65, 12),
        ]
    return tuple(parts)


def _first_integrator(farads: float) -> tuple[Device, ...]:
    """A folded cascode into R1 and C1. The `sense` devices, in triode, hold the common mode."""
    parts: list[Device] = [
        low_nmos("first_reset", "one_p", "integrator_reset", "one_n", 2, 0.15, 4)
    ]
    for half, _ in HALVES:
        total, one, fold, load = (f"{net}_{half}" for net in ("sum", "one", "fold", "load"))
        under = f"under_{half}"
        parts += [
            _source(f"load_source_{half}", load, _LOAD_FINGERS),
            # Large, since their mismatch times the capacitance on `steer` makes the edges unequal.
            low_pmos(f"load_cascode_{half}", total, "load_gate", load, 8, 1.5, 12),
            low_nmos(f"fold_cascode_{half}", total, "fold_gate", fold, 4, 2, 4),
            low_nmos(f"sink_{half}", fold, "sink_gate", under, 5, 4, _SINK_FINGERS),
            # It takes out the sink's flicker noise.
            Resistor(f"sink_resistor_{half}", "res_high_po", under, "foot", "vssa", 62, 2, 1.41),
            low_nmos(f"sense_{half}", "foot", one, "vssa", 0.5, _SENSE_UM, _SINK_FINGERS + 1),
            # R1 makes up for the half tick between a decision and its feedback.
            Resistor(f"lead_{half}", "res_high_po", total, one, "vssa", 16),
            capacitor(f"first_capacitor_{half}", one, "vssa", farads),
        ]
    return tuple(parts)


def _second_integrator(farads: float) -> tuple[Device, ...]:
    """R2 feeds the first integrator forward. The loads are a diode for the common mode alone."""
    parts: list[Device] = [
        strips("second_degeneration", "second_follow_p", "second_follow_n", 8),
        low_nmos("second_reset", "two_p", "integrator_reset", "two_n", 2, 0.15, 2),
    ]
    for half, other in HALVES:
        follow, seen, two = f"second_follow_{half}", f"seen_{half}", f"two_{half}"
        parts += [
            _source(f"second_tail_{half}", follow, _SECOND_TAIL_FINGERS),
            follower(f"second_input_{half}", f"seen_{other}", f"sum_{half}", follow, 4, 0.7, 2),
            nmos(f"second_diode_{half}", seen, two, "vssa", 1, 16),
            nmos(f"second_cross_{half}", seen, f"two_{other}", "vssa", 1, 16),
            strips(f"second_forward_{half}", seen, two, 4),
            capacitor(f"second_capacitor_{half}", two, "vssa", farads),
        ]
    return tuple(parts)


def _feedback() -> tuple[Device, ...]:
    """One current, steered above the load cascodes, where the signal moves no voltage."""
    return (
        _source("feedback_source", "steer", _FEEDBACK_FINGERS),
        *(
            p_switch(f"steer_{half}", f"load_{half}", f"bit_{half}", "steer", 1.5)
            for half, _ in HALVES
        ),
    )


def _comparator() -> tuple[Device, ...]:
    """A StrongARM latch. Its inputs are small, since their kick lands on R2."""
    parts: list[Device] = [
        nmos("compare_tail", "compare_foot", "sample", "vssa", 0.42, 0.5),
        # The reset forces a 0, so that each conversion starts from a known feedback.
        low_nmos("force_n", "compare_drain_n", "integrator_reset", "compare_foot", 0.84, 0.15),
        low_nmos("force_p", "compare_drain_p", "vssa", "compare_foot", 0.84, 0.15),
    ]
    for half, other in HALVES:
        drain, race = f"compare_drain_{half}", f"race_{half}"
        parts += [
            low_nmos(f"compare_{half}", drain, f"seen_{half}", "compare_foot", 1, 0.25),
            n_switch(f"regenerate_fall_{half}", race, f"race_{other}", drain, _GATE_UM),
            p_switch(f"regenerate_rise_{half}", race, f"race_{other}", w=_GATE_UM),
            p_switch(f"precharge_race_{half}", race, "sample", w=0.42),
            p_switch(f"precharge_drain_{half}", drain, "sample", w=0.42),
        ]
    return tuple(parts)


def _holding_latch() -> tuple[Device, ...]:
    """It holds the decision while the comparator is precharged."""
    parts: list[Device] = [
        *inverter("decision", "state_n", _GATE_UM),
        # Powered down, it rests at 0.
        *inverter("disabled", "enable"),
        n_switch("state_clear", "state_p", "disabled"),
    ]
    for half, other in HALVES:
        parts += [
            *inverter(f"won_{half}", f"race_{half}", _GATE_UM),
            *nor(f"state_{other}", f"won_{half}", f"state_{half}", rise_w_um=_GATE_UM),
        ]
    return tuple(parts)


def _retiming_latch() -> tuple[Device, ...]:
    """`bit` takes the decision as `sample` falls, however long the race took."""
    parts: list[Device] = []
    for half, other in HALVES:
        parts += [
            # Strong, since the spread of its delay adds to the edges' asymmetry.
            *nor(f"take_{half}", "sample", f"state_{other}", rise_w_um=1.0),
            *nor(f"bit_{other}", f"take_{half}", f"bit_{half}", rise_w_um=_GATE_UM),
        ]
    return tuple(parts)


def modulator(parameters: SecondOrderParameters) -> Circuit:
    farads = parameters.integrator_capacitance
    parts = (
        *stage("Current reference", _current_reference()),
        *stage("Gate voltages", _gate_voltages()),
        *stage("Transconductor", _transconductor()),
        *stage("First integrator", _first_integrator(farads)),
        *stage("Second integrator", _second_integrator(_SECOND_SHARE * farads)),
        *stage("Feedback", _feedback()),
        *stage("Comparator", _comparator()),
        *stage("Holding latch", _holding_latch()),
        *stage("Retiming latch", _retiming_latch()),
    )
    return Circuit("modulator", PORTS, parts)


def modulator_starting_voltages(supply_v: float) -> dict[str, float]:
    """Rough voltages while enabled, in reset and after a decision of 0."""
    volts = {"copy": 0.73, "servo_tail": 0.3, "fold_gate": 0.78, "fold_lift": 0.29, "foot": 0.03}
    volts |= {"sink_gate": 0.62, "replica_top": 0.16, "replica_foot": 0.03, "servo_foot": 0.0}
    volts |= {"disabled": 0.0, "load_gate_foot": 0.08}
    drops = {"source_gate": 1.09, "servo_mirror": 1.02, "load_gate": 0.87}
    drops |= {"master_drain": 0.37, "steer": 0.37, "compare_foot": 0.1}
    for half, _ in HALVES:
        volts |= {f"{net}_{half}": 0.73 for net in ("sum", "one", "seen", "two")}
        volts |= {f"follow_{half}": 0.98, f"second_follow_{half}": 1.12}
        volts |= {f"fold_{half}": 0.29, f"under_{half}": 0.16, f"won_{half}": 0.0}
        drops |= {f"load_{half}": 0.4, f"race_{half}": 0.0, f"compare_drain_{half}": 0.0}
    for latch in "state", "take", "bit":
        volts[f"{latch}_p"] = 0.0
        drops |= {f"{latch}_n": 0.0, f"stack_{latch}_n": 0.0}
    return volts | {net: supply_v - drop for net, drop in drops.items()}
