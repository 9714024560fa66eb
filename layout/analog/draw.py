"""Draw a circuit as a block: tile it, place the tiles, route them, and mirror it all."""

from pathlib import Path
from typing import NamedTuple

from neuro130.layout.analog import rim
from neuro130.layout.analog.antennas import break_antennas, protect_pins
from neuro130.layout.analog.draft import Draft
from neuro130.layout.analog.drawable import drawable_devices
from neuro130.layout.analog.finishing import shield, widen
from neuro130.layout.analog.grid import Grid
from neuro130.layout.analog.halves import Mirror
from neuro130.layout.analog.placer import Place, Pull, place
from neuro130.layout.analog.plan import Plan, matches
from neuro130.layout.analog.router import Congestion, Router
from neuro130.layout.analog.tile import Floor
from neuro130.layout.analog.tiling import Room, Tiling
from neuro130.layout.block import Block, Pin
from neuro130.layout.devices.sketch import Sketch, write_cell
from neuro130.pdk_sky130.circuit import Circuit
from neuro130.pdk_sky130.errors import Neuro130Error

# Each attempt gives the wires more room: spare tracks, and whether capacitors may cover devices.
_ATTEMPTS = ((0, True), (1, True), (1, True), (2, False), (4, False), (8, False))
_FIRST_ROW = 1
_SENSITIVE_PULL, _SHORT_PULL = 10, 3


class BlockLayout(NamedTuple):
    """A routed block. Its sketch lies about the axis, and `shift` takes its corner to (0, 0)."""

    sketch: Sketch
    circuit: Circuit  # flat, and with its dummies
    width_nm: int
    height_nm: int
    pins: tuple[Pin, ...]

    @property
    def shift(self) -> tuple[int, int]:
        return rim.EDGE, self.height_nm // 2


def draw_block(circuit: Circuit, plan: Plan, folder: Path) -> Block:
    """Write `folder`/NAME.gds. The same circuit and plan always give the same bytes."""
    drawn = place_and_route(circuit, plan)
    gds, (x, y) = folder / f"{circuit.name}.gds", drawn.shift
    write_cell(drawn.sketch.cell("block"), circuit.name, gds, y, x)
    return Block(drawn.circuit, gds, drawn.width_nm, drawn.height_nm, drawn.pins)


def place_and_route(circuit: Circuit, plan: Plan) -> BlockLayout:
    circuit = circuit.flattened()
    devices = drawable_devices(circuit, plan)
    mirror = Mirror(devices, circuit.nets)
    tiling = Tiling(devices, mirror, plan)
    pulls = {net: _pull(net, circuit, plan) for net in circuit.nets}
    rows = rim.half_rows(plan)
    for attempt, (spare, stacking) in enumerate(_ATTEMPTS):
        room = Room(rows - rim.RING - _FIRST_ROW, rows, plan.spare_tracks + spare, stacking)
        places = place(tiling.tiles(room), pulls, room, attempt)
        draft = _BlockDraft(circuit, plan, mirror, places)
        try:
            draft.route()
        except Congestion as congestion:
            stuck = congestion
        else:
            size = draft.rim.width_nm, draft.rim.height_nm
            return BlockLayout(draft.sketch, draft.finish(), *size, tuple(draft.rim.pins))
    raise Neuro130Error(f"{circuit.name}: no room to route {stuck}; give the plan more groups")


def _pull(net: str, circuit: Circuit, plan: Plan) -> Pull:
    if net in (plan.supply, plan.substrate):
        return Pull(0)
    weight = _SHORT_PULL if matches(net, plan.short) else 1
    weight = _SENSITIVE_PULL if matches(net, plan.sensitive) else weight
    left = matches(net, plan.left)
    return Pull(weight, left, not left) if net in circuit.ports else Pull(weight)


class _BlockDraft(Draft):
    """One placement, on its way to being a block."""

    def __init__(self, circuit: Circuit, plan: Plan, mirror: Mirror, places: list[Place]) -> None:
        columns = max(at.column + at.shape.columns for at in places) + 2 * rim.SIDE_COLUMNS
        super().__init__(circuit, plan, mirror, Grid(columns, rim.half_rows(plan)))
        self.rim = rim.Rim(self.sketch, plan, columns)
        for at in places:
            self._place(at)
        self.rim.draw(sorted(circuit.ports, key=self._height), mirror)
        # Trees grow from their first terminal, which for a supply should be its rail.
        for terminal, has_image in self.rim.terminals:
            self.add_terminal(terminal, has_image=has_image)
            net = self.nets[terminal.net]
            net.terminals.insert(0, net.terminals.pop())
            net.pin = () if net.name in (plan.supply, plan.substrate) else terminal.spans

    def _height(self, port: str) -> int:
        terminals = self.nets[port].terminals if port in self.nets else []
        return min((terminal.spans[0].bottom for terminal in terminals), default=0)

    def _place(self, at: Place) -> None:
        drawing = at.shape.draw()
        shift = at.column + rim.SIDE_COLUMNS, at.row + _FIRST_ROW
        self.add_tile(drawing, *shift)
        if at.tile.is_capacitor and Floor.SWINGING_PLATES in at.tile.floors:
            plates = drawing.blocked[0].moved(*shift)
            self.grid.exposed += (plates._replace(metal=metal) for metal in (1, 2))

    def route(self) -> None:
        self.join_halves()
        router = Router(self.grid)
        nets = list(self.nets.values())
        protect_pins(self.grid, nets)
        router.route(nets, nets)
        break_antennas(router, self.nets, {name: self.mirror(name) for name in self.nets})
        for net in nets:
            router.claim(net, net.wires.nodes)
        wide = [(n, n.wires.copy()) for n in nets if matches(n.name, self.plan.wide)]
        for net in nets:
            if net.is_sensitive:
                shield(router, net, self.nets[self.plan.substrate])
        for net, routed in wide:
            widen(router, net, routed.nodes)
