"""Digital power: each net's simulated toggles, times what a toggle costs in its cells and wires."""

from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path

from neuro130.digital.amplifier_clock import AmplifierClock
from neuro130.digital.design import DigitalParameters, connect
from neuro130.digital.modes import Mode
from neuro130.digital.netlist import CONSTANTS, Netlist
from neuro130.layout.macro.build import BuiltMacro
from neuro130.pdk_sky130.errors import Neuro130Error
from neuro130.pdk_sky130.liberty import CORNERS, cell_tables
from neuro130.pdk_sky130.liberty.text import DIODE_PF
from neuro130.pdk_sky130.process.cells import DIODE
from neuro130.pdk_sky130.process.wires import Segment
from neuro130.verification.benches.activity import measure_activity
from neuro130.verification.results import Figure, Results
from neuro130.verification.timing.netlist import FlatChip

_CORNER = "typical"
JOULES_PER_FARAD = CORNERS[_CORNER][1].supply_v ** 2 / 2  # for each toggle


def gates_watts(
    netlist: Netlist, wires_f: Mapping[str, float], toggles_per_s: Mapping[str, float]
) -> float:
    """`wires_f` is each net's capacitance. A net that has no rate is an error, never idle."""
    tables = cell_tables(_CORNER)
    joules = {net: JOULES_PER_FARAD * farads for net, farads in wires_f.items()}
    leakage_uw = 0.0
    for gate in netlist.gates:
        if gate.cell == DIODE:
            costs_pj = {"DIODE": JOULES_PER_FARAD * DIODE_PF}
        else:
            own = tables[gate.cell]
            leakage_uw += own.leakage_uw
            costs_pj = {p: JOULES_PER_FARAD * pf + own.pin_pj[p] for p, pf in own.pin_pf.items()}
            costs_pj[str(gate.cell.output)] = own.output_pj
        for pin, net in gate.nets.items():
            if net not in CONSTANTS:
                joules[net] = joules.get(net, 0) + costs_pj[pin] * 1e-12
    if missing := sorted(joules.keys() - toggles_per_s.keys()):
        raise Neuro130Error(f"the simulation of {netlist.name} left out the net {missing[0]}")
    return leakage_uw * 1e-6 + sum(each * toggles_per_s[net] for net, each in joules.items())


def macro_watts(built: BuiltMacro, toggles_per_s: Mapping[str, float]) -> float:
    """One instance, up to its pins."""
    wires_f = {net: sum(s.farads for s in segments) for net, segments in built.wires.items()}
    return gates_watts(built.netlist, wires_f, toggles_per_s)


def digital_power(
    parameters: DigitalParameters,
    columns: Sequence[int],
    built: Mapping[str, BuiltMacro],
    wiring: Mapping[str, Sequence[Segment]],
    mode_name: str,
    mode: Mode,
    folder: Path,
    amplifier_clock: AmplifierClock | None = None,
) -> Results:
    """Watts for all the instances of each macro, for the wiring between them, and in total.

    `channel` is one channel's share of all but the controller and the wires that end in it alone.
    """
    chip = FlatChip(connect(parameters, columns), built, wiring)
    if fault := next(chip.wiring_faults(), None):
        raise Neuro130Error(f"the digital power cannot be found: {fault}")
    netlists = {name: macro.verilog for name, macro in built.items()}
    measured = measure_activity(parameters, mode, folder, netlists, amplifier_clock)
    rates = {
        macro: {net: activity.toggles_per_s for net, activity in nets.items()}
        for macro, nets in measured.items()
    }
    macro_of = {use.name: use.macro.name for use in chip.uses}
    watts = {
        macro: count * macro_watts(built[macro], rates[macro])
        for macro, count in Counter(macro_of.values()).items()
    }
    watts["wiring"] = shared_w = 0.0
    for net in chip.nets.values():
        use, _, port = (net.drivers or net.sinks)[0].partition("/")
        wire_w = JOULES_PER_FARAD * net.farads * rates[macro_of[use]][port]
        watts["wiring"] += wire_w
        if all(pin.startswith("controller/") for pin in (*net.drivers, *net.sinks)):
            shared_w += wire_w
    watts["total"] = sum(watts.values())
    watts["channel"] = (watts["total"] - watts["controller"] - shared_w) / parameters.channels
    figures = {
        f"power.digital.{mode_name}.{part}": Figure(w, "W", "model") for part, w in watts.items()
    }
    return Results(figures=figures)
