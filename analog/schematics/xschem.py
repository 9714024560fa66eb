"""A sheet as an xschem schematic. Its symbols are embedded, so it opens with no PDK installed."""

from collections.abc import Iterator
from itertools import count, pairwise

from neuro130.analog.schematics.panel import Label
from neuro130.analog.schematics.sheet import LEGEND, Placed, Sheet
from neuro130.analog.schematics.symbols import GRID, Point, Symbol, kind_of, pins_of, strokes_of
from neuro130.pdk_sky130.circuit import Capacitor, Circuit, Device, Fet, Resistor
from neuro130.pdk_sky130.netlist.schematic import schematic_of
from neuro130.pdk_sky130.netlist.spice import DEVICE_PREFIX

_EMPTY = ("V {}", "S {}", "E {}")
# xschem mirrors about the upright first, and then turns by quarters.
_TURNS = {(1, 1): "0 0", (-1, 1): "0 1", (1, -1): "2 1", (-1, -1): "2 0"}
_PINS = {
    "nfet": ("d", "s", "g"),
    "pfet": ("s", "d", "g"),
    "resistor": ("a", "b"),
    "capacitor": ("inner", "outer"),
    "diode": ("cathode", "anode"),
}


def _plain(text: str) -> str:
    """xschem reads these as its own syntax, or hands them to Tcl."""
    return "".join("_" if letter in '\\{}"@$' or letter < " " else letter for letter in text)


def _text(words: str, at: Point, size: float) -> str:
    return f"T {{{words}}} {at[0]} {at[1]} 0 0 {size} {size} {{}}"


def _pin(name: str, at: Point) -> str:
    x, y = at
    return f"B 5 {x - 2.5} {y - 2.5} {x + 2.5} {y + 2.5} {{name={_plain(name)} dir=inout}}"


def _cards(device: Device) -> list[str]:
    """As the checked netlist has them. Old xschem cannot put anything after `@name`."""
    model = DEVICE_PREFIX + "@model"
    match device:
        case Fet():
            return [f"X@name @@d @@g @@s @body {model} w=@w l=@l m=@m mult=@m"]
        case Resistor():
            nets = "@@a", *(f"link{index}_@name" for index in range(1, device.segments)), "@@b"
            sizes = "w=@w l=@l" if "w" in _attributes(device) else "l=@l"
            strips = enumerate(pairwise(nets))
            return [f"Xstrip{n}_@name {a} {b} @body {model} {sizes}" for n, (a, b) in strips]
        case Capacitor():
            sizes = "w=@w l=@w m=@m mult=@m"
            return [
                f"Xlower_@name @@inner @@outer {DEVICE_PREFIX}cap_mim_m3_1 {sizes}",
                f"Xupper_@name @@outer @@inner {DEVICE_PREFIX}cap_mim_m3_2 {sizes}",
            ]
    return [f"X@name @@anode @@cathode {model} area=@area perim=@perim"]


def _attributes(device: Device) -> dict[str, str | float]:
    card = schematic_of(Circuit("one", (), (device,))).top.cards[0]
    model = card.device or ""
    match device:
        case Fet():
            return {"model": model, "body": device.b, **card.sizes, "m": device.fingers}
        case Resistor():
            width = {"w": device.w_um} if model == device.model else {}  # else the model names it
            return {"model": model, "body": device.bulk, **width, "l": device.l_um}
        case Capacitor():
            return {"w": device.side_um, "m": device.units}
    return {"model": model, "area": device.area_um2 * 1e12, "perim": device.perimeter_um * 1e6}


def _symbol_name(symbol: Symbol) -> str:
    device, variant = symbol.device, "_lying" * symbol.lying
    if isinstance(device, Resistor):
        variant = f"_of_{device.segments}{'_wide' * ('w' in _attributes(device))}{variant}"
    return f"neuro130/{kind_of(device)}{variant}.sym"


def _definition(symbol: Symbol) -> Iterator[str]:
    device, kind = symbol.device, kind_of(symbol.device)
    cards = "\n".join(_cards(device))
    yield from ("[", f'G {{type={kind}\nformat="{cards}"\ntemplate="name=x1"}}', *_EMPTY)
    for stroke in strokes_of(kind, symbol.lying):
        yield from (f"L 4 {x0} {y0} {x1} {y1} {{}}" for (x0, y0), (x1, y1) in pairwise(stroke))
    yield from map(_pin, _PINS[kind], pins_of(kind, symbol.lying))
    lines = ["@name", " ".join(f"{key}=@{key}" for key in _attributes(device) if len(key) == 1)]
    lines += ["@model , @body" if "body" in _attributes(device) else ""]
    x, y = (-50, 16) if symbol.lying else (16, -18)
    yield from (_text(line, (x, y + 12 * row), 0.16) for row, line in enumerate(lines) if line)
    yield "]"


def _instance(symbol: Symbol, at: Point) -> str:
    values = _attributes(symbol.device).items()
    words = (f"{key}={_plain(v) if isinstance(v, str) else format(v, '.8g')}" for key, v in values)
    settings = f"name={_plain(symbol.device.name)} {' '.join(words)} embed=true"
    return f"C {{{_symbol_name(symbol)}}} {at[0]} {at[1]} {_TURNS[symbol.mirror]} {{{settings}}}"


class _Writer:
    def __init__(self) -> None:
        self.defined: set[str] = set()
        self.numbers = count(1)

    def label(self, label: Label, at: Point) -> Iterator[str]:
        name, settings = "neuro130/label.sym", f"name=l{next(self.numbers)} lab={_plain(label.net)}"
        yield f"C {{{name}}} {at[0]} {at[1]} {_TURNS[label.towards]} {{{settings} embed=true}}"
        if name not in self.defined:
            self.defined.add(name)
            yield from ("[", 'G {type=label\nformat="*.alias @lab"\ntemplate="name=l1 lab=net"}')
            yield from (*_EMPTY, _pin("p", (0, 0)), _text("@lab", (4, 2), 0.2), "]")

    def panel(self, placed: Placed) -> Iterator[str]:
        panel, (left, top, right, bottom) = placed.panel, placed.frame
        corners = (left, top), (right, top), (right, bottom), (left, bottom), (left, top)
        yield from (f"L 3 {x0} {y0} {x1} {y1} {{}}" for (x0, y0), (x1, y1) in pairwise(corners))
        yield _text(_plain(panel.title), (left + 10, top + 6), 0.3)
        for wire in panel.wires:
            (x0, y0), (x1, y1) = map(placed.moved, wire)
            yield f"N {x0} {y0} {x1} {y1} {{}}"
        for symbol in panel.symbols:
            yield _instance(symbol, placed.moved(symbol.at))
            if (name := _symbol_name(symbol)) not in self.defined:
                self.defined.add(name)
                yield from _definition(symbol)
        for label in panel.labels:
            yield from self.label(label, placed.moved(label.at))


def xschem_text(sheet: Sheet) -> str:
    writer = _Writer()
    lines = ["G {}", *_EMPTY, _text(_plain(sheet.circuit.name), (GRID, 10), 0.5)]
    lines.append(_text(LEGEND, (GRID, 50), 0.16))
    for index, (port, (x, y)) in enumerate(sheet.ports):
        lines.append(f"C {{devices/iopin.sym}} {x} {y} 0 0 {{name=p{index} lab={_plain(port)}}}")
    lines += [line for placed in sheet.panels for line in writer.panel(placed)]
    return "\n".join([*lines, ""])


def block_symbol(circuit: Circuit) -> str:
    """For a schematic of the user's own. Its pins are in the order of the circuit's ports."""
    lines = ['G {type=subcircuit\nformat="@name @pinlist @symname"\ntemplate="name=x1"}', *_EMPTY]
    rows = {-1: count(), 1: count()}
    for port in circuit.ports:
        side = 1 if port.startswith(("out", "decision")) else -1
        y = GRID * next(rows[side])
        lines += [_pin(port, (120 * side, y)), f"L 4 {100 * side} {y} {120 * side} {y} {{}}"]
        lines.append(_text(_plain(port), (-95 if side < 0 else 45, y - 6), 0.2))
    bottom = GRID * max(map(next, rows.values()))
    corners = (-100, -GRID), (100, -GRID), (100, bottom), (-100, bottom), (-100, -GRID)
    lines += [f"L 4 {x0} {y0} {x1} {y1} {{}}" for (x0, y0), (x1, y1) in pairwise(corners)]
    lines += [_text("@symname", (-100, -42), 0.3), _text("@name", (60, -36), 0.2)]
    return "\n".join([*lines, ""])
