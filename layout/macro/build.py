"""From a macro's Verilog to its Block."""

from dataclasses import dataclass
from pathlib import Path

from neuro130.digital.design import Macro
from neuro130.digital.netlist import Netlist
from neuro130.digital.synthesis import synthesise
from neuro130.layout.block import Block, Side
from neuro130.layout.macro.buffers import Draft, buffer_data, guard_inputs, size_outputs
from neuro130.layout.macro.clocks import build_clock_trees, clock_nets
from neuro130.layout.macro.drawing import draw, wire_shapes
from neuro130.layout.macro.floor import Placement, choose_floor
from neuro130.layout.macro.grid import routing_grid
from neuro130.layout.macro.hold import fix_hold
from neuro130.layout.macro.parasitics import wire_length_um, wire_trees
from neuro130.layout.macro.plan import MacroPlan
from neuro130.layout.macro.router import route
from neuro130.layout.macro.rows import TooDense, place_in_rows
from neuro130.layout.macro.spreading import spread
from neuro130.pdk_sky130.files import write_text
from neuro130.pdk_sky130.process.wires import Segment

_ATTEMPTS = 8
_WIDENING = 0.97


@dataclass(frozen=True)
class BuiltMacro:
    block: Block
    verilog: Path  # the gates as routed, without supplies
    placement: Placement
    wires: dict[str, tuple[Segment, ...]]  # by net; nodes are "gate/pin", ports and ":number"
    wire_um: float

    @property
    def netlist(self) -> Netlist:
        return self.placement.netlist

    @property
    def utilisation(self) -> float:
        return self.placement.utilisation


def _place(
    netlist: Netlist, left_ports: tuple[str, ...], plan: MacroPlan, attempt: int
) -> Placement:
    """Place once to learn where the buffers belong, and again with them."""
    sides: dict[str, Side] = {p: "left" if p in left_ports else "right" for p in netlist.ports}
    pins = max(len(left_ports), len(sides) - len(left_ports))
    utilisation = plan.utilisation * _WIDENING**attempt
    floor = choose_floor(netlist, pins, plan.max_height_um, utilisation)
    draft = Draft(netlist, spread(netlist, floor, sides, seed=attempt))
    size_outputs(draft, plan)
    buffer_data(draft, clock_nets(draft))
    build_clock_trees(draft)
    guard_inputs(draft, clock_nets(draft))
    fix_hold(draft, plan)
    netlist = draft.netlist()
    floor = choose_floor(netlist, pins, plan.max_height_um, utilisation)
    draft = Draft(netlist, spread(netlist, floor, sides, draft.points))
    buffer_data(draft, clock_nets(draft))  # for the few nets that have stretched
    return place_in_rows(draft.netlist(), floor, sides, draft.points)


def lay_out(
    mapped: Netlist, left_ports: tuple[str, ...], plan: MacroPlan, folder: Path
) -> BuiltMacro:
    """Buffer, place and route. A floor that proves too dense is widened."""
    name = mapped.name
    for attempt in range(_ATTEMPTS):
        try:
            print(f"progress: placing {name}", flush=True)
            placement = _place(mapped, left_ports, plan, attempt)
            print(f"progress: routing {name}", flush=True)
            grid = routing_grid(placement)
            routes = route(grid)
            block = draw(placement, wire_shapes(grid, routes), folder / f"{name}.gds")
        except TooDense as error:
            print(cause := f"{name}: {error}", flush=True)
            continue
        verilog = folder / f"{name}.v"
        write_text(verilog, placement.netlist.verilog())
        wires = wire_trees(grid, routes)
        return BuiltMacro(block, verilog, placement, wires, wire_length_um(grid, routes))
    raise TooDense(f"{cause}, in the last of {_ATTEMPTS} attempts; give it another height")


def build_macro(macro: Macro, plan: MacroPlan, folder: Path) -> BuiltMacro:
    print(f"progress: synthesising {macro.name}", flush=True)
    return lay_out(synthesise(macro, folder / "synthesis"), macro.left_ports, plan, folder)
