"""Resistors with equal strips, folded side by side between dummies inside a guard ring."""

from dataclasses import replace

from neuro130.layout.analog.halves import Segment, nm
from neuro130.layout.analog.tile import Drawing, Half, Shape, best_shapes
from neuro130.layout.devices.guard_ring import SPARSE_PITCH, draw_taps
from neuro130.layout.devices.resistor import draw_head_vias, draw_resistor, draw_resistor_implants
from neuro130.layout.devices.sketch import Rect, Sketch
from neuro130.layout.devices.tracks import PITCH, WIRE, Span, Terminal, tap_terminal, tracks
from neuro130.pdk_sky130.circuit import Resistor
from neuro130.pdk_sky130.process import layers, rules

_MARGIN = 1
_RING_TO_POLY = 2  # pitches


class _Bank:
    """Stacks of strips, `height` to a stack, with a dummy below and above each."""

    def __init__(
        self, name: str, unit: Resistor, segments: list[Segment], bare_dummies: bool, height: int
    ) -> None:
        self.name, self.unit, self.bare_dummies = name, unit, bare_dummies
        self.stacks = [segments[at : at + height] for at in range(0, len(segments), height)]
        self.width, self.length = nm(self.unit.w_um), nm(self.unit.l_um)
        self.step = tracks(self.width + rules.RESISTOR_TO_RESISTOR)
        self.edge = _RING_TO_POLY + self.step // 2
        self.stack_columns = tracks(self.length + 2 * rules.RESISTOR_HEAD) + 2 * _RING_TO_POLY
        top = 2 * self.edge + (height + 1) * self.step
        self.whole = Span(1, 0, 0, len(self.stacks) * self.stack_columns, top)
        self.whole = self.whole.moved(_MARGIN, _MARGIN)

    def shape(self) -> Shape:
        return Shape(self.whole.right + 1 + _MARGIN, self.whole.top + 1 + _MARGIN, self.draw)

    def draw(self) -> Drawing:
        has_image = any(segment.image_start for stack in self.stacks for segment in stack)
        lower = self._half(is_image=True) if has_image else None
        # Met1 keeps off the strips, whose resistance it would change, but may pass their heads.
        whole, head = self.whole, _RING_TO_POLY + tracks(rules.RESISTOR_HEAD)
        bodies = [
            whole._replace(left=post + head, right=post + self.stack_columns - head - 1)
            for post in range(whole.left, whole.right, self.stack_columns)
        ]
        blocked = tuple(body for body in bodies if body.left <= body.right)
        avoided = tuple(body._replace(metal=metal) for body in blocked for metal in (2, 3))
        return Drawing(self._half(is_image=False), lower, blocked, avoided)

    def _half(self, *, is_image: bool) -> Half:
        whole, bulk = self.whole, self.unit.bulk
        posts = range(whole.left, whole.right + 1, self.stack_columns)
        taps = [whole._replace(left=column, right=column) for column in posts]
        taps += [
            Span(1, column, row, column + self.stack_columns, row)
            for column in posts[:-1]
            for row in (whole.bottom, whole.top)
        ]
        sketch = Sketch()
        draw_taps(sketch, (tap.rect for tap in taps), "p", SPARSE_PITCH)
        terminals = [tap_terminal(bulk, taps)]
        dummies: list[Resistor] = []
        for post, stack in zip(posts, self.stacks, strict=False):
            if not is_image or any(segment.image_start for segment in stack):
                terminals += self._draw_stack(sketch, post, stack, is_image=is_image)
                dummies += [replace(self.unit, name="", a=bulk, b=bulk, segments=1)] * 2
        return Half(
            sketch.cell(self.name), tuple(terminals), () if self.bare_dummies else tuple(dummies)
        )

    def _draw_stack(
        self, sketch: Sketch, post: int, stack: list[Segment], *, is_image: bool
    ) -> list[Terminal]:
        left = (post + _RING_TO_POLY) * PITCH + rules.RESISTOR_HEAD
        rows = [self.whole.bottom + self.edge + i * self.step for i in range(len(stack) + 2)]
        half = self.width // 2
        bodies = [Rect(left, r * PITCH - half, left + self.length, r * PITCH + half) for r in rows]
        poly = bodies[0]._replace(top=bodies[-1].top).grown(rules.RESISTOR_HEAD, 0)
        draw_resistor_implants(sketch, self.unit.model, poly)
        for body, ring in ((bodies[0], self.whole.bottom), (bodies[-1], self.whole.top)):
            if self.bare_dummies:
                sketch.add(layers.POLY, body.grown(rules.RESISTOR_HEAD, 0))
                continue
            for head in draw_resistor(sketch, body):
                ends = min(head.bottom, ring * PITCH), max(head.top, ring * PITCH)
                sketch.add(layers.LI, head._replace(bottom=ends[0], top=ends[1]))

        terminals = []
        for index, segment in enumerate(stack):
            if is_image and not segment.image_start:
                # Bare poly keeps its place, so that its neighbours are etched as the others are.
                sketch.add(layers.POLY, bodies[index + 1].grown(rules.RESISTOR_HEAD, 0))
                continue
            heads, row = draw_resistor(sketch, bodies[index + 1]), rows[index + 1]
            # The chain snakes: it enters even strips on the left and odd ones on the right.
            for (own, image), head, neighbour in (
                ((segment.start, segment.image_start), heads[index % 2], index - 1),
                ((segment.end, segment.end), heads[1 - index % 2], index + 1),
            ):
                if not 0 <= neighbour < len(stack) or stack[neighbour].chain != segment.chain:
                    terminals += _draw_end(sketch, head, row, own, image or own, is_image=is_image)
                elif neighbour > index:
                    sketch.add(layers.LI, head._replace(top=bodies[index + 2].top))
        return terminals


def _draw_end(
    sketch: Sketch, head: Rect, row: int, own: str, image: str, *, is_image: bool
) -> list[Terminal]:
    """Where the two halves end on different nets, each has a pad and contacts only its own."""
    first = tracks(head.left + WIRE // 2)
    if own == image:
        pads = [Terminal(own, (Span(1, first, row, first + 1, row),))]
    else:
        pads = [
            Terminal(net, (Span(1, x, row, x, row),)) for x, net in enumerate((own, image), first)
        ]
        pads = pads[is_image:]
    sketch.add(layers.MET1, *(pad.spans[0].rect for pad in pads))
    draw_head_vias(sketch, head, pads[0].spans[0].rect)
    return pads


def bank_shape(
    name: str, unit: Resistor, segments: list[Segment], height: int, *, bare_dummies: bool
) -> Shape:
    """Bare dummies are strips of poly with no contacts, and are not devices."""
    return _Bank(name, unit, segments, bare_dummies, height).shape()


def bank_shapes(
    name: str, unit: Resistor, segments: list[Segment], most_rows: int, *, bare_dummies: bool
) -> tuple[Shape, ...]:
    count = len(segments)
    heights = sorted({-(-count // stacks) for stacks in range(1, count + 1)})
    shapes = (bank_shape(name, unit, segments, n, bare_dummies=bare_dummies) for n in heights)
    return best_shapes(shapes, most_rows)
