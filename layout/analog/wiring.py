"""Turn routed nets into metal, in the upper half and in its image."""

from collections.abc import Iterator, Mapping

from neuro130.layout.analog.double_vias import Piece, Via, centred
from neuro130.layout.analog.grid import Grid, Net, Wires
from neuro130.layout.devices.sketch import Sketch
from neuro130.layout.devices.tracks import PITCH, Span
from neuro130.pdk_sky130.process import layers


def metal(span: Span) -> Piece:
    return layers.METALS[span.metal], span.rect


def _at(node: Span, via: Via) -> Iterator[Piece]:
    return via.pieces(node.left * PITCH, node.bottom * PITCH)


def _pieces(grid: Grid, wires: Wires, vias: Mapping[int, Via]) -> Iterator[Piece]:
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
    for node in sorted(wires.vias & vias.keys()):
        yield from _at(grid.span(node), vias[node])


def draw_net(sketch: Sketch, grid: Grid, net: Net, vias: Mapping[int, Via]) -> None:
    """Draw a net, and its image if it has one."""
    for layer, rect in _pieces(grid, net.wires, vias):
        sketch.add(layer, rect)
    idle = (metal(span) for spans in net.idle_straps for span in spans)
    for layer, rect in (*_pieces(grid, net.image, vias), *idle):
        sketch.add(layer, rect.mirrored())


def draw_crossing(sketch: Sketch, column: int) -> None:
    """Swap two nets over the axis, between `column` and the next. Each has a via at both ends."""
    for level, start, end in ((2, column, column + 1), (1, column + 1, column)):
        path = (start, 0, start, 1), (column, 0, column + 1, 0), (end, -1, end, 0)
        ends = Span(1, start, 1, start, 1), Span(1, end, -1, end, -1)
        for layer, rect in (
            *(metal(Span(level, *corners)) for corners in path),
            *(metal(node._replace(metal=3 - level)) for node in ends),
            *(piece for node in ends for piece in _at(node, centred(1, upright=True))),
        ):
            sketch.add(layer, rect)
