"""The driver of the ground electrode, which holds the tissue at the inputs' common mode.

It is an integrator with a zero. The zero offsets the pole that a poor ground electrode makes with
the body's capacitance. Beyond it the gain is under 1, so the loop ends before the poles of a small
reference electrode.
"""

from collections.abc import Iterator
from dataclasses import replace

from neuro130.analog.bias.master import current_source, master_reference
from neuro130.analog.parts import inverter, supply_switch
from neuro130.pdk_sky130.circuit import (
    Capacitor,
    Circuit,
    Device,
    Fet,
    FetModel,
    Resistor,
    rewired,
    stage,
)

ENABLE, SENSE, DRIVE, TARGET = "driven_ground", "ground_sense", "ground_drive", "bias_common"
_OFF, _SUPPLY, _MASTER = "ground_off", "ground_supply", "ground_master"
_UNIT_SIDE_UM = 22.5  # 2 pF
_ZERO_SEGMENTS = 22
_OUTPUT_RATIO = 8  # of the output's mirrors


def _nmos(
    name: str,
    nets: tuple[str, str, str],
    w_um: float,
    l_um: float,
    fingers: int = 1,
    model: FetModel = "nfet_01v8",
) -> Fet:
    return Fet(f"ground_{name}", model, *nets, "vssa", w_um, l_um, fingers)


def _pmos(name: str, drain: str, gate: str, w_um: float, l_um: float, fingers: int) -> Fet:
    return Fet(f"ground_{name}", "pfet_01v8", drain, gate, _SUPPLY, "vdda", w_um, l_um, fingers)


def _sink(name: str, drain: str, fingers: int) -> Fet:
    """Each finger takes half the master's unit."""
    return _nmos(name, (drain, "ground_sinks", "vssa"), 1, 8, fingers)


def _own_master() -> Iterator[Device]:
    """A copy of the chip's master, on the switched supply. The shared lines follow the mode."""

    def own(net: str) -> str:
        return net if net in ("vdda", "vssa") else f"ground_{net}"

    for device in (*master_reference(), current_source("feed", "sinks", 2)):
        copy = replace(rewired(device, own), name=f"ground_{device.name}", stage="")
        yield replace(copy, s=_SUPPLY) if isinstance(copy, Fet) and copy.s == "vdda" else copy
    yield _sink("sinks_diode", "ground_sinks", 4)


def _target_filter() -> tuple[Device, ...]:
    """About a hertz. The resistor is a transistor with 1/320 of its replica's conductance."""
    gate = "ground_filter_gate"
    return (
        _sink("filter_sink", "ground_filter_bias", 1),
        _pmos("filter_diode", "ground_filter_bias", "ground_filter_bias", 1, 8, 8),
        _pmos("filter_source", gate, "ground_filter_bias", 1, 8, 1),
        _nmos("filter_replica", (gate, gate, TARGET), 4, 4, 8),
        _nmos("filter_resistor", ("ground_target", gate, TARGET), 0.5, 20),
        # While off, the filter follows its input, and so is settled when it is needed.
        _nmos("filter_bypass", ("ground_target", _OFF, TARGET), 0.5, 0.5),
        Capacitor("ground_filter", "ground_target", "vssa", _UNIT_SIDE_UM, 8),
    )


def _error_amplifier() -> tuple[Device, ...]:
    tail, mirror, error = "ground_error_tail", "ground_error_mirror", "ground_error"
    return (
        _sink("error_sink", tail, 8),
        _nmos("pair_sense", (mirror, SENSE, tail), 5, 4, 8),
        _nmos("pair_target", (error, "ground_target", tail), 5, 4, 8),
        _pmos("error_diode", mirror, mirror, 4, 12, 4),
        _pmos("error_copy", error, mirror, 4, 12, 4),
        Capacitor("ground_integrator", "ground_zero", DRIVE, _UNIT_SIDE_UM, 12),
        Resistor("ground_lead", "res_high_po", error, "ground_zero", "vssa", 28, _ZERO_SEGMENTS),
    )


def _output_stage() -> tuple[Device, ...]:
    """Mirrors of one pair's currents, so that its tail bounds the output both ways."""
    tail, push, turn, pull = (f"ground_{net}" for net in ("tail", "push", "turn", "pull"))
    return (
        _sink("output_sink", tail, 30),
        _nmos("steer_pull", (turn, "ground_error", tail), 5, 1, 6, "nfet_01v8_lvt"),
        _nmos("steer_push", (push, "ground_target", tail), 5, 1, 6, "nfet_01v8_lvt"),
        _pmos("push_diode", push, push, 4, 1, 2),
        _pmos("push_output", DRIVE, push, 4, 1, 2 * _OUTPUT_RATIO),
        _pmos("turn_diode", turn, turn, 4, 1, 2),
        _pmos("turn_copy", pull, turn, 4, 1, 2),
        _nmos("pull_diode", (pull, pull, "vssa"), 1, 3, 2),
        _nmos("pull_output", (DRIVE, pull, "vssa"), 1, 3, 2 * _OUTPUT_RATIO),
    )


def _switches() -> tuple[Device, ...]:
    """Off, nothing has a supply, and both output transistors are held shut."""
    return (
        *inverter(_OFF, ENABLE),
        supply_switch("ground_switch", _SUPPLY, _OFF, 2),
        Fet("ground_push_stop", "pfet_01v8", "ground_push", ENABLE, "vdda", "vdda", 0.5, 1),
        _nmos("pull_stop", ("ground_pull", _OFF, "vssa"), 0.5, 1),
        _nmos("sinks_stop", ("ground_sinks", _OFF, "vssa"), 0.5, 1),
    )


def driven_ground() -> tuple[Device, ...]:
    """Every device and inner net is named `ground_*`."""
    return (
        *stage("Driven ground: bias", _own_master()),
        *stage("Driven ground: target filter", _target_filter()),
        *stage("Driven ground: integrator", _error_amplifier()),
        *stage("Driven ground: output", _output_stage()),
        *stage("Driven ground: switches", _switches()),
    )


def driven_ground_alone() -> Circuit:
    ports = ("vdda", "vssa", TARGET, ENABLE, SENSE, DRIVE)
    return Circuit("ground_driver", ports, driven_ground())


def ground_starting_voltages(supply_v: float) -> dict[str, float]:
    """Rough voltages while it is on, from which a simulator finds the true ones."""
    drops = {"supply": 0, "master": 1.05, "error_mirror": 0.95, "push": 0.95, "turn": 0.95}
    levels = {"master_gate": 0.46, "master_source": 0.065, "master_asleep": 0, "sinks": 0.53}
    levels |= dict.fromkeys(("target", "error", "zero", "drive"), 0.66) | {"filter_gate": 1.1}
    levels |= {net: supply_v - drop for net, drop in drops.items()}
    return {f"ground_{net}": volts for net, volts in levels.items()}
