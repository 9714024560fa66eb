"""The order of fingers in a row: common-centroid arrays, and plain devices.

The block's mirror image gives each device as many fingers below the axis as above it. So a row
only has to be a palindrome, and to hold as much of a `_p` device as of its `_n` twin.
"""

from collections import Counter
from collections.abc import Container, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeVar

from neuro130.layout.analog.halves import Share, nm
from neuro130.layout.devices.fet import FIELD, Finger, Strip
from neuro130.pdk_sky130.circuit import Fet

T = TypeVar("T")
_LONGEST_DUMMY = 1000


def palindrome(bundles: Sequence[tuple[T, ...]]) -> tuple[list[T], list[T], list[T]]:
    """Left, middle and right of a row in which each kind is spread evenly about the centre.

    A bundle is one unit, or a unit of each of two twins, which then alternate as ABBA.
    """
    counts = Counter(bundles)
    spread = [
        ((index + 0.5) / (count // 2), bundle)
        for bundle, count in counts.items()
        for index in range(count // 2)
    ]
    left: list[T] = []
    for turn, (_, bundle) in enumerate(sorted(spread, key=lambda entry: entry[0])):
        left += bundle[::-1] if turn % 2 else bundle
    middle = [unit for bundle, count in counts.items() if count % 2 for unit in bundle]
    return left, middle, left[::-1]


@dataclass
class _Row:
    doubles: list[tuple[Finger, ...]] = field(default_factory=list)  # two fingers on one drain
    singles: list[tuple[Finger, bool]] = field(default_factory=list)  # and if it has an image

    def __len__(self) -> int:
        return 2 * sum(map(len, self.doubles)) + len(self.singles)


def _finger(fet: Fet, *, source_inside: bool) -> Finger:
    """The left one of two fingers that share their inner diffusion."""
    finger = Finger(fet.s, fet.g, fet.d, nm(fet.l_um))
    return _flipped(finger) if source_inside else finger


def _flipped(finger: Finger) -> Finger:
    return finger._replace(left=finger.right, right=finger.left)


def _deal(families: Sequence[Sequence[Share[Fet]]], count: int) -> list[_Row]:
    rows = [_Row() for _ in range(count)]
    loads = [0] * count
    # Neighbours abut on their outer diffusions, so the net that most of them share goes there.
    fets = [share.device for family in families for share in family]
    source_inside = len({fet.s for fet in fets}) > len({fet.d for fet in fets})

    def emptiest(fingers: int) -> _Row:
        index = loads.index(min(loads))
        loads[index] += fingers
        return rows[index]

    for family in sorted(families, key=lambda family: -family[0].upper):
        bundle = tuple(_finger(share.device, source_inside=source_inside) for share in family)
        doubles = min(share.lower for share in family) // 2
        # A lone device is dealt two at a time, for both ends of a row. Twins need not be: each
        # has the other's place in the lower half.
        pairs = doubles // 2 if len(bundle) == 1 or doubles >= 4 * count else 0
        for step in [2] * pairs + [1] * (doubles - 2 * pairs):
            emptiest(2 * step * len(bundle)).doubles.extend([bundle] * step)
        singles = [
            (finger, index < share.lower)
            for share, finger in zip(family, bundle, strict=True)
            for index in range(2 * doubles, share.upper)
        ]
        if singles:
            emptiest(len(singles)).singles.extend(singles)
    return [row for row in rows if len(row)]


def _with_dummies(
    fingers: Sequence[Finger], image: Sequence[Finger], bulk: str, taken: Container[str]
) -> tuple[tuple[Finger, ...], tuple[Finger, ...]]:
    """End each diffusion in a gate that is off, and has one net on both sides: it cannot leak."""

    def dummy(net: str) -> Finger:
        net = FIELD if net in taken else net
        return Finger(net, bulk, net, min(fingers[0].length, _LONGEST_DUMMY), is_dummy=True)

    upper: list[Finger] = []
    lower: list[Finger] = []
    for index, finger in enumerate(fingers):
        starts = index == 0 or fingers[index - 1].right != finger.left
        ends = index == len(fingers) - 1 or finger.right != fingers[index + 1].left
        for row, own in ((upper, finger), (lower, image[index])):
            row += [dummy(own.left)] * starts
            row.append(own)
            row += [dummy(own.right)] * ends
    return tuple(upper), tuple(lower)


def matched_strips(
    families: Sequence[Sequence[Share[Fet]]], taken: Container[str], rows: int
) -> list[Strip]:
    """At most `rows` rows of devices with equal fingers. A family is one device, or twins.

    On the nets that are `taken`, the dummies are bare gates beside the diffusion.
    """
    fet = families[0][0].device
    strips = []
    for row in _deal(families, rows):
        left, middle, right = palindrome(row.doubles)
        doubled = [(f, True) for unit in (*left, *middle, *right) for f in (unit, _flipped(unit))]
        centre = 2 * (len(left) + len(middle) // 2)
        # Single fingers go in the centre, back to back.
        singles = [
            (_flipped(finger) if index % 2 else finger, has_image)
            for index, (finger, has_image) in enumerate(row.singles)
        ]
        order = doubled[:centre] + singles + doubled[centre:]
        fingers = [finger for finger, _ in order]
        image = [f if has_image else _stand_in(f, fet.b) for f, has_image in order]
        halves = _with_dummies(fingers, image, fet.b, taken)
        strips.append(Strip(fet.model, nm(fet.w_um), fet.b, *halves))
    has_bare = any(finger.left == FIELD for strip in strips for finger in strip.fingers)
    return [replace(strip, has_bare_dummies=has_bare) for strip in strips]


def _stand_in(finger: Finger, bulk: str) -> Finger:
    """A dummy in the place of a finger that has no image, on the same diffusions."""
    return finger._replace(gate=bulk, is_dummy=True)


def dummy_size(fet: Fet) -> tuple[int, int]:
    return nm(fet.w_um), min(nm(fet.l_um), _LONGEST_DUMMY)


def plain_strips(share: Share[Fet], rows: int, *, source_inside: bool) -> list[Strip]:
    """One device in at most `rows` rows. The net on the inside has the least diffusion."""
    fet = share.device
    first = _finger(fet, source_inside=source_inside)
    per_row = 2 * -(-share.upper // (2 * rows))
    strips = []
    for start in range(0, share.upper, per_row):
        indices = range(start, min(start + per_row, share.upper))
        fingers = tuple(_flipped(first) if index % 2 else first for index in indices)
        image = tuple(f if i < share.lower else None for i, f in zip(indices, fingers, strict=True))
        strips.append(Strip(fet.model, nm(fet.w_um), fet.b, fingers, image))
    return strips
