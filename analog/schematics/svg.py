"""A sheet as SVG."""

from collections.abc import Collection, Iterable, Iterator
from html import escape

from neuro130.analog.schematics.panel import Label
from neuro130.analog.schematics.sheet import HEADING, LEGEND, Placed, Sheet
from neuro130.analog.schematics.symbols import GRID, LINE, Point, Symbol

_STYLE = """
text { font: 12px "DejaVu Sans", Verdana, sans-serif; fill: #111 }
path { fill: none; stroke-linecap: round; stroke-linejoin: round }
.device { stroke: #111; stroke-width: 1.7 } .wire { stroke: #1d5fa8; stroke-width: 1.3 }
.rail { stroke: #1d5fa8; stroke-width: 3.5 } circle { fill: #1d5fa8 }
.frame { fill: #fbfbf8; stroke: #bbb } .size { fill: #666 }
.net { fill: #1d5fa8 } .port { fill: #b3261e }
.title { font-size: 18px; font-weight: bold } .heading { font-size: 26px; font-weight: bold }
"""


def _text(words: str, at: Point, style: str, anchor: str = "start") -> str:
    aligned = f' text-anchor="{anchor}"' * (anchor != "start")
    return f'<text x="{at[0]}" y="{at[1]}" class="{style}"{aligned}>{escape(words)}</text>'


def _path(strokes: Iterable[Iterable[Point]], style: str) -> str:
    moves = "".join("M" + " ".join(f"{x} {y}" for x, y in stroke) for stroke in strokes)
    return f'<path class="{style}" d="{moves}"/>'


def _captions(symbol: Symbol) -> Iterator[str]:
    left, top, right, _ = symbol.text_box
    x, anchor = (left, "start") if symbol.mirror[0] > 0 else (right, "end")
    if symbol.lying:
        x, anchor = symbol.at[0], "middle"
    lines = [(n, "name") for n in symbol.name_lines] + [(s, "size") for s in symbol.size_lines]
    for row, (words, style) in enumerate(lines, 1):
        yield _text(words, (x, top + LINE * row - 3), style, anchor)


def _label(label: Label, ports: Collection[str]) -> str:
    left, _, right, bottom = label.box
    x, anchor = (left, "start") if label.towards[0] > 0 else (right, "end")
    return _text(label.net, (x, bottom), "port" if label.net in ports else "net", anchor)


def _panel(placed: Placed, ports: Collection[str]) -> Iterator[str]:
    panel, (x, y), (left, top, right, bottom) = placed
    size = f'width="{right - left}" height="{bottom - top}"'
    yield f'<rect class="frame" x="{left}" y="{top}" {size} rx="6"/>'
    yield _text(panel.title, (left + GRID // 2, top + GRID), "title")
    yield f'<g transform="translate({x} {y})">'
    yield _path(panel.rails, "rail")
    yield _path(panel.wires, "wire")
    yield _path((stroke for symbol in panel.symbols for stroke in symbol.strokes), "device")
    yield from (f'<circle cx="{x}" cy="{y}" r="3"/>' for x, y in panel.junctions)
    yield from (caption for symbol in panel.symbols for caption in _captions(symbol))
    yield from (_label(label, ports) for label in panel.labels)
    yield "</g>"


def svg_text(sheet: Sheet) -> str:
    (width, height), circuit = sheet.size, sheet.circuit
    lines = [
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {height}"'
        f' width="{width}" height="{height}">',
        f"<title>{escape(circuit.name)}</title><style>{_STYLE}</style>",
        '<rect width="100%" height="100%" fill="white"/>',
        _text(circuit.name, (GRID, 2 * GRID), "heading"),
        _text(LEGEND, (GRID, 3 * GRID), "size"),
        _text("Ports", (GRID, HEADING + 4), "title"),
        *(_text(port, (x, y + 4), "port") for port, (x, y) in sheet.ports),
        *(line for placed in sheet.panels for line in _panel(placed, circuit.ports)),
    ]
    return "\n".join([*lines, "</svg>", ""])
