"""Turn routed nets into metal, in the upper half and in its image."""

from collections.abc import Iterator

from neuro130.layout.analog.grid import Grid, Net, Wires
from neuro130.layout.devices.sketch import Rect, Sketch
from neuro130.layout.devices.tracks import PITCH, WIRE, Span
from neuro130.pdk_sky130.process import layers, rules
from neuro130.pdk_sky130.process.layers import Layer

Piece = tuple[Layer, Rect]


def metal(span: Span) -> Piece:
    return layers.METALS[span.metal], span.rect


def via(below: Span) -> Iterator[Piece]:
    """The cut on a node, and the metal under it that a wire's own width does not give."""
    cut = layers.CUTS[below.metal]
    rule = rules.VIAS[cut]
    x, y = below.left * PITCH, below.bottom * PITCH
    yield cut, Rect.around(x, y, rule.size, rule.size)
    length = rule.size + 2 * rule.enclosure_below.ends
    if length > WIRE:
        yield rule.below, Rect.around(x, y, WIRE, length)


def _pieces(grid: Grid, wires: Wires) -> Iterator[Piece]:
    nodes, up = wires.nodes, grid.row_step
    squares = {node for node in nodes if {node + 1, node + up, node + up + 1} <= nodes}
    for run in grid.runs(squares, 1):
        yield metal(grid.covering(run[0], run[-1] + up + 1))
    for step, aside in ((1, up), (up, 1)):
        links = {n for n in nodes if n + step in nodes and not {n, n - aside} & squares}
        for run in grid.runs(links, step):
            yield metal(grid.covering(run[0], run[-1] + step))
    for node in sorted(nodes):
        if not {node - 1, node + 1, node - up, node + up} & nodes:
            yield metal(grid.span(node))
    for node in sorted(wires.vias):
        yield from via(grid.span(node))


def draw_net(sketch: Sketch, grid: Grid, net: Net) -> None:
    """Draw a net, and its image if it has one."""
    for layer, rect in _pieces(grid, net.wires):
        sketch.add(layer, rect)
    idle = (metal(span) for spans in net.idle_straps for span in spans)
    for layer, rect in (*_pieces(grid, net.image), *idle):
        sketch.add(layer, rect.mirrored())


def draw_crossing(sketch: Sketch, column: int) -> None:
    """Swap two nets over the axis, between `column` and the next. Each has a via at both ends."""
    for level, start, end in ((2, column, column + 1), (1, column + 1, column)):
        path = (start, 0, start, 1), (column, 0, column + 1, 0), (end, -1, end, 0)
        ends = Span(1, start, 1, start, 1), Span(1, end, -1, end, -1)
        for layer, rect in (
            *(metal(Span(level, *corners)) for corners in path),
            *(metal(node._replace(metal=3 - level)) for node in ends),
            *(piece for node in ends for piece in via(node)),
        ):
            sketch.add(layer, rect)
