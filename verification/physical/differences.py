"""Prove quickly that two netlists differ, and find the lowest cells that do.

netgen can search for hours in a large layout that is far from its schematic. Here each netlist
gets marks that no hierarchy and no merging of devices can change. Unequal marks prove a mismatch.
Equal marks prove nothing: only netgen passes a layout.
"""

import zlib
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np
import scipy  # each of its parts loads when first used, which keeps a cached run quick
from numpy.typing import NDArray

from neuro130.pdk_sky130.netlist.schematic import Card, Schematic, plain_model
from neuro130.pdk_sky130.process.device_models import END, family_of

_Indices = NDArray[np.int64]
_Marks = NDArray[np.uint64]
_AREA_TOLERANCE = 0.1  # above any of the shuttle's
_ROUNDS = 6
_MOST_DEVICES = 8_000_000  # above it, only the census is taken
_NETS_SHOWN = 6


class Difference(NamedTuple):
    cell: str
    devices: int  # of the larger side
    lines: list[str]


def _model(card: Card) -> str:
    return plain_model(card.device or "")[0]


def _area(card: Card) -> float:
    """What merging keeps. Metal and plain poly resistors have no size that is compared."""
    family = family_of(card.model)
    if family and END in family.terminals and not family.sizes:
        return 0
    sizes = card.sizes
    return card.copies * sizes.get("area", sizes.get("w", 1) * sizes.get("l", 1))


class _Flat(NamedTuple):
    """One row for each terminal. The cell's own nets come first, and its ports first of those."""

    device: _Indices
    net: _Indices
    kind: _Marks  # of the model and the terminal
    is_end: NDArray[np.bool_]
    devices: int
    nets: int
    names: list[str]


def _mix(values: _Marks) -> _Marks:
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        values = (values ^ (values >> np.uint64(shift))) * np.uint64(factor)
    return values ^ (values >> np.uint64(31))


def _sets(group: _Indices, values: _Marks, groups: int) -> tuple[_Marks, _Indices]:
    """For each group, a mark of the set of its values, and the size of that set."""
    values = _mix(values)
    _, once = np.unique(_mix(group.astype(np.uint64)) + values, return_index=True)
    marks = np.zeros(groups, np.uint64)
    np.add.at(marks, group[once], values[once])
    return _mix(marks), np.bincount(group[once], minlength=groups)


class _Side:
    def __init__(self, schematic: Schematic) -> None:
        self.cells = {cell.name.lower(): cell for cell in schematic.subcircuits}
        self.top = schematic.top.name.lower()
        self.counts: dict[str, Counter[str]] = {}
        self.areas: dict[str, dict[str, float]] = {}
        self._flat: dict[str, _Flat] = {}
        for name, cell in self.cells.items():
            counts, areas = Counter[str](), defaultdict[str, float](float)
            for card in (card for card in cell.cards if card.device):
                counts[_model(card)] += card.copies
                areas[_model(card)] += _area(card)
            for child, uses in self.children(name).items():
                for model, count in self.counts[child].items():
                    counts[model] += uses * count
                    areas[model] += uses * self.areas[child][model]
            self.counts[name], self.areas[name] = counts, areas

    def children(self, name: str) -> Counter[str]:
        return Counter(card.model.lower() for card in self.cells[name].cards if not card.device)

    def flat(self, name: str) -> _Flat:
        if name in self._flat:
            return self._flat[name]
        cell = self.cells[name]
        names = list(dict.fromkeys((*cell.ports, *(n for card in cell.cards for n in card.nets))))
        number = {net: index for index, net in enumerate(names)}
        own = dict.fromkeys(
            (card.model, _model(card), card.nets) for card in cell.cards if card.device
        )
        rows = [
            (index, number[net], zlib.crc32(f"{plain} {terminal}".encode()), terminal == END)
            for index, (model, plain, nets) in enumerate(own)
            for family in (family_of(model),)
            for net, terminal in zip(
                nets, family.terminals if family else range(len(nets)), strict=True
            )
        ]
        device, net, kind, is_end = np.array(rows, np.int64).reshape(-1, 4).T
        parts = [(device, net, kind.astype(np.uint64), is_end.astype(bool))]
        devices, nets = len(own), len(names)
        placed = defaultdict(list)
        for card in (card for card in cell.cards if not card.device):
            placed[card.model.lower()].append([number[net] for net in card.nets])
        for child_name, ports in placed.items():
            child, uses = self.flat(child_name), len(ports)
            inner = child.nets - len(ports[0])
            fresh = nets + np.arange(uses * inner).reshape(uses, inner)
            outer = np.hstack((np.array(ports, np.int64).reshape(uses, len(ports[0])), fresh))
            copies = devices + child.devices * np.arange(uses)[:, None] + child.device
            kinds, ends = np.tile(child.kind, uses), np.tile(child.is_end, uses)
            parts.append((copies.ravel(), outer[:, child.net].ravel(), kinds, ends))
            devices, nets = devices + uses * child.devices, nets + uses * inner
        device, net, kinds, ends = map(np.concatenate, zip(*parts, strict=True))
        self._flat[name] = _Flat(device, net, kinds, ends, devices, nets, names)
        return self._flat[name]


def _net_marks(flat: _Flat, ports: Collection[str]) -> Iterator[_Marks]:
    """Each net's mark, from ever farther around it. A net that merging may remove has 0."""
    marks = np.zeros(flat.nets, np.uint64)
    for index, name in enumerate(flat.names):
        marks[index] = zlib.crc32(name.lower().encode()) + 1 if name.lower() in ports else 0
    is_port = marks > 0
    # Resistors that meet only each other count as one device.
    is_kept = is_port | (np.bincount(flat.net[~flat.is_end], minlength=flat.nets) > 0)
    kept = is_kept[flat.net]
    ends, size = (flat.device[~kept], flat.devices + flat.net[~kept]), flat.devices + flat.nets
    groups, group = scipy.sparse.csgraph.connected_components(
        scipy.sparse.coo_array((np.ones(len(ends[0])), ends), (size, size))
    )
    device, net, kind = group[flat.device[kept]], flat.net[kept], _mix(flat.kind[kept])
    for _ in range(_ROUNDS):
        devices, _sizes = _sets(device, kind + marks[net], groups)
        around, sizes = _sets(net, kind + devices[device], flat.nets)
        marks = _mix(marks) + around
        # netgen merges devices whose open terminals are on different nets.
        yield np.where(sizes > np.where(is_port, 0, 1), marks, np.uint64(0))


def _wiring(drawn: _Flat, meant: _Flat, ports: Collection[str]) -> list[str]:
    for both in zip(_net_marks(drawn, ports), _net_marks(meant, ports), strict=True):
        one, other = (np.sort(marks[marks > 0]) for marks in both)
        if np.array_equal(one, other):
            continue
        counts = Counter(one.tolist()), Counter(other.tolist())
        lines = []
        for side, flat, marks, odd in (
            ("layout", drawn, both[0], counts[0] - counts[1]),
            ("schematic", meant, both[1], counts[1] - counts[0]),
        ):
            names = [n for n, mark in zip(flat.names, marks.tolist(), strict=False) if mark in odd]
            shown = ", ".join(names[:_NETS_SHOWN]) + ", …" * (len(names) > _NETS_SHOWN)
            if odd:
                lines.append(
                    f"{odd.total()} of the {side}'s nets have no counterpart: "
                    + (shown or "all inside subcells")
                )
        return lines
    return []


def _census(drawn: _Side, meant: _Side, names: tuple[str, str]) -> list[str]:
    counts = drawn.counts[names[0]], meant.counts[names[1]]
    lines = []
    for model in sorted(counts[0].keys() | counts[1].keys()):
        one, other = drawn.areas[names[0]][model], meant.areas[names[1]][model]
        if not counts[0][model] or not counts[1][model]:
            sizes = "", ""
        elif abs(one - other) > _AREA_TOLERANCE * max(one, other):
            sizes = f" ({one:.5g} µm²)", f" ({other:.5g} µm²)"
        else:
            continue
        lines.append(
            f"{model}: {counts[0][model]}{sizes[0]} in the layout, "
            f"{counts[1][model]}{sizes[1]} in the schematic"
        )
    return lines


def _compare(
    drawn: _Side, meant: _Side, names: tuple[str, str], ports: Collection[str] | None
) -> Difference:
    """The wiring is compared only if `ports` is given."""
    devices = max(drawn.counts[names[0]].total(), meant.counts[names[1]].total())
    lines = _census(drawn, meant, names)
    if not lines and ports is not None and 0 < devices <= _MOST_DEVICES:
        lines = _wiring(drawn.flat(names[0]), meant.flat(names[1]), ports)
    return Difference(meant.cells[names[1]].name, devices, lines)


def first_differences(layout: Schematic, schematic: Schematic) -> list[Difference]:
    """The lowest cells that differ, or nothing unless the two netlists differ as a whole.

    A cell alone proves nothing, since its parent may hold what it lacks.
    """
    drawn, meant = _Side(layout), _Side(schematic)
    ports = {p.lower() for p in layout.top.ports} & {p.lower() for p in schematic.top.ports}
    whole = _compare(drawn, meant, (drawn.top, meant.top), ports)
    if not whole.lines:
        return []
    lowest, stopped = [], set[str]()
    for name in (name for name in meant.cells if name != meant.top):
        if stopped & meant.children(name).keys():
            stopped.add(name)
        elif name in drawn.cells:
            # A cell with ports to spare may have nets that its parent completes.
            is_whole = len(drawn.cells[name].ports) <= len(meant.cells[name].ports)
            if (found := _compare(drawn, meant, (name, name), () if is_whole else None)).lines:
                lowest.append(found)
                stopped.add(name)
    return [*lowest, whole]
