"""The first-order Gm-C incremental modulator of one channel.

A degenerated PMOS pair turns the input into a current, which a folded cascode integrates on
`sum_p` and `sum_n`. Every current is a copy of `bias_reference` over a resistor made of the same
strips as the degeneration, so the full scale depends on that voltage and a local ratio alone.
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
    strips,
)
from neuro130.analog.converters.parameters import ConverterParameters
from neuro130.pdk_sky130.circuit import Capacitor, Circuit, Device, Fet, stage
from neuro130.pdk_sky130.parameters import Farads

FULL_SCALE_V = 0.5
CONTROLS = (
    "enable",
    "sample",
    "integrator_reset",
    "reference_up",
    "reference_down",
    "pump_up",
    "pump_down",
    "offset_clear",
)
PORTS = ("in_p", "in_n", "vdda", "vssa", "bias_reference", *CONTROLS, "decision")

_MIM_FARADS_PER_UM2 = 4e-15
_INTEGRATOR_STRAY_F = 1.4e-12
_TICK_S_PER_FARAD = 1.85e5

# Currents, in fingers of the PMOS source. One finger carries a quarter of a microampere.
_REFERENCE_FINGERS = 2
_TAIL_FINGERS = 6
_LOAD_FINGERS = 2
_CORRECTION_FINGERS = 4
_REPLICA_FINGERS = 2
_SINK_FINGERS = _TAIL_FINGERS + _REFERENCE_FINGERS + _LOAD_FINGERS + _CORRECTION_FINGERS // 2
# Fewer than the replica has for its current, which lifts the common mode above the reference.
_SENSE_FINGERS = _SINK_FINGERS - 2


class ModulatorParameters(ConverterParameters):
    architecture: str = "first_order"
    integrator_capacitance: Annotated[Farads, Field(ge=3e-12, le=12e-12)] = 4e-12
    """Capacitance on each half of the modulator's integrator. More allows a longer reference pulse,
    and so a slower core clock or sample rate."""
    offset_capacitance: Annotated[Farads, Field(ge=2e-12, le=12e-12)] = 5e-12
    """Capacitance on each half of the offset loop's storage node. More gives finer steps and slower
    droop."""

    TICK_KEY = "integrator_capacitance"

    @property
    def longest_tick_s(self) -> float:
        """Near full scale, longer reference pulses drive the integrator past its swing."""
        return _TICK_S_PER_FARAD * (self.integrator_capacitance + _INTEGRATOR_STRAY_F)


def _source(name: str, drain: str, fingers: int) -> Fet:
    return low_pmos(name, drain, "source_gate", "vdda", 4, 10, fingers)


def _trickle(name: str, drain: str, length: float, fingers: int) -> Fet:
    """A source of about 12 nA a finger at the greatest length, 20 µm."""
    return low_pmos(name, drain, "source_gate", "vdda", 0.42, length, fingers)


def _capacitor(name: str, net: str, farads: float) -> Capacitor:
    side_um = round((farads / 2 / _MIM_FARADS_PER_UM2) ** 0.5, 1)
    if side_um <= 30:
        return Capacitor(name, net, "vssa", side_um, 2)
    return Capacitor(name, net, "vssa", round(side_um / 2**0.5, 1), 4)


def _current_reference() -> tuple[Device, ...]:
    """Hold `copy` at `bias_reference`, so that a drop along the supplies moves no current."""
    return (
        low_nmos("servo_wanted", "source_gate", "bias_reference", "servo_tail", 2, 4, 2),
        low_nmos("servo_found", "servo_mirror", "copy", "servo_tail", 2, 4, 2),
        low_pmos("servo_diode", "servo_mirror", "servo_mirror", "vdda", 0.42, 20, 2),
        low_pmos("servo_load", "source_gate", "servo_mirror", "vdda", 0.42, 20, 2),
        nmos("servo_sink", "servo_tail", "bias_reference", "servo_foot", 0.42, 16),
        n_switch("servo_enable", "servo_foot", "enable"),
        p_switch("source_off", "source_gate", "enable", w=0.42),
        _source("master", "master_drain", _REFERENCE_FINGERS),
        low_pmos("master_cascode", "copy", "load_gate", "master_drain", 8, 1.5, 2),
        strips("reference_resistor", "copy", "vssa", 26),
    )


def _gate_voltages() -> tuple[Device, ...]:
    return (
        _trickle("rest_source", "rest", 5, 2),
        nmos("rest_diode", "rest", "rest", "vssa", 1, 4, 8),
        nmos("load_gate_sink", "load_gate", "rest", "vssa", 1, 4, 8),
        low_pmos("load_gate_diode", "load_gate", "load_gate", "vdda", 0.42, 9),
        _trickle("fold_gate_source", "fold_gate", 5, 2),
        # A thick oxide's threshold is about what the cascode and the sink under it need.
        Fet("fold_gate_diode", "nfet_g5v0d10v5", "fold_gate", "fold_gate", "vssa", "vssa", 1, 5.5),
        # A slice of the integrator's sink, whose common mode is `bias_reference` by definition.
        _source("replica_source", "sink_gate", _REPLICA_FINGERS),
        nmos("replica_sink", "sink_gate", "sink_gate", "replica_foot", 2.8, 20, _REPLICA_FINGERS),
        low_nmos("replica_sense", "replica_foot", "copy", "vssa", 1.4, 16, _REPLICA_FINGERS),
    )


def _transconductor() -> tuple[Device, ...]:
    parts: list[Device] = [strips("degeneration", "follow_p", "follow_n", 16)]
    for half, other in HALVES:
        follow = f"follow_{half}"
        parts += [
            _source(f"tail_{half}", follow, _TAIL_FINGERS),
            follower(f"input_{half}", f"fold_{other}", f"in_{half}", follow, 10, 0.5, 6),
        ]
    return tuple(parts)


def _integrator(farads: float) -> tuple[Device, ...]:
    """A folded cascode. The `sense` devices, in triode under both sinks, hold the common mode."""
    parts: list[Device] = [
        low_nmos("reset_switch", "sum_p", "integrator_reset", "sum_n", 2, 0.15, 2)
    ]
    for half, _ in HALVES:
        total, fold, load = f"sum_{half}", f"fold_{half}", f"load_{half}"
        parts += [
            _source(f"load_source_{half}", load, _LOAD_FINGERS),
            low_pmos(f"load_cascode_{half}", total, "load_gate", load, 8, 1.5, 2),
            low_nmos(f"fold_cascode_{half}", total, "fold_gate", fold, 3, 6, 4),
            nmos(f"sink_{half}", fold, "sink_gate", "sink_foot", 2.8, 20, _SINK_FINGERS),
            low_nmos(f"sense_{half}", "sink_foot", total, "vssa", 1.4, 16, _SENSE_FINGERS),
            _capacitor(f"integrator_{half}", total, farads),
        ]
    return tuple(parts)


def _reference_dac() -> tuple[Device, ...]:
    """Two currents that never stop. At rest they cancel; a pulse steers one across to the other."""
    parts: list[Device] = []
    for (half, other), control in zip(HALVES, ("reference_up", "reference_down"), strict=True):
        source, pushing, resting = f"steer_{half}", f"pushing_{half}", f"resting_{half}"
        parts += [
            # Slow to rise, which gives a pulse back the nanosecond that charging `steer` takes.
            Fet(f"rise_{resting}", "pfet_01v8", resting, control, "vdda", "vdda", 0.42, 1.1),
            n_switch(f"fall_{resting}", resting, control),
            *inverter(pushing, resting),
            _source(f"reference_{half}", source, _REFERENCE_FINGERS),
            p_switch(f"push_switch_{half}", f"load_{half}", resting, source, 0.42),
            p_switch(f"rest_switch_{half}", f"load_{other}", pushing, source, 0.42),
        ]
    return tuple(parts)


def _comparator() -> tuple[Device, ...]:
    """A StrongARM latch, then a set-reset latch that holds while the first is precharged."""
    parts: list[Device] = [
        nmos("compare_tail", "compare_foot", "sample", "vssa", 0.42, 0.5),
        *inverter("decision", "state_n"),
        # Powered down, the latch rests in a known state.
        n_switch("state_clear", "state_p", "disabled"),
        *inverter("disabled", "enable"),
    ]
    for half, other in HALVES:
        drain, race, won = f"compare_drain_{half}", f"race_{half}", f"won_{half}"
        parts += [
            low_nmos(f"compare_{half}", drain, f"sum_{half}", "compare_foot", 2, 0.3, 2),
            n_switch(f"regenerate_fall_{half}", race, f"race_{other}", drain, 1),
            p_switch(f"regenerate_rise_{half}", race, f"race_{other}"),
            p_switch(f"precharge_race_{half}", race, "sample", w=0.42),
            p_switch(f"precharge_drain_{half}", drain, "sample", w=0.42),
            # The inverter hides the held state from the race, which would else remember it.
            *inverter(won, race),
            *nor(f"state_{other}", won, f"state_{half}"),
        ]
    return tuple(parts)


def _offset_loop(farads: float) -> tuple[Device, ...]:
    """A push-pull charge pump, its store, and a weak pair that adds the store to the input.

    Between pulses both pump currents flow into `rest`, the store's own common mode. So the open
    switches see almost no voltage, and their gates lie half a volt below their sources.
    """
    parts: list[Device] = [
        _trickle("pump_source", "pump_high", 20, 2),
        nmos("pump_sink", "pump_low", "rest", "vssa", 1, 4, 2),
        # Break before make. A pulse moves only femtocoulombs, so `parked` falls late, once the
        # clock edges that start the pulse have spent their coupled charge on `rest`.
        *nor("parked", "pump_up", "pump_down", rise_l_um=1, fall_l_um=3),
        nmos("parked_load", "vssa", "parked", "vssa", 2, 4, 2),
        n_switch("park_high", "pump_high", "parked", "rest"),
        n_switch("park_low", "pump_low", "parked", "rest"),
        _source("correction_source", "correction_tail", _CORRECTION_FINGERS),
    ]
    for (half, other), control in zip(HALVES, ("pump_up", "pump_down"), strict=True):
        store, pumping = f"store_{half}", f"pumping_{half}"
        parts += [
            *inverter(f"not_pumping_{half}", control),
            *nor(pumping, "parked", f"not_pumping_{half}"),
            nmos(f"fill_{half}", store, pumping, "pump_high", 0.42, 0.3),
            nmos(f"empty_{half}", store, f"pumping_{other}", "pump_low", 0.42, 0.3),
            nmos(f"clear_{half}", store, "offset_clear", "rest", 0.42, 0.3),
            _capacitor(f"offset_{half}", store, farads),
            low_pmos(f"correction_{half}", f"fold_{other}", store, "correction_tail", 0.7, 8, 2),
        ]
    return tuple(parts)


def modulator(parameters: ModulatorParameters) -> Circuit:
    parts = (
        *stage("Current reference", _current_reference()),
        *stage("Gate voltages", _gate_voltages()),
        *stage("Transconductor", _transconductor()),
        *stage("Integrator", _integrator(parameters.integrator_capacitance)),
        *stage("Reference currents", _reference_dac()),
        *stage("Comparator", _comparator()),
        *stage("Offset loop", _offset_loop(parameters.offset_capacitance)),
    )
    return Circuit("modulator", PORTS, parts)


def modulator_starting_voltages(supply_v: float) -> dict[str, float]:
    """Rough voltages while enabled and idle, from which a simulator finds the true ones."""
    halves = {"follow": 0.95, "fold": 0.36, "sum": 0.76, "store": 0.5}
    halves |= {"load": supply_v - 0.3, "steer": supply_v - 0.3}
    return {
        **{f"{net}_{half}": volts for net, volts in halves.items() for half, _ in HALVES},
        **{"source_gate": supply_v - 0.64, "servo_mirror": supply_v - 0.67, "servo_tail": 0.29},
        **{"master_drain": supply_v - 0.35, "load_gate": supply_v - 0.95, "copy": 0.74},
        **{"rest": 0.5, "fold_gate": 0.89, "sink_gate": 0.72, "correction_tail": 1.35},
        **{"replica_foot": 0.06, "sink_foot": 0.06, "state_p": 0.0, "state_n": supply_v},
    }
