"""Gates, wells and plates that nothing holds, and nets that only silicon joins."""

from collections.abc import Iterator
from pathlib import Path

import klayout.db as db

from neuro130.pdk_sky130.geometry.layout_file import read_layout
from neuro130.pdk_sky130.geometry.tracer import PINS, Tracer, anchor_pins, net_name
from neuro130.verification.physical.connectivity import well_faults
from neuro130.verification.results import Results
from neuro130.verification.verdicts import verdict

_SUBJECTS = {
    "gate": "gate",
    "nwell": "n-well",
    "dnwell": "deep n-well",
    "pwell": "p-well",
    "substrate_tap": "substrate",
    "capm": "top plate",
    "cap2m": "top plate",
    "under_capm": "bottom plate",
    "under_cap2m": "bottom plate",
}


def _trace(cell: db.Cell) -> Tracer:
    """Join all that conducts at DC, through resistors too, and mark what can drive a net."""
    anchor_pins(cell)
    tracer = Tracer(cell, through_resistors=True)
    regions = tracer.regions
    regions["channel_end"] = regions["diff"].interacting(regions["gate"])
    regions["under_capm"] = regions["met3"] & regions["capm"]
    regions["under_cap2m"] = regions["met4"] & regions["cap2m"]
    tracer.join_wires()
    tracer.join_wells()
    tracer.join_taps()
    tracer.join_labels()
    tracer.join_pins()
    for mark, conductor in (
        ("gate", "poly"),
        ("channel_end", "diff"),
        ("under_capm", "met3"),
        ("under_cap2m", "met4"),
    ):
        tracer.join(mark, conductor)
    tracer.nets.extract_netlist()
    return tracer


def _faults(tracer: Tracer) -> Iterator[str]:
    drivers = ("channel_end", *PINS.values())
    for subject, noun in _SUBJECTS.items():
        for net, areas in tracer.measure(subject, **{name: ("area", name) for name in drivers}):
            if not any(areas.values()):
                at = tracer.point_on(net, subject).to_dtype(tracer.cell.layout().dbu)
                place = f"{net.circuit().name} ({at.x:.3f}, {at.y:.3f})"
                yield f"the {noun} in {place} floats, on the net {net_name(net)}"


def floating(gds: Path, top: str | None = None) -> Results:
    """Each must reach a pin of the top cell, or a source or drain. A diode alone holds nothing."""
    layout, cell = read_layout(gds, top)
    faults = sorted(set(_faults(_trace(cell))))
    return Results({"electrical.floating": verdict(faults, "no gate, well or plate floats")})


def well_joins(gds: Path, top: str | None = None) -> Results:
    success = "no net is joined only through a well or the substrate"
    return Results({"electrical.well_joins": verdict(well_faults(gds, top), success)})
