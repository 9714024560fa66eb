"""Sort a circuit's devices into tiles: which are matched, and which share a well or a bank."""

import functools
import re
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple

from neuro130.layout.analog.arrays import dummy_size, matched_strips, plain_strips
from neuro130.layout.analog.capacitor_arrays import DUMMY, FOOT_ROWS, array_shapes, dummy_side
from neuro130.layout.analog.halves import Drawable, Mirror, nm
from neuro130.layout.analog.plan import Plan, first_match, matches
from neuro130.layout.analog.resistor_banks import bank_shapes
from neuro130.layout.analog.tile import Floor, Shape, Tile
from neuro130.layout.analog.wells import Item, well_shapes
from neuro130.layout.devices import fet as fets
from neuro130.pdk_sky130.circuit import Capacitor, Fet, Resistor
from neuro130.pdk_sky130.errors import InputError

_MIRROR_LENGTH_UM = 1.0  # shorter transistors on one gate are switches
_PAIR_AREA_UM2 = 4.0
_OWN_RING_NODES = 700
# With only met2 above them, wells need this many grid nodes for each strap.
_COVERED_NODES_PER_STRAP = 18
_FEW_STRAPS = 8


class Room(NamedTuple):
    """The rows that tiles may take, and the tracks to leave between devices for wires."""

    device_rows: int
    capacitor_rows: int
    spare: int
    stacking: bool


def assign_groups(devices: Sequence[Drawable], plan: Plan) -> dict[str, int]:
    """Each device's group: that of the plan, or else the one with which it shares most nets."""
    found = {device.name: first_match(device.name, plan.groups) for device in devices}
    groups = {name: group for name, group in found.items() if group is not None}
    users = defaultdict(list)
    for device in devices:
        for net in dict.fromkeys(device.nets):
            if net not in (plan.supply, plan.substrate):
                users[net].append(device.name)
    while True:
        joined = {}
        for device in devices:
            if device.name in groups:
                continue
            votes: dict[int, float] = defaultdict(float)
            for net in device.nets:
                for name in users[net]:
                    if name in groups:
                        votes[groups[name]] += 1 / len(users[net]) ** 2
            if votes:
                joined[device.name] = max(votes, key=votes.__getitem__)
        if not joined:
            return {device.name: groups.get(device.name, len(plan.groups)) for device in devices}
        groups |= joined


class Tiling:
    def __init__(self, devices: Sequence[Drawable], mirror: Mirror, plan: Plan) -> None:
        self.mirror, self.plan = mirror, plan
        self.devices = [device for device in devices if mirror.leads(device)]
        self.groups = assign_groups(devices, plan)

    def tiles(self, room: Room) -> list[Tile]:
        """From left to right by group."""
        tiles = [*self._wells(room), *self._banks(room), *self._arrays(room)]
        return sorted(tiles, key=lambda tile: tile.group)

    def _tile(
        self,
        devices: Sequence[Drawable],
        shapes: tuple[Shape, ...],
        floors: tuple[Floor, ...],
        *,
        matched: bool,
    ) -> Tile:
        first = devices[0]
        if not shapes:
            raise InputError(f"{first.name} does not fit in a block {self.plan.height_um} µm tall")
        nets = tuple(dict.fromkeys(net for device in devices for net in device.nets))
        group = Counter(self.groups[device.name] for device in devices).most_common(1)[0][0]
        return Tile(first.name, group, nets, shapes, floors, isinstance(first, Capacitor), matched)

    def _is_sensitive(self, net: str) -> bool:
        return matches(net, self.plan.sensitive)

    def _is_shaded(self, *nets: str) -> bool:
        images = map(self.mirror, nets)
        return any(matches(net, self.plan.shaded) for net in (*nets, *images))

    def _floors(self, devices: Sequence[Drawable], *, crowded: bool = False) -> tuple[Floor, ...]:
        exposed = any(self._is_sensitive(net) for device in devices for net in device.nets)
        shunned = Floor.SWINGING_PLATES if exposed else Floor.SENSITIVE_PLATES
        return Floor.DEVICES, shunned, *[Floor.PLATES] * crowded

    def _matching(self, fet: Fet, mirrors: Counter[Hashable]) -> Hashable | None:
        """What the transistors of one interleaved array have in common."""
        twin = self.mirror.twin(fet)
        if twin and twin.b != fet.b:
            return None
        unit = fet.model, fet.w_um, fet.l_um, fet.b
        if (named := first_match(fet.name, self.plan.matched)) is not None:
            return unit, named
        if fet.l_um >= _MIRROR_LENGTH_UM and mirrors[_mirror_of(fet)] > 1:
            return _mirror_of(fet)
        is_large = fet.fingers > 1 and fet.w_um * fet.l_um * fet.fingers >= _PAIR_AREA_UM2
        return fet.name if twin and twin.s == fet.s and is_large else None

    def _by_array(self) -> dict[Hashable, list[Fet]]:
        """The transistors of each interleaved array, and under None all the others."""
        transistors = [device for device in self.devices if isinstance(device, Fet)]
        mirrors = Counter(map(_mirror_of, transistors))
        arrays = defaultdict(list)
        for fet in transistors:
            arrays[self._matching(fet, mirrors)].append(fet)
        return arrays

    def _capacitors(self) -> dict[tuple[bool, Hashable], list[Capacitor]]:
        """Those of each array, whose key first says whether it is matched."""
        arrays: dict[tuple[bool, Hashable], list[Capacitor]] = defaultdict(list)
        for capacitor in self.devices:
            if isinstance(capacitor, Capacitor):
                named = first_match(capacitor.name, self.plan.matched)
                key = capacitor.name if named is None else (named, capacitor.side_um)
                arrays[named is not None, key].append(capacitor)
        return arrays

    def matched_sets(self) -> Iterator[Sequence[Fet | Capacitor]]:
        """The devices of each matched array, in both halves."""
        for key, transistors in self._by_array().items():
            if key is not None:
                yield [*transistors, *filter(None, map(self.mirror.twin, transistors))]
        for (matched, _), capacitors in self._capacitors().items():
            if matched:
                yield [*capacitors, *filter(None, map(self.mirror.twin, capacitors))]

    def _items(self) -> Iterator[tuple[list[Fet], Item]]:
        arrays = self._by_array()
        for fet in arrays.pop(None, ()):
            (share,) = self.mirror.shares(fet, interleaved=False)
            inside = self._is_sensitive(fet.s) and not self._is_sensitive(fet.d)
            fold = functools.partial(plain_strips, share, source_inside=inside)
            yield [fet], Item(fold, matched=False)
        # netgen cannot pair up parallel transistors of several sizes, so on each net the dummies
        # of one model have one size: that of the largest array.
        sizes: dict[tuple[str, str, str], tuple[int, int]] = {}
        for members in sorted(arrays.values(), key=_gate_area, reverse=True):
            first, size = members[0], dummy_size(members[0])
            taken = {
                net
                for fet in members
                for net in (fet.d, fet.s, self.mirror(fet.d), self.mirror(fet.s))
                if sizes.setdefault((first.model, first.b, net), size) != size
            }
            families = [self.mirror.shares(fet, interleaved=True) for fet in members]
            yield members, Item(functools.partial(matched_strips, families, taken), matched=True)

    def _wells(self, room: Room) -> Iterator[Tile]:
        wells = defaultdict(list)
        for members, item in self._items():
            fet = members[0]
            kind = fets.doping(fet.model), fets.is_thick_oxide(fet.model), fet.b
            place = fet.name if item.area >= _OWN_RING_NODES else self.groups[fet.name]
            ends = (net for member in members for net in (member.d, member.s))
            needs_lid = self._is_shaded(*ends) and not self._is_shaded(fet.b)
            lidded = item.under_lid(self.plan.substrate) if needs_lid else item
            wells[kind, place].append((members, lidded))
        for contents in wells.values():
            members = [fet for fets_of_item, _ in contents for fet in fets_of_item]
            items = [item for _, item in contents]
            straps = sum(item.straps for item in items)
            area = sum(item.area for item in items)
            crowded = straps > _FEW_STRAPS and area < straps * _COVERED_NODES_PER_STRAP
            spare = room.spare + crowded
            roof = self.plan.substrate if self._is_shaded(members[0].b) else None
            shapes = well_shapes(_stem("well", members[0]), items, room.device_rows, spare, roof)
            floors = self._floors(members, crowded=crowded or bool(roof))
            yield self._tile(members, shapes, floors, matched=any(item.matched for item in items))

    def _banks(self, room: Room) -> Iterator[Tile]:
        banks = defaultdict(list)
        for resistor in self.devices:
            if isinstance(resistor, Resistor):
                named = first_match(resistor.name, self.plan.matched)
                place = self.groups[resistor.name] if named is None else self.plan.matched[named]
                banks[resistor.model, resistor.w_um, resistor.l_um, place].append(resistor)
        models = set()
        for members in banks.values():
            # As with transistors, netgen needs the dummies of one model to have one size.
            first, bare = members[0], members[0].model in models
            models.add(first.model)
            segments = [s for resistor in members for s in self.mirror.segments(resistor)]
            shapes = bank_shapes(
                _stem("bank", first), first, segments, room.device_rows, bare_dummies=bare
            )
            yield self._tile(members, shapes, self._floors(members), matched=False)

    def _arrays(self, room: Room) -> Iterator[Tile]:
        arrays = self._capacitors()
        bordered = [c for (matched, _), members in arrays.items() if matched for c in members]
        # The dummies at a column's foot are the smallest, and on its outer plate.
        is_grounded = any(capacitor.outer == self.plan.substrate for capacitor in bordered)
        dummy = DUMMY if is_grounded else dummy_side({nm(c.side_um) for c in bordered})
        for (matched, _), members in arrays.items():
            first = members[0]
            families = [self.mirror.shares(member, interleaved=matched) for member in members]
            ground = self.plan.substrate if matched else None
            shapes = array_shapes(
                _stem("array", first), families, room.capacitor_rows, ground, dummy
            )
            if self.plan.shaded:  # a terminal must not land on a lid
                shapes = tuple(s._replace(channel=max(s.channel, FOOT_ROWS)) for s in shapes)
            stacks = room.stacking and all(matches(m.name, self.plan.stacked) for m in members)
            # The roof is a capacitor's outer plate. A small one in a matched array hardly counts.
            roof = max(members, key=lambda member: member.units).outer
            kind = Floor.SENSITIVE_PLATES if self._is_sensitive(roof) else Floor.SWINGING_PLATES
            floors = (
                Floor.PLATES,
                *[kind] * (roof != self.plan.substrate),
                *[Floor.DEVICES] * (not stacks),
            )
            yield self._tile(members, shapes, floors, matched=matched)


def _gate_area(members: Sequence[Fet]) -> float:
    return sum(fet.w_um * fet.l_um * fet.fingers for fet in members)


def _mirror_of(fet: Fet) -> Hashable:
    return fet.model, fet.w_um, fet.l_um, fet.b, fet.g, fet.s


def _stem(kind: str, first: Drawable) -> str:
    return f"{kind}_{re.sub(r'[^a-z0-9_]', '', first.name.lower())[:24]}"
