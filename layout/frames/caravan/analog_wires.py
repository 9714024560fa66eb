"""The electrodes' wires: all of one length, between a grounded floor and a grounded lid.

Rows are met3 and columns met4, on one grid. No two nets share a track, so any pinout routes.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import count, pairwise
from typing import NamedTuple

from neuro130.analog.access.leakage_monitor import MONITOR_PADS
from neuro130.analog.driven_ground import SENSE
from neuro130.layout.block import Block
from neuro130.layout.chip.floorplan import Core
from neuro130.layout.devices.sketch import Sketch
from neuro130.layout.devices.via import join
from neuro130.layout.frames.caravan.edges import RINGS, Spot
from neuro130.layout.frames.caravan.framed import SHIELD, Shapes
from neuro130.layout.frames.caravan.pinout import ANALOG_PINS, REFERENCE
from neuro130.layout.frames.caravan.protection import EXIT_NM
from neuro130.layout.rect import Rect
from neuro130.pdk_sky130.caravan_frame import WrapperOutline
from neuro130.pdk_sky130.errors import InputError
from neuro130.pdk_sky130.process import layers
from neuro130.pdk_sky130.process.rules import snap

TRACK = 10_000
_WIDTHS = {3: 1000, 4: 1500}  # by metal, for the same capacitance a micron within the shield
_REFERENCE_WIRE, _SHIELD_PAST = 3000, 3500
_FIRST_COLUMN, _FIRST_ROW = 180_000, 140_000  # from the sides and from the top, past the rim
_CORNER_NM, _FOOT_NM = 180_000, 80_000
_MOST_FOLD_NM, _LEAST_FOLD_NM = 800_000, 100_000
# Left of the core: where the folds end, where a wire steps to its pin, and the reference's column.
_FOLD_END, _STEP, _SPINE = 5 * TRACK, 4 * TRACK, 2 * TRACK
_FIRST_SIDE_STEP, _SIDE_STEP_PITCH = 7500, 2500  # of the other analog pins, within one shield
_MONITOR_ROOM_NM, _MONITOR_GAP_NM = 400_000, 8 * TRACK

Point = tuple[int, int]


class Leg(NamedTuple):
    start: Point
    end: Point
    metal: int

    @property
    def length(self) -> int:
        return abs(self.end[0] - self.start[0]) + abs(self.end[1] - self.start[1])

    def rect(self, width: int) -> Rect:
        (left, right), (bottom, top) = map(sorted, zip(self.start, self.end, strict=True))
        return Rect(left, bottom, right, top).grown(width // 2)


def _legs(points: Sequence[Point], upright: int) -> list[Leg]:
    return [Leg(a, b, upright if a[0] == b[0] else 3) for a, b in pairwise(points) if a != b]


def on_track(spot: Spot) -> Spot:
    """Where a pad's protection lies: on the grid, and clear of the two top corners."""
    frame = spot.frame
    low, high = (_CORNER_NM, frame.width_nm) if spot.side == "top" else (0, frame.height_nm)
    return spot._replace(along=snap(min(max(spot.along, low), high - _CORNER_NM), TRACK))


class _Tracks:
    def __init__(self, taken: Iterable[int]) -> None:
        self._taken = set(taken)

    def take(self, first: int, direction: int) -> int:
        track = next(t for t in count(first, direction * TRACK) if t not in self._taken)
        self._taken.add(track)
        return track


class Approaches:
    """Each wire from its protection to a lane of its own on the left, and the room that is left.

    `spots` has the protection of each electrode, in the channels' order, and of each other pin.
    """

    def __init__(self, frame: WrapperOutline, spots: Mapping[str, Spot]) -> None:
        self._spots = spots
        self._rows = _Tracks(spot.along for spot in spots.values() if spot.side != "top")
        columns = _Tracks(spot.along for spot in spots.values() if spot.side == "top")
        self._lanes = {signal: columns.take(_FIRST_COLUMN, 1) for signal in spots}
        right, top = frame.width_nm - _FIRST_COLUMN, frame.height_nm - _FIRST_ROW
        self._approaches = {}
        for signal, spot in spots.items():
            points = [spot.point(EXIT_NM)]
            if spot.side == "top":
                points.append(spot.point(EXIT_NM + TRACK))
            elif spot.side == "right":
                right = columns.take(right, -1)
                points.append((right, spot.along))
            if spot.side != "left":
                top = self._rows.take(top, -1)
                points.append((points[-1][0], top))
            self._approaches[signal] = [*points, (self._lanes[signal], points[-1][1])]

        self._folds_from = max(self._lanes.values()) + 2 * TRACK
        beside = _MONITOR_ROOM_NM if spots.keys() & MONITOR_PADS else _LEAST_FOLD_NM
        self.room = Rect(self._folds_from + beside, _FOOT_NM, right - TRACK, top - TRACK)


class AnalogWires(Approaches):
    """The leakage `monitor` lies left of the core, below all the wires that go there."""

    def __init__(
        self,
        frame: WrapperOutline,
        core: Core,
        spots: Mapping[str, Spot],
        monitor: Block | None = None,
    ) -> None:
        super().__init__(frame, spots)
        room, folds_from = self.room, self._folds_from
        if core.width_nm > room.width or core.height_nm > room.height:
            raise InputError(
                f"the core is {core.width_nm / 1000:.0f} x {core.height_nm / 1000:.0f} µm, and with"
                f" this pinout the frame holds {room.width // 1000} x {room.height // 1000} µm:"
                " take fewer channels or a smaller amplifier, or set spare pins to none"
            )
        x = min(folds_from + _MOST_FOLD_NM, room.right - core.width_nm) // TRACK * TRACK
        y = room.bottom + (room.height - core.height_nm) // 2 // TRACK * TRACK
        self.core_at = x, y
        self._deepest_fold = x - _FOLD_END - folds_from
        self._pins = {t.port: t.rect.moved(x, y) for t in core.terminals}
        self._channels = [signal for signal in spots if signal not in (REFERENCE, *ANALOG_PINS)]
        self._most_folds = (core.channel_pitch_nm // TRACK - 3) // 2
        self.paths = self._matched_paths() | {REFERENCE: self._reference_path()}
        row = self._add_side_paths([pin for pin in spots if pin in self._pins], x)
        self.monitor_at = None
        if monitor:
            left = (x - _MONITOR_GAP_NM - monitor.width_nm) // TRACK * TRACK
            bottom = row - 2 * TRACK - monitor.height_nm
            if left < folds_from or bottom < _FOOT_NM:
                raise InputError("the leakage monitor does not fit: set its two pins to none")
            self.monitor_at = left, bottom
            own = [pin for pin in monitor.pins if pin.port in spots]
            for port, _, y_nm, width_nm in own:
                self._pins[port] = Rect.around(left, bottom + y_nm, 0, width_nm)
            self._add_side_paths([pin.port for pin in own], left)

    def _add_side_paths(self, signals: Sequence[str], edge: int) -> int:
        """To pins that lie close together on a left edge. Returns the lowest row in use."""
        row = self.paths[REFERENCE][-1].start[1]
        for index, signal in enumerate(signals):
            row = self._rows.take(snap(min(map(self._pin_y, signals)), TRACK) - TRACK, -1)
            step = edge - _FIRST_SIDE_STEP - index * _SIDE_STEP_PITCH
            points = [(self._lanes[signal], row), (step, row), (step, self._pin_y(signal))]
            self.paths[signal] = self._approach(signal, row) + _legs(points, 4)
        return min(row, self.paths[REFERENCE][-1].start[1])

    def _pin_y(self, port: str) -> int:
        return (self._pins[port].bottom + self._pins[port].top) // 2

    def _approach(self, signal: str, row: int) -> list[Leg]:
        points = [*self._approaches[signal], (self._lanes[signal], row)]
        # At the top edge the wire leaves its protection on met3, as it does at the sides.
        first = int(self._spots[signal].side == "top")
        return _legs(points[: first + 1], 3) + _legs(points[first:], 4)

    def _channel_path(self, index: int, row: int, depths: Sequence[int]) -> list[Leg]:
        signal, x, y = self._channels[index], self.core_at[0], self._pin_y(f"in_p[{index}]")
        end = x - _FOLD_END
        points = [(self._lanes[signal], row)]
        for fold, depth in enumerate(depths):
            low = row + 2 * fold * TRACK
            points += [(end, low), (end, low + TRACK)]
            points += [(end - depth, low + TRACK), (end - depth, low + 2 * TRACK)]
        points += [(x - _STEP, points[-1][1]), (x - _STEP, y), (x - TRACK, y)]
        return self._approach(signal, row) + _legs(points, 3)

    def _matched_paths(self) -> dict[str, list[Leg]]:
        """Every wire gets the same number of folds, each as deep as that wire needs."""
        indices = range(len(self._channels))
        below = self._most_folds * TRACK
        rows = [self._rows.take(snap(self._pin_y(f"in_p[{k}]") - below, TRACK), 1) for k in indices]
        for folds in range(self._most_folds + 1):
            shallow = [self._channel_path(k, rows[k], [TRACK] * folds) for k in indices]
            lengths = [sum(leg.length for leg in path) for path in shallow]
            if max(lengths) - min(lengths) <= 2 * folds * (self._deepest_fold - TRACK):
                break
        paths = {}
        for k, signal in enumerate(self._channels):
            tracks = round((max(lengths) - lengths[k]) / (2 * TRACK))
            shares = (1 + (tracks + fold) // folds for fold in range(folds))
            depths = [min(share * TRACK, self._deepest_fold) for share in shares]
            paths[signal] = self._channel_path(k, rows[k], depths)
        return paths

    def _reference_path(self) -> list[Leg]:
        spine = self.core_at[0] - _SPINE
        lowest, highest = (self._pin_y(f"in_n[{k}]") for k in (0, len(self._channels) - 1))
        row = snap(lowest, TRACK) - (self._most_folds + 2) * TRACK
        if SENSE in self._pins:
            row = min(row, snap(self._pin_y(SENSE), TRACK) - TRACK)
        row = self._rows.take(row, -1)
        points = [(self._lanes[REFERENCE], row), (spine, row), (spine, highest)]
        return self._approach(REFERENCE, row) + _legs(points, 4)

    def _shields(self) -> Iterator[Rect]:
        """The outline that the floor and the lid share. Beside the core it is one sheet."""
        for leg in (leg for path in self.paths.values() for leg in path):
            start, end = ((snap(x, TRACK), snap(y, TRACK)) for x, y in (leg.start, leg.end))
            yield Leg(start, end, leg.metal).rect(2 * _SHIELD_PAST)
        x, (_, low) = self.core_at[0], self.paths[REFERENCE][-1].start
        high = max(leg.end[1] for leg in self.paths[self._channels[-1]][-3:])
        yield Rect(x - _STEP, low, x - TRACK, snap(high, TRACK) + TRACK).grown(_SHIELD_PAST)

    def draw(self, sketch: Sketch) -> dict[str, Shapes]:
        shapes: dict[str, Shapes] = {}
        for signal, path in self.paths.items():
            widths = dict.fromkeys(_WIDTHS, _REFERENCE_WIRE) if signal == REFERENCE else _WIDTHS
            shapes[signal] = [
                (layers.METALS[leg.metal], leg.rect(widths[leg.metal])) for leg in path
            ]
            for before, after in pairwise(path):
                if before.metal != after.metal:
                    join(sketch, Rect.around(*after.start, widths[3], widths[3]), 3, 4)

        def tap(signal: str, port: str, width: int) -> None:
            """From the upright in which a wire ends to a pin."""
            via = Rect.around(self.paths[signal][-1].end[0], self._pin_y(port), width, _WIDTHS[3])
            join(sketch, via, 3, 4)
            shapes[signal].append((layers.MET3, self._pins[port]._replace(left=via.left)))

        x = self.core_at[0]
        for k, signal in enumerate(self._channels):
            shapes[signal].append((layers.MET3, self._pins[f"in_p[{k}]"]._replace(left=x - TRACK)))
            tap(REFERENCE, f"in_n[{k}]", _REFERENCE_WIRE)
        if SENSE in self._pins:
            tap(REFERENCE, SENSE, _REFERENCE_WIRE)
        for signal in (signal for signal in self.paths if signal in ANALOG_PINS):
            tap(signal, signal, _WIDTHS[3])
        outline = list(self._shields())
        # The lid starts on the ground ring, and the floor on each protection's ground strap.
        lids = [s.bar(RINGS["vssa"][0], EXIT_NM, 2 * _SHIELD_PAST) for s in self._spots.values()]
        shapes[SHIELD] = [(layers.MET2, rect) for rect in outline]
        shapes[SHIELD] += [(layers.MET5, rect) for rect in (*outline, *lids)]
        for layer, rect in (shape for each in shapes.values() for shape in each):
            sketch.add(layer, rect)
        return shapes
