"""Rows of transistor fingers between two supply rails.

Diffusions and gates reach horizontal met1 straps on li, which passes under the straps of other
nets. Whatever is on the bulk net runs straight to a rail.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from neuro130.layout.devices.guard_ring import IMPLANTS, TAP_WIDTH, Doping
from neuro130.layout.devices.sketch import Rect, Sketch
from neuro130.layout.devices.tracks import PITCH, WIRE, Span, Terminal, tracks
from neuro130.layout.devices.via import cuts
from neuro130.pdk_sky130.circuit import FetModel
from neuro130.pdk_sky130.process import layers, rules

_CONTACT = rules.VIAS[layers.LICON]
_CUT = _CONTACT.size
# Contacts are most of what checkers read. Wider fingers take every second, and every fourth
# where the gate is so long that the channel's resistance hides theirs.
_SPARSE_FROM, _SPARSEST_FROM = 3000, 6000
LID_MARGIN = 500  # past a shaded junction, for light that comes in at a slant
_LI_END = _CONTACT.enclosure_above.ends
_DIFFUSION = _CUT + 2 * rules.DIFF_PAST_LICON.ends
_GATE_HEAD = _CUT + 2 * _CONTACT.enclosure_below.sides
_LEAST_PITCH = _GATE_HEAD + rules.WIRES[layers.POLY].space
_LONG_GATE = 500  # li fits over it, between the contacts of its source and drain
_FIELD_GAP = _DIFFUSION + rules.POLY_TO_DIFF + rules.GRID
FIELD = ""  # stands for the diffusions of a dummy gate that has none
_DIFF_TO_GATE_CONTACT = 290  # leaves li's space between a gate's contact and a diffusion's
_GATE_CONTACT_TO_RAIL = _LI_END + rules.WIRES[layers.LI].space + TAP_WIDTH // 2


class Finger(NamedTuple):
    """One gate, with the nets of the diffusion on each side."""

    left: str
    gate: str
    right: str
    length: int
    is_dummy: bool = False


class Strap(NamedTuple):
    """A net's met1, from and to nm along the strip. None stands for the end of the seat."""

    net: str
    row: int
    start: int | None
    end: int | None


def _share_rows(contacts: dict[str, list[int]]) -> list[Strap]:
    """Give each net a row from 0 up, with nets whose contacts lie apart on the same one."""
    straps: list[Strap] = []
    last: dict[int, int] = {}  # the latest strap of each row
    for net in sorted(contacts, key=lambda net: min(contacts[net])):
        first = min(contacts[net])
        ends = {row: max(contacts[straps[index].net]) for row, index in last.items()}
        row = next((row for row, end in ends.items() if end + 2 * PITCH <= first), len(last))
        boundary = (ends[row] + first) // 2 if row in ends else None
        if row in ends:
            straps[last[row]] = straps[last[row]]._replace(end=boundary)
        last[row] = len(straps)
        straps.append(Strap(net, row, boundary, None))
    return straps


def _own_rows(contacts: dict[str, list[int]]) -> list[Strap]:
    """Each runs to both ends of the seat, where a wire can reach it beside a lid."""
    return [Strap(net, row, None, None) for row, net in enumerate(contacts)]


def _depth(straps: Iterable[Strap]) -> int:
    return max((strap.row + 1 for strap in straps), default=0)


def doping(model: str) -> Doping:
    return "n" if model.startswith("n") else "p"


def is_thick_oxide(model: str) -> bool:
    return "g5v0" in model


def least_length(model: str) -> int:
    if is_thick_oxide(model):
        return rules.GATE_LENGTH_5V
    return rules.GATE_LENGTH_PMOS_LVT if model == "pfet_01v8_lvt" else rules.GATE_LENGTH


@dataclass(frozen=True)
class Strip:
    """Fingers side by side. Neighbours share a diffusion where their nets agree.

    `image` is what stands in each finger's place in the block's other half, if anything does.
    """

    model: FetModel
    width: int
    bulk: str
    fingers: tuple[Finger, ...]
    image: tuple[Finger | None, ...]
    has_bare_dummies: bool = False  # its array does: so all gates keep as far apart as those must
    lid: str | None = None  # the net of the met2 that keeps light off it

    @cached_property
    def gate_lefts(self) -> tuple[int, ...]:
        """Where each gate begins, from the left end of the diffusion."""
        lefts = [_DIFFUSION]
        for before, after in zip(self.fingers, self.fingers[1:], strict=False):
            if before.right == after.left and not self.has_bare_dummies:
                gap = max(_DIFFUSION, _LEAST_PITCH - min(before.length, after.length))
            elif before.right == after.left or FIELD in (before.right, after.left):
                gap = _FIELD_GAP
            else:
                gap = 2 * _DIFFUSION + rules.DIFF_SPACE_5V
            lefts.append(lefts[-1] + before.length + gap)
        return tuple(lefts)

    @cached_property
    def length(self) -> int:
        return self.gate_lefts[-1] + self.fingers[-1].length + _DIFFUSION

    @cached_property
    def is_long(self) -> bool:
        return min(finger.length for finger in self.fingers) >= _LONG_GATE

    @cached_property
    def _unplaced_straps(self) -> tuple[list[Strap], list[Strap]]:
        """Those of the diffusions and of the gates. Long gates share with their own diffusions."""
        diffusions, gates = defaultdict(list), defaultdict(list)
        for x, finger in zip(self.gate_lefts, self.fingers, strict=True):
            gates[finger.gate].append(x + finger.length // 2)
            diffusions[finger.left].append(x - _DIFFUSION)
            diffusions[finger.right].append(x + finger.length + _DIFFUSION)
        for contacts in (diffusions, gates):
            contacts.pop(self.bulk, None)
            contacts.pop(FIELD, None)
        for net in gates if self.is_long else ():
            gates[net] += diffusions.pop(net, [])
        rows = _own_rows if self.lid else _share_rows
        return rows(diffusions), rows(gates)

    @cached_property
    def diffusion_top(self) -> int:
        space = rules.DIFF_SPACE_5V + 15 if is_thick_oxide(self.model) else rules.DIFF_SPACE
        straps = 0 if self.is_long else _depth(self._unplaced_straps[0])
        return max(TAP_WIDTH // 2 + space + self.width, straps * PITCH + _CUT // 2)

    @cached_property
    def rows(self) -> int:
        """Pitches from the rail below to the rail above."""
        diffusions, gates = map(_depth, self._unplaced_straps)
        contact = self.diffusion_top + _DIFF_TO_GATE_CONTACT
        first_gate = diffusions + 1 if self.is_long else tracks(contact + _CUT // 2 - _LI_END)
        return max(tracks(contact + _CUT + _GATE_CONTACT_TO_RAIL), first_gate + gates)

    @cached_property
    def gate_straps(self) -> dict[str, Strap]:
        return {s.net: s._replace(row=self.rows - 1 - s.row) for s in self._unplaced_straps[1]}

    @cached_property
    def diffusion_straps(self) -> dict[str, Strap]:
        own = {s.net: s._replace(row=s.row + 1) for s in self._unplaced_straps[0]}
        return self.gate_straps | own if self.is_long else own

    @cached_property
    def straps(self) -> tuple[Strap, ...]:
        return tuple(dict.fromkeys((*self.diffusion_straps.values(), *self.gate_straps.values())))

    @cached_property
    def columns(self) -> int:
        """Grid columns: enough to keep implants apart, and for a wire to leave each strap."""
        if is_thick_oxide(self.model):
            apart = 2 * rules.HVI_PAST_DIFF + rules.HVI_SPACE
        else:
            apart = 2 * rules.THRESHOLD_PAST_GATE + rules.IMPLANT_SPACE
        if self.lid:
            return self.lid_columns + 2 * max(1, -(-len(self.straps) // 2))
        return max(tracks(self.length + apart + 10), len(self.straps))

    @cached_property
    def lid_columns(self) -> int:
        return tracks(self.length + 2 * LID_MARGIN - WIRE) + 1


class Seat(NamedTuple):
    """A strip's place: its first column, the columns it is centred in, and its two rails."""

    column: int
    columns: int
    rail_below: int
    rail_above: int


def _left(strip: Strip, seat: Seat) -> int:
    return rules.snap(seat.column * PITCH + ((seat.columns - 1) * PITCH - strip.length) / 2)


def _span(strip: Strip, seat: Seat, strap: Strap) -> Span:
    first, last = seat.column, seat.column + seat.columns - 1
    if strap.start is not None:
        first = (_left(strip, seat) + strap.start) // PITCH + 1
    if strap.end is not None:
        last = (_left(strip, seat) + strap.end) // PITCH
    row = seat.rail_below + strap.row
    return Span(1, first, row, last, row)


def terminals(strip: Strip, seat: Seat, fingers: Sequence[Finger | None]) -> Iterator[Terminal]:
    """The straps that `fingers` use: either the strip's own or their image."""
    drawn = [finger for finger in fingers if finger]
    diffused = {strip.diffusion_straps.get(net) for f in drawn for net in (f.left, f.right)}
    for strap in strip.straps:
        length = sum(f.length for f in drawn if strip.gate_straps.get(f.gate) == strap)
        if not length and strap not in diffused:
            continue
        span = _span(strip, seat, strap)
        diffusion = _DIFFUSION * (strap in diffused)
        yield Terminal(strap.net, (span,), strip.width * length, strip.width * diffusion)


def lid(strip: Strip, seat: Seat) -> Span:
    """The met2 over all of a strip's diffusion, and a margin round it."""
    left, past = _left(strip, seat), LID_MARGIN - WIRE // 2
    top = seat.rail_below + tracks(strip.diffusion_top + past)
    return Span(2, (left - past) // PITCH, seat.rail_below, tracks(left + strip.length + past), top)


def _channels(strip: Strip, seat: Seat) -> list[Rect]:
    left, top = _left(strip, seat), seat.rail_below * PITCH + strip.diffusion_top
    return [
        Rect(left + x, top - strip.width, left + x + finger.length, top)
        for x, finger in zip(strip.gate_lefts, strip.fingers, strict=True)
    ]


def draw_strip(sketch: Sketch, strip: Strip, seat: Seat, fingers: Sequence[Finger | None]) -> None:
    """Draw `fingers`, which are either the strip's own or their image, and their straps."""
    for strap in terminals(strip, seat, fingers):
        sketch.add(layers.MET1, strap.spans[0].rect)
    channels = _channels(strip, seat)
    drawn = [(index, finger) for index, finger in enumerate(fingers) if finger]
    if not drawn:
        return
    for index, finger in drawn:
        channel = channels[index]
        _draw_gate(sketch, strip, seat, finger.gate, channel)
        if finger.left == FIELD:
            continue
        left, right = channel.left - _DIFFUSION, channel.right + _DIFFUSION
        if index and strip.fingers[index - 1].right == strip.fingers[index].left:
            left = channels[index - 1].right if fingers[index - 1] else left
        following = fingers[index + 1] if index + 1 < len(fingers) else None
        if following and strip.fingers[index].right == strip.fingers[index + 1].left:
            right = channel.right
        else:
            after = channel._replace(left=channel.right, right=right)
            _draw_diffusion(sketch, strip, seat, finger.right, after)
        before = channel._replace(left=left, right=channel.left)
        _draw_diffusion(sketch, strip, seat, finger.left, before)
        sketch.add(layers.DIFF, channel._replace(left=left, right=right))
    active = channels[drawn[0][0]]._replace(right=channels[drawn[-1][0]].right)
    _draw_implants(sketch, strip.model, active.grown(_DIFFUSION, 0))


def _draw_stub(sketch: Sketch, x: int, low: int, high: int, y: int, *, via: bool) -> None:
    """Li from `low` to `high`, lengthened to reach the strap or rail at `y`."""
    cut = Rect.around(x, y, _CUT, _CUT)
    sketch.add(layers.LI, cut._replace(bottom=min(low, cut.bottom), top=max(high, cut.top)))
    if via:
        sketch.add(layers.MCON, cut)


def _draw_diffusion(sketch: Sketch, strip: Strip, seat: Seat, net: str, area: Rect) -> None:
    x = rules.snap((area.left + area.right) / 2)
    column = Rect(x, area.bottom, x, area.top).grown(_CUT // 2, -rules.DIFF_PAST_LICON.ends)
    every = 2 if area.height > _SPARSE_FROM else 1
    every = 4 if area.height > _SPARSEST_FROM and strip.is_long else every
    contacts = cuts(layers.LICON, column, _CONTACT.pitch * every)
    sketch.add(layers.LICON, *contacts)
    y = (seat.rail_below + (0 if net == strip.bulk else strip.diffusion_straps[net].row)) * PITCH
    low, high = contacts[0].bottom - _LI_END, contacts[-1].top + _LI_END
    _draw_stub(sketch, x, low, high, y, via=net != strip.bulk)
    if net != strip.bulk:
        # A strap that shares its row ends on the grid, which may be just short of its last via.
        strap = _span(strip, seat, strip.diffusion_straps[net]).rect
        cover = Rect.around(x, y, _CUT, _CUT).grown(rules.VIAS[layers.MCON].enclosure_above.sides)
        if strap.union(cover) != strap:
            sketch.add(layers.MET1, strap.union(cover))


def _draw_gate(sketch: Sketch, strip: Strip, seat: Seat, net: str, channel: Rect) -> None:
    x = rules.snap((channel.left + channel.right) / 2)
    y = channel.top + _DIFF_TO_GATE_CONTACT + _CUT // 2
    # Up to three contacts in a row, the middle one under the stub.
    offsets = (-_CONTACT.pitch, 0, _CONTACT.pitch) if channel.width > 4 * _CONTACT.pitch else (0,)
    sketch.add(layers.LICON, *(Rect.around(x + offset, y, _CUT, _CUT) for offset in offsets))
    contacts = Rect.around(x, y, _CUT + 2 * offsets[-1], _CUT)
    head = contacts.grown(*_CONTACT.enclosure_below)
    body = channel._replace(bottom=channel.bottom - rules.POLY_PAST_DIFF, top=head.top)
    sketch.add(layers.POLY, body, head)
    if len(offsets) > 1:
        sketch.add(layers.LI, contacts.grown(_LI_END))
    row = seat.rail_above if net == strip.bulk else seat.rail_below + strip.gate_straps[net].row
    low, high = contacts.bottom - _LI_END, contacts.top + _LI_END
    _draw_stub(sketch, x, low, high, row * PITCH, via=net != strip.bulk)


def _draw_implants(sketch: Sketch, model: FetModel, active: Rect) -> None:
    sketch.add(IMPLANTS[doping(model)], active.grown(rules.IMPLANT_PAST_DIFF))
    contact = active.top + _DIFF_TO_GATE_CONTACT
    opening = active._replace(bottom=contact, top=contact + _CUT)
    sketch.add(layers.NPC, opening.grown(0, rules.NPC_PAST_LICON))
    if model.endswith("lvt"):
        sketch.add(layers.LVTN, active.grown(rules.THRESHOLD_PAST_GATE))
    elif model.endswith("hvt"):
        sketch.add(layers.HVTP, active.grown(rules.THRESHOLD_PAST_GATE))
    elif is_thick_oxide(model) and doping(model) == "n":
        sketch.add(layers.HVNTM, active.grown(rules.HVI_PAST_DIFF))


def draw_well(sketch: Sketch, model: FetModel, ring: Rect) -> None:
    """The well and oxide of all the strips inside a ring, given the ring's outer edge."""
    thick = is_thick_oxide(model)
    if doping(model) == "p":
        well = ring.grown(rules.NWELL_PAST_DIFF_5V if thick else rules.NWELL_PAST_DIFF)
        sketch.add(layers.NWELL, well)
    if thick:
        past = rules.NWELL_PAST_DIFF_5V if doping(model) == "p" else rules.HVI_PAST_DIFF
        sketch.add(layers.HVI, ring.grown(past))
