"""Spend the tracks that routing left free: on shields, and on wider supplies."""

from neuro130.layout.analog.grid import FREE, Grid, Net, Wires
from neuro130.layout.analog.router import Router

_SHORTEST_SHIELD = 6
_DEAREST_TIE = 60.0


def _beside(grid: Grid, nodes: set[int], along: int, offset: int) -> list[range]:
    """The free lines that run beside some wires, `offset` away."""
    wires = (run for run in grid.runs(nodes, along) if len(run) > 1)
    free = {node + offset for run in wires for node in run if grid.owners[node + offset] == FREE}
    return [run for run in grid.runs(free, along) if len(run) > 1]


def shield(router: Router, net: Net, ground: Net) -> None:
    """Lay grounded wires along both sides of a net, wherever they fit and can be tied."""
    grid = router.grid
    grounded = ground.image.nodes | grid.terminal_nodes(ground.image_terminals)
    for along, across in ((1, grid.row_step), (grid.row_step, 1)):
        for offset in (across, -across):
            for run in _beside(grid, net.wires.nodes, along, offset):
                is_free = all(grid.owners[node] in (FREE, ground.name) for node in run)
                if len(run) < _SHORTEST_SHIELD or not is_free:
                    continue
                aim = grid.covering(run[0], run[-1])
                if tie := router.search(ground, run, grounded, aim, limit=_DEAREST_TIE):
                    for wires in (ground.wires, ground.image):
                        grid.add_path(wires, tie)
                        wires.nodes.update(run)
                    grounded.update(run, tie)
                    router.claim(ground, (*run, *tie))


def widen(router: Router, net: Net, thin: set[int]) -> None:
    """Add a second track beside the `thin` wires, and more vias where both metals allow them."""
    upper_only = thin - net.image.nodes
    _widen(router, net, thin & net.image.nodes, net.image)
    net.wires.nodes |= net.image.nodes
    net.wires.vias |= net.image.vias
    _widen(router, net, upper_only, net.wires)


def _widen(router: Router, net: Net, thin: set[int], wires: Wires) -> None:
    grid = router.grid
    for along, across in ((1, grid.row_step), (grid.row_step, 1)):
        narrow = set(thin)
        for offset in (across, -across):
            for run in _beside(grid, narrow, along, offset):
                if not net.is_paired or grid.span(run[0]).bottom > 0:
                    wires.nodes.update(run)
                    router.claim(net, run)
                    narrow -= {node - offset for node in run}
    for via in sorted(wires.vias):
        for node in (via + 1, via - 1, via + grid.row_step, via - grid.row_step):
            if {node, node + grid.metal_step} <= wires.nodes:
                wires.vias.add(node)
