"""Find wire that would collect too much charge for a gate while the layers above are not there."""

from collections import defaultdict
from collections.abc import Sequence

from neuro130.layout.macro.floor import TRACK_NM
from neuro130.layout.macro.grid import METALS, Grid, Net
from neuro130.pdk_sky130.process import rules
from neuro130.pdk_sky130.process.cells import SITE_NM

_RATIO_WITH_DIFFUSION = 2600
_ALLOWANCE = 0.85  # for pads and pins, which are not counted
_SAFE_EDGES = 100  # too little wire for even the smallest gate


def exposed_level(grid: Grid, net: Net, edges: Sequence[tuple[int, int]]) -> int | None:
    """The lowest metal, 0 for met1, on which the net breaks the antenna rule."""
    if len(edges) < _SAFE_EDGES:
        return None
    parent: dict[int, int] = {}

    def piece(node: int) -> int:
        while (above := parent.get(node, node)) != node:
            parent[node] = parent.get(above, above)
            node = above
        return node

    for terminal in net.terminals:
        for node in terminal.nodes:
            parent[node] = terminal.nodes[0]
    for level, metal in enumerate(METALS):
        made = [(a, b) for a, b in edges if b // grid.plane == level]
        for a, b in made:
            parent[piece(a)] = piece(b)
        length_um: dict[int, float] = defaultdict(float)
        for a, b in made:
            length_um[piece(a)] += {1: SITE_NM, grid.columns: TRACK_NM}.get(b - a, 0) / 1000
        for root, um in length_um.items():
            pins = [terminal for terminal in net.terminals if piece(terminal.nodes[0]) == root]
            drained = any(pin.diffusion_um2 for pin in pins)
            ratio = _RATIO_WITH_DIFFUSION if drained else rules.ANTENNA_RATIOS[metal]
            gate_um2 = sum(pin.gate_um2 for pin in pins)
            if 0 < gate_um2 * ratio * _ALLOWANCE < 2 * um * rules.THICKNESS[metal] / 1000:
                return level
    return None
