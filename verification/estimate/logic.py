"""The logic's area and power from its synthesised gates, with allowances for the layout."""

from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path

from neuro130.digital.design import DigitalParameters, connect, macros
from neuro130.digital.modes import Mode
from neuro130.digital.netlist import CONSTANTS, Netlist
from neuro130.digital.synthesis import synthesise
from neuro130.layout.chip.loads import macro_plans
from neuro130.verification.benches.activity import measure_activity
from neuro130.verification.digital_power import JOULES_PER_FARAD, gates_watts
from neuro130.verification.results import Figure, Results

# Fitted to routed macros.
_AREA_GROWTH = 1.40  # buffers, clock trees, taps and the room to route
_PER_SINK_F = 2.1e-15  # the wire to a pin, and its share of any buffer
_LOAD_SHARE = 0.7  # of the load for which a macro is built, which has a margin and holds pins


def mapped_macros(digital: DigitalParameters, folder: Path) -> dict[str, Netlist]:
    return {macro.name: synthesise(macro, folder / macro.name) for macro in macros(digital)}


def macro_area_um2(netlist: Netlist) -> float:
    return _AREA_GROWTH * sum(gate.cell.area_um2 for gate in netlist.gates)


def logic_power(
    digital: DigitalParameters,
    columns: Sequence[int],
    mapped: Mapping[str, Netlist],
    name: str,
    mode: Mode,
    folder: Path,
) -> Results:
    """Under the names of `digital_power`. The toggles are simulated, and the wires assumed."""
    files = {macro: folder / f"{macro}.v" for macro in mapped}
    for macro, file in files.items():
        file.write_text(mapped[macro].verilog(), encoding="utf-8")
    activity = measure_activity(digital, mode, folder / "activity", files)
    plans, watts = macro_plans(columns), {"wiring": 0.0}
    for macro, count in Counter(use.macro.name for use in connect(digital, columns)).items():
        netlist = mapped[macro]
        rates = {net: each.toggles_per_s for net, each in activity[macro].items()}
        signals = ((net, sinks) for net, sinks in netlist.sinks().items() if net not in CONSTANTS)
        wires_f = {net: _PER_SINK_F * len(sinks) for net, sinks in signals}
        watts[macro] = count * gates_watts(netlist, wires_f, rates)
        outside = sum(plans[macro].load_f(port) * rates[port] for port in netlist.outputs)
        watts["wiring"] += count * JOULES_PER_FARAD * outside * _LOAD_SHARE
    figures = {f"power.digital.{name}.{part}": Figure(w, "W", "model") for part, w in watts.items()}
    return Results(figures=figures)
