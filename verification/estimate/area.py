"""The core's size, from its circuits and gates. The constants are fitted to drawn chips."""

from collections.abc import Mapping, Sequence

from neuro130.digital.netlist import Netlist
from neuro130.layout.analog.plan import Plan, matches
from neuro130.pdk_sky130.circuit import Capacitor, Circuit, Fet, Resistor
from neuro130.verification.estimate.logic import macro_area_um2
from neuro130.verification.results import Figure, Results

_UM2_PER_MM2 = 1e6
# What a block takes for each µm² of a device with its spacing, and for each device.
_CAPACITOR, _TRANSISTOR, _RESISTOR, _DEVICE_UM2, _COVERED = 0.99, 1.27, 2.2, 18.0, 0.66
_ROUTING_UM, _INPUT_TRACKS_UM = 120.0, 3.4  # across a column; and for each channel's inputs
_GAP_UM = 2.0
_FOOT_UM, _SHARED_ROUTING_UM = 390.0, 160.0  # under the channels, and across the shared row


def footprints_um2(circuit: Circuit, plan: Plan) -> tuple[float, float, float, float]:
    """Of capacitors that may lie over devices, other capacitors, transistors and resistors."""
    stacked = apart = transistors = resistors = 0.0
    for part in circuit.flattened().parts:
        match part:
            case Capacitor() if matches(part.name, plan.stacked):
                stacked += part.units * (part.side_um + 2.5) ** 2
            case Capacitor():
                apart += part.units * (part.side_um + 2.5) ** 2
            case Fet():
                transistors += part.fingers * (part.w_um + 2) * (part.l_um + 0.5)
            case Resistor():
                resistors += part.segments * (part.l_um + 5) * (part.w_um + 0.6)
    return stacked, apart, transistors, resistors


def block_area_um2(circuit: Circuit, plan: Plan) -> float:
    stacked, apart, transistors, resistors = footprints_um2(circuit, plan)
    devices = _TRANSISTOR * transistors + _RESISTOR * resistors + _DEVICE_UM2 * len(circuit.parts)
    return devices + _CAPACITOR * (stacked + apart) - _COVERED * min(devices, _CAPACITOR * stacked)


def core_size(
    designs: Mapping[str, tuple[Circuit, Plan]],
    mapped: Mapping[str, Netlist],
    columns: Sequence[int],
) -> Results:
    """Under the names of `check_area`."""
    areas = {name: block_area_um2(*design) for name, design in designs.items()}
    widths = {name: areas[name] / plan.height_um for name, (_, plan) in designs.items()}
    in_channel = "amplifier", "modulator"
    pitch = max(designs[name][1].height_um for name in in_channel) + _GAP_UM
    channel = sum(widths[name] for name in in_channel) + _ROUTING_UM
    channel += macro_area_um2(mapped["channel_logic"]) / (pitch - 20)
    inputs = _INPUT_TRACKS_UM * sum(columns) * (len(columns) > 1)
    shared = widths["bias"] + macro_area_um2(mapped["controller"]) / 200 + _SHARED_ROUTING_UM
    width, height = max(len(columns) * channel + inputs, shared), max(columns) * pitch + _FOOT_UM
    areas["core"] = width * height
    figures = {f"{n}.area": Figure(a / _UM2_PER_MM2, "mm²", "model") for n, a in areas.items()}
    figures["core.width"] = Figure(width, "µm", "model")
    figures["core.height"] = Figure(height, "µm", "model")
    return Results(figures=figures)
