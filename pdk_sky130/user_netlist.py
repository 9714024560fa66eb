"""Another designer's netlist as the schematic side of LVS, with every name made plain."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path

from neuro130.pdk_sky130.errors import InputError
from neuro130.pdk_sky130.files import pdk_sources
from neuro130.pdk_sky130.layout_file import plain_cell_name, plain_name
from neuro130.pdk_sky130.schematic import Card, Schematic, Subcircuit, plain_model
from neuro130.pdk_sky130.spice import DEVICE_PREFIX
from neuro130.pdk_sky130.spice_source import Definition, Line, Source, read_source
from neuro130.pdk_sky130.spice_values import evaluate

_DEVICE = re.compile(r"(sky130_fd_pr__)?((special_|esd_)?[np]fet_|res_|cap_|diode_|npn_|pnp_)\w+")
_LIBRARY_CELL = re.compile(r"(sky130_fd_sc_[a-z]+)__(\w+)_\d+")
_OTHER_SPELLINGS = {"pj": "perim", "p": "perim", "a": "area"}
_TERMINALS = {"fet": 4, "high_po": 3, "cap_mim": 2, "diode": 2}
_MOST_COPIES = 100_000

_Parameters = Callable[[str], float]


def _scope(own: Mapping[str, str], outer: _Parameters) -> _Parameters:
    pending: set[str] = set()
    known: dict[str, float] = {}

    def parameter(name: str) -> float:
        if name not in own or name in pending:  # as in `w=w`, which means the outer one
            return outer(name)
        if name not in known:
            pending.add(name)
            try:
                known[name] = evaluate(own[name], parameter)
            finally:
                pending.discard(name)
        return known[name]

    return parameter


def _undefined(name: str) -> float:
    raise ValueError(f"the parameter {name} has no value")


def _microns(value: float, power: int = 1) -> float:
    """Netlists give metres, microns or picometres, and no device is a thousand times off."""
    if value < 1e-3**power:
        return float(value * 1e6**power)
    return float(value / 1e6**power) if value > 1e5**power else value


class _Names:
    """Plain names that stay apart wherever the originals, in any letter case, are apart."""

    def __init__(self, make_plain: Callable[[str], str] = plain_name) -> None:
        self._make_plain = make_plain
        self._given: dict[str, str] = {}
        self._taken: set[str] = set()

    def fresh(self, name: str) -> str:
        plain = self._make_plain(name)
        if plain.lower() in self._taken:
            plain += f"_{len(self._taken)}"
        while plain.lower() in self._taken:
            plain += "_"
        self._taken.add(plain.lower())
        return plain

    def __call__(self, name: str) -> str:
        if name.lower() not in self._given:
            self._given[name.lower()] = self.fresh(name)
        return self._given[name.lower()]


def _library_cell(name: str) -> Definition | None:
    if found := _LIBRARY_CELL.fullmatch(name):
        path = pdk_sources() / found[1] / "cells" / found[2] / f"{name}.spice"
        if path.is_file():
            return read_source(path).definitions.get(name)
    return None


def _is_ideal(line: Line) -> bool:
    """Whether a C or R card has a value in place of a model."""
    return not any(_DEVICE.fullmatch(word.lower()) for word in line.words[3:])


class _Reader:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.parameters = _scope(source.outside.parameters, _undefined)
        self.made: dict[object, tuple[Subcircuit, list[str]]] = {}  # with the global nets it needs
        self.cell_names = _Names(plain_cell_name)
        self.open: list[str] = []
        self.library: dict[str, Definition | None] = {}

    def _definition(self, line: Line, name: str) -> Definition:
        """The library's transistors stand in for a cell that is only named, or left empty."""
        own = self.source.definitions.get(name)
        if own and own.lines:
            return own
        if name not in self.library:
            self.library[name] = _library_cell(name)
        if stock := self.library[name]:
            ports = own.ports if own else stock.ports
            if {p.lower() for p in ports} != {p.lower() for p in stock.ports}:
                raise line.error(f"{name} has the ports {' '.join(stock.ports)}")
            return Definition(stock.name, ports, stock.parameters, stock.lines)
        if own is None:
            missing = ", ".join(self.source.missing_files)
            hint = f"; these included files are missing: {missing}" if missing else ""
            raise line.error(f"{name} is neither defined nor a sky130 device or cell{hint}")
        return own

    def _device(
        self, line: Line, model: str, nets: Sequence[str], outer: _Parameters
    ) -> tuple[str, dict[str, float]]:
        model, width_um = plain_model(model.removeprefix(DEVICE_PREFIX))
        for kind, count in _TERMINALS.items():
            if kind in model and len(nets) != count:
                raise line.error(f"a {model} has {count} terminals, not {len(nets)}")
        settings = {_OTHER_SPELLINGS.get(key, key): text for key, text in line.settings.items()}
        value = _scope(settings, outer)
        keys = ("area", "perim") if "diode" in model else ("w", "l")
        if model.startswith(("npn", "pnp", "cap_vpp")):
            return DEVICE_PREFIX + model, {}
        scale = evaluate(self.source.scale, self.parameters)
        sizes = {"w": width_um} if width_um else {}
        for key in (key for key in keys if key not in sizes):
            power = 2 if key == "area" else 1
            if key not in settings:
                raise line.error(f"{line.words[0]} needs a value for {key}")
            if value(key) <= 0:
                raise line.error(f"{key} must be above 0")
            sizes[key] = round(_microns(value(key) * scale**power, power), 6)
        return DEVICE_PREFIX + model, sizes

    def _cards(self, line: Line, outer: _Parameters) -> Iterator[Card]:
        """Cards under the netlist's own names for nets."""
        name, *words = line.words
        letter = name[0].lower()
        if letter == "c" and _is_ideal(line):  # wiring capacitance, as Magic extracts it
            return
        models = [i for i, word in enumerate(words) if _DEVICE.fullmatch(word.lower())]
        if letter not in "xmrcdq" or not words or (letter != "x" and not models):
            raise line.error(f"{name} is no sky130 device, so it cannot be in a layout")
        at = len(words) - 1 if letter == "x" else models[-1]
        model, nets = words[at].lower(), words[:at]
        if letter in "rc" and len(nets) > 2 and "high_po" not in model and "cap_v" not in model:
            nets = nets[:2]  # a value may stand before the model
        value = _scope(line.settings, outer)
        copies = next((value(key) for key in ("m", "mf") if key in line.settings), 1.0)
        if not copies.is_integer() or not 1 <= copies <= _MOST_COPIES:
            raise line.error(f"m must be a whole number from 1 to {_MOST_COPIES}")
        is_own = model in self.source.definitions and not model.startswith(DEVICE_PREFIX)
        if _DEVICE.fullmatch(model) and not is_own:
            yield Card(name[1:], tuple(nets), *self._device(line, model, nets, outer), int(copies))
            return
        definition = self._definition(line, model)
        if len(nets) != len(definition.ports):
            raise line.error(f"{model} has {len(definition.ports)} ports, not {len(nets)}")
        given = {key: value(key) for key in line.settings if key in definition.parameters}
        used, needs = self.subcircuit(definition, given, line)
        if used.cards:  # taps and fill hold no device
            for _ in range(int(copies)):
                yield Card(name[1:], (*nets, *needs), used.name)

    def _body(self, definition: Definition, given: Mapping[str, float]) -> list[Card]:
        own = definition.parameters | {key: repr(value) for key, value in given.items()}
        parameters = _scope(own, self.parameters)
        cards: list[Card] = []
        joined: dict[str, str] = {}

        def root(net: str) -> str:
            while net.lower() in joined:
                net = joined[net.lower()]
            return net

        ports = {port.lower() for port in definition.ports}
        for line in definition.lines:
            if re.fullmatch(r"v\S* \S+ \S+( dc)? 0(\.0*)?v?", " ".join(line.words), re.I):
                # A source of 0 V is xschem's ammeter: a plain wire.
                one, other = sorted(map(root, line.words[1:3]), key=lambda n: n.lower() in ports)
                if one.lower() != other.lower():
                    joined[one.lower()] = other
                continue
            try:
                cards += self._cards(line, parameters)
            except InputError:
                raise
            except ValueError as error:
                raise line.error(str(error)) from None
        return [Card(c.name, tuple(map(root, c.nets)), c.model, c.sizes, c.copies) for c in cards]

    def subcircuit(
        self, definition: Definition, given: Mapping[str, float], use: Line | None = None
    ) -> tuple[Subcircuit, list[str]]:
        """One for each set of parameter values, with a port added for each global net in use."""
        key = definition.name.lower(), tuple(sorted(given.items()))
        if key not in self.made:
            if use and (definition.name in self.open or len(self.open) > 100):
                raise use.error(f"{definition.name} contains itself")
            self.open.append(definition.name)
            cards = self._body(definition, given)
            self.open.pop()
            used = {net.lower() for card in cards for net in card.nets}
            used -= {port.lower() for port in definition.ports}
            unique = {net.lower(): net for net in self.source.global_nets}
            needs = [net for lower, net in unique.items() if lower in used]
            nets, parts = _Names(), _Names()
            ports = tuple(map(nets, (*definition.ports, *needs)))
            plain = tuple(
                Card(parts.fresh(c.name), tuple(map(nets, c.nets)), c.model, c.sizes, c.copies)
                for c in cards
            )
            self.made[key] = Subcircuit(self.cell_names.fresh(definition.name), ports, plain), needs
        return self.made[key]


def _is_title(line: Line) -> bool:
    """The first line of a netlist may be any text."""
    return line.place.endswith(":1") and not line.settings and line.words[0][0] not in "xX"


def _top(source: Source, path: Path, top: str) -> Definition:
    if named := source.definitions.get(top.lower()):
        return named
    if stock := _library_cell(top.lower()):
        return stock
    if any(line.words[0][0] in "xXmM" and not _is_title(line) for line in source.outside.lines):
        return source.outside
    used = {line.words[-1].lower() for d in source.definitions.values() for line in d.lines}
    tops = [d for name, d in source.definitions.items() if name not in used and d.lines]
    if len(tops) != 1:
        found = ", ".join(definition.name for definition in tops[:20]) or "none"
        raise InputError(f"{path} has no subcircuit {top}; its top subcircuits: {found}")
    return tops[0]


def read_netlist(path: Path, top: str, labels: Sequence[str] = ()) -> Schematic:
    """The subcircuit named `top`, or else the netlist's only top, under the name `top`.

    Where cards stand outside any subcircuit, or nets are global, those among `labels` are ports.
    """
    source = read_source(path)
    definition = _top(source, path, top)
    labelled = {plain_name(label).lower() for label in labels}
    if definition is source.outside:
        lines = [line for line in definition.lines if not _is_title(line)]
        words = {word.lower(): word for line in lines for word in line.words[1:]}
        ports = tuple(word for word in words.values() if plain_name(word).lower() in labelled)
        definition = Definition(top, ports, {}, lines)
    reader = _Reader(source)
    name = reader.cell_names.fresh(top)
    made, _ = reader.subcircuit(definition, {})
    if not made.cards:
        raise InputError(f"{path}: {definition.name} holds no device")
    own, shared = made.ports[: len(definition.ports)], made.ports[len(definition.ports) :]
    ports = (*own, *(net for net in shared if net.lower() in labelled))
    below = [used for used, _ in reader.made.values() if used.cards and used is not made]
    return Schematic((*below, Subcircuit(name, ports, made.cards)), as_drawn=False)
