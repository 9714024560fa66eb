"""The pinout as a picture, seen from above the die. It is not to scale."""

from collections.abc import Sequence
from html import escape

from neuro130.layout.frames.caravan.pinout import Assignment
from neuro130.pdk_sky130.caravan import FIXED_PADS, PADS

_COLOURS = {"analog": "#1b7f4b", "input": "#1f5fbf", "output": "#b3541e", None: "#8a8a8a"}
_LEFT, _TOP, _RIGHT, _BOTTOM, _STEP = 170, 130, 590, 650, 33
_LAST_RIGHT, _LAST_TOP = 14, 23
_LEGEND = (
    ("Caravan, by mprj_io number", None),
    ("analog", "analog"),
    ("digital input", "input"),
    ("digital output", "output"),
    ("vccd2 / vssd2: analog 1.8 V", None),
    ("vccd1 / vssd1: digital 1.8 V", None),
)


def _text(words: str, x: int, y: int, colour: str, anchor: str, turn: int = 0) -> str:
    place = f'transform="translate({x} {y}) rotate({turn})" dy="4" text-anchor="{anchor}"'
    return f'<text {place} fill="{colour}">{escape(words)}</text>'


def _pad(pad: int, use: Assignment | None) -> str:
    name = use.signal if use else "management" if pad in FIXED_PADS else "free"
    colour = _COLOURS[use.kind if use else None]
    if pad <= _LAST_RIGHT:
        x, y = _RIGHT, _BOTTOM - 25 - pad * _STEP
        label = _text(name, x + 20, y, colour, "start")
    elif pad <= _LAST_TOP:
        x, y = _RIGHT - 42 * (pad - _LAST_RIGHT), _TOP
        label = _text(name, x, y - 20, colour, "start", -90)
    else:
        x, y = _LEFT, _TOP + (pad - _LAST_TOP) * _STEP
        label = _text(name, x - 20, y, colour, "end")
    square = f'<rect x="{x - 13}" y="{y - 13}" width="26" height="26" fill="{colour}"/>'
    return square + _text(str(pad), x, y, "white", "middle") + label


def pinout_svg(assignments: Sequence[Assignment]) -> str:
    uses = {each.pad: each for each in assignments}
    die = f'x="{_LEFT}" y="{_TOP}" width="{_RIGHT - _LEFT}" height="{_BOTTOM - _TOP}"'
    return "\n".join(
        (
            '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 760 680" role="img"'
            ' font-family="sans-serif" font-size="14"><title>Pinout</title>',
            '<rect width="760" height="680" fill="white"/>',
            f'<rect {die} fill="#f4f4f0" stroke="#444"/>',
            *(_pad(pad, uses.get(pad)) for pad in PADS),
            *(
                _text(words, (_LEFT + _RIGHT) // 2, 320 + 26 * row, _COLOURS[kind], "middle")
                for row, (words, kind) in enumerate(_LEGEND)
            ),
            "</svg>\n",
        )
    )
