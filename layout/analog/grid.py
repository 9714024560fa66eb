"""The routing grid of a block's upper half. Row 0 is the axis."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from neuro130.layout.devices.tracks import Span, Terminal

FREE, BLOCKED = "", " "
ROUTING_METALS = (1, 2, 3, 4)
TOP_METAL = ROUTING_METALS[-1]


@dataclass
class Wires:
    """Nodes that are neighbours on one metal are joined."""

    nodes: set[int] = field(default_factory=set)
    vias: set[int] = field(default_factory=set)  # by the node below each

    def copy(self) -> "Wires":
        return Wires(set(self.nodes), set(self.vias))


@dataclass
class Net:
    """A net of the upper half, and what the lower half has of it."""

    name: str
    terminals: list[Terminal] = field(default_factory=list)
    image_terminals: list[Terminal] = field(default_factory=list)  # those in the lower half too
    is_paired: bool = False  # its image is another net, so it must keep off the axis
    is_balanced: bool = False  # mirrored whole, even where the lower half has no use for it
    is_sensitive: bool = False
    is_quiet: bool = False  # ground, which may run beside a sensitive net
    pin: tuple[Span, ...] = ()
    crossing: Terminal | None = None
    jumpered: set[tuple[Span, ...]] = field(default_factory=set)  # reached over the top metal
    spares_top_metal: bool = False
    wires: Wires = field(default_factory=Wires)
    image: Wires = field(default_factory=Wires)  # those of the wires that are mirrored

    @property
    def meets_image(self) -> bool:
        return (self.is_balanced or bool(self.image_terminals)) and not self.is_paired

    @property
    def idle_straps(self) -> list[tuple[Span, ...]]:
        """Terminals that the lower half has as bare metal, for wires may run through them."""
        used = {terminal.spans for terminal in self.image_terminals}
        return [t.spans for t in self.terminals if self.is_balanced and t.spans not in used]


class Grid:
    """Nodes are indices into flat lists, with a blocked border so that no step needs a test."""

    def __init__(self, columns: int, rows: int) -> None:
        self.columns, self.rows = columns, rows
        self.row_step = columns + 2
        self.metal_step = self.row_step * (rows + 2)
        size = self.metal_step * (TOP_METAL + 2)
        self.owners = [BLOCKED] * size
        self.tolls = [0.0] * size
        self.exposed: list[Span] = []  # under capacitors that carry a large signal
        for metal in ROUTING_METALS:
            self.claim(Span(metal, 0, 0, columns - 1, rows - 1), FREE)

    def node(self, metal: int, column: int, row: int) -> int:
        return metal * self.metal_step + (row + 1) * self.row_step + column + 1

    def span(self, node: int) -> Span:
        metal, rest = divmod(node, self.metal_step)
        row, column = divmod(rest, self.row_step)
        return Span(metal, column - 1, row - 1, column - 1, row - 1)

    def add_path(self, wires: Wires, path: Sequence[int]) -> None:
        wires.nodes.update(path)
        wires.vias.update(min(a, b) for a, b in pairwise(path) if abs(a - b) == self.metal_step)

    def terminal_nodes(self, terminals: Iterable[Terminal]) -> set[int]:
        return set(self.nodes(span for terminal in terminals for span in terminal.spans))

    def _lines(self, span: Span) -> Iterator[range]:
        for row in range(span.bottom, min(span.top, self.rows - 1) + 1):
            start = self.node(span.metal, span.left, row)
            yield range(start, start + span.right - span.left + 1)

    def nodes(self, spans: Iterable[Span]) -> list[int]:
        return [node for span in spans for line in self._lines(span) for node in line]

    def claim(self, span: Span, owner: str) -> None:
        for line in self._lines(span):
            self.owners[line.start : line.stop] = [owner] * len(line)

    def charge(self, nodes: Iterable[int], toll: float) -> None:
        for node in nodes:
            self.tolls[node] += toll

    def runs(self, nodes: set[int], step: int) -> Iterator[range]:
        """Each straight line of neighbours, `step` apart. A lone node is a line too."""
        for start in sorted(nodes):
            if start - step not in nodes:
                stop = start + step
                while stop in nodes:
                    stop += step
                yield range(start, stop, step)

    def covering(self, first: int, last: int) -> Span:
        end = self.span(last)
        return self.span(first)._replace(right=end.right, top=end.top)
