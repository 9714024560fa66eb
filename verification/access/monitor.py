"""The leakage monitor, used as the manual says: preset, released, and read for its drift."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from neuro130.analog.access.leakage_monitor import MONITOR_PADS, floating_node
from neuro130.layout.frames.caravan.framed import Framed
from neuro130.layout.frames.caravan.wrapper import draw_monitor
from neuro130.pdk_sky130.circuit import Circuit
from neuro130.verification.amplifiers.bench import NOMINAL, OPTIONS, instance, run, subcircuit
from neuro130.verification.extraction import extract
from neuro130.verification.results import Results
from neuro130.verification.results_table import ResultsTable

_FED_A, _LEAK_A = 1e-6, 100e-15
_RELEASE_S, _QUIET_S, _LEAKING_S = 0.1, (1.0, 2.0), (2.1, 3.1)
# The default amplifier's noise starts to rise at 30 fA, which must be seen with a voltmeter.
_MOST_FLOOR_A, _LEAST_V_PER_COULOMB = 3e-15, 1e10
_LEVEL_V = 0.9, 1.5


def measure_monitor(monitor: Circuit, folder: Path) -> Results:
    """A known leak is drawn from each node, since no model holds the real one."""
    pads: Sequence[str] = [pad for pad in MONITOR_PADS if pad in monitor.ports]
    starts = f"pwl({_QUIET_S[1]} 0 {_QUIET_S[1] + 0.01} {_LEAK_A})"
    leaks = [f"ileak_{pad} {floating_node(pad)} vssa {starts}" for pad in pads]
    meters = (
        f"ifeed_{pad} 0 {pad} {_FED_A}\ncmeter_{pad} {pad} 0 100p\n"
        f"gshort_{pad} {pad} 0 cur='v({pad})*v(shorted)*1e-3'"
        for pad in pads
    )
    netlist = (
        OPTIONS,
        ".option method=gear",
        subcircuit(monitor, leaks),
        f"vsupply vdda 0 {NOMINAL.supply_v}",
        f"vshorted shorted 0 pwl({_RELEASE_S} 1 {_RELEASE_S + 0.001} 0)",
        instance("xm", monitor, {"vssa": "0"}),
        *meters,
    )
    found = run("\n".join(netlist), {"tran": f"tran 20m {_LEAKING_S[1]}"}, NOMINAL, folder)["tran"]
    table = ResultsTable("tapeout", "extracted" if monitor.parasitics else "schematic")
    for pad in pads:
        quiet, leaking = (
            np.interp(s, found["time"], found[f"v({pad})"]) for s in (_QUIET_S, _LEAKING_S)
        )
        own, with_leak = (float(end - start) for start, end in (quiet, leaking))  # in a second
        per_coulomb = (own - with_leak) / _LEAK_A
        table.hold(f"{pad}.level", quiet[0], "V", *_LEVEL_V, of="once it is released")
        unit = 1e3 * 10e-15
        table.hold(
            f"{pad}.drift", unit * per_coulomb, "mV/s", unit * _LEAST_V_PER_COULOMB, of="for 10 fA"
        )
        floor_a = abs(own / per_coulomb) if per_coulomb else np.inf
        table.hold(f"{pad}.floor", 1e15 * floor_a, "fA", high=1e15 * _MOST_FLOOR_A, of="its own")
    table.note("leakage_monitor.power", -found["i(vsupply)"][-1] * NOMINAL.supply_v, "µW")
    return table.results


def check_monitor(framed: Framed, folder: Path) -> Results:
    """The block is drawn again, which always gives the same."""
    pads = [each.signal for each in framed.assignments if each.signal in MONITOR_PADS]
    if not pads:
        return Results()
    return measure_monitor(extract(draw_monitor(pads, folder), folder), folder / "bench")
