"""Another designer's netlist as one side of LVS, with every name made plain."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

from neuro130.pdk_sky130 import limits
from neuro130.pdk_sky130.errors import InputError
from neuro130.pdk_sky130.geometry.layout_file import plain_cell_name, plain_name
from neuro130.pdk_sky130.netlist import cards as netlist_cards
from neuro130.pdk_sky130.netlist.schematic import Card, Schematic, Subcircuit
from neuro130.pdk_sky130.netlist.source import Definition, Line, Remarks, Source
from neuro130.pdk_sky130.netlist.spice import DEVICE_PREFIX
from neuro130.pdk_sky130.netlist.spice_source import read_source
from neuro130.pdk_sky130.netlist.spice_values import Parameters, evaluate, no_parameters, scope
from neuro130.pdk_sky130.process.cell_libraries import (
    LIBRARY_CELL,
    NO_DEVICES,
    Libraries,
    MissingLibrary,
)
from neuro130.pdk_sky130.process.device_models import FIXED_LAYOUT, family_of, in_model_order


@dataclass(frozen=True)
class UserSchematic(Schematic):
    """A netlist that was read from a file, with all that the reading changed."""

    joined: Mapping[str, str] = field(default_factory=dict)  # a port, and the one that it is on
    spellings: Mapping[str, str] = field(default_factory=dict)  # as written, and as compared
    remarks: Remarks = field(default_factory=Remarks, compare=False)
    files: tuple[Path, ...] = ()

    @property
    def port_names(self) -> dict[str, str]:
        """Each port as the file has it, and the port of `top` that it is on."""
        return {port: port for port in self.top.ports} | dict(self.joined)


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


class _Nets:
    """The nets of one subcircuit, some of them joined by wires."""

    def __init__(self) -> None:
        self.spellings: dict[str, dict[str, None]] = {}
        self._joined: dict[str, str] = {}

    def root(self, net: str) -> str:
        self.spellings.setdefault(net.lower(), {})[net] = None
        root, path = net.lower(), []
        while root in self._joined:
            path.append(root)
            root = self._joined[root]
        self._joined |= dict.fromkeys(path, root)
        return root

    def join(self, first: str, *others: str) -> None:
        for other in others:
            if self.root(other) != self.root(first):
                self._joined[self.root(other)] = self.root(first)


class _Made(NamedTuple):
    subcircuit: Subcircuit
    needs: tuple[str, ...]  # the global nets in use, which follow its own ports
    ports: tuple[str, ...]  # for each of both, the port of `subcircuit` that it is on
    depth: int
    devices: int


class _Reader:
    def __init__(self, source: Source, drawn: Collection[str] | None, extracted: bool) -> None:
        self.source, self.remarks, self.extracted = source, source.remarks, extracted
        self.drawn = None if drawn is None else {name.lower() for name in drawn}
        self.parameters = scope(source.outside.parameters, no_parameters)
        self.globals = {net.lower(): net for net in source.global_nets}
        self.libraries = Libraries(source.pdk_files)
        self.made: dict[object, _Made] = {}
        self.by_name: dict[str, _Made] = {}
        self.cell_names = _Names(plain_cell_name)
        self.spellings: dict[str, str] = {}
        self.open: list[str] = []
        self.expanded: set[str] = set()
        self.repeated = self.instances = 0

    def _repeat(self, cards: int, line: Line) -> None:
        self.repeated += cards
        limits.REPEATED_CARDS.hold(self.repeated, line.place)

    def _undefined(self, line: Line, name: str) -> InputError:
        missing = ", ".join(self.source.missing_files)
        hint = f"; these included files are missing: {missing}" if missing else ""
        library = LIBRARY_CELL.fullmatch(name.lower())
        if library and library[1] not in ("sky130_fd_pr", "sky130_fd_sc_hd"):
            return MissingLibrary(
                f"{line.place}: {name} needs the library {library[1]}, which is not here: "
                f"set PDK_ROOT to a PDK that has it, or .include its SPICE file{hint}"
            )
        return line.error(f"{name} is neither defined nor a sky130 device or cell{hint}")

    def _definition(self, line: Line, name: str) -> Definition | None:
        """The library's transistors stand in for a cell that is only named, or left empty."""
        own = self.source.definitions.get(name.lower())
        if own and (own.lines or self.extracted):
            return own
        if NO_DEVICES.fullmatch(name.lower()):
            self.remarks.add("cells that hold no device are not counted", name)
            return None
        if not self.extracted and (stock := self.libraries.cell(name.lower())):
            ports = own.ports if own and line.pins is None else stock.ports
            if {p.lower() for p in ports} != {p.lower() for p in stock.ports}:
                raise line.error(f"{name} has the ports {' '.join(stock.ports)}")
            return replace(stock, ports=ports)
        if own is None or isinstance(self._undefined(line, name), MissingLibrary):
            raise self._undefined(line, name)
        if self.drawn is not None and name.lower() not in self.drawn:
            raise line.error(f"{name} is empty, and the layout has no cell of that name")
        self.remarks.add("empty subcircuits stand for cells with no device", name)
        return own

    def _instance(
        self, line: Line, model: str, given: Sequence[str], outer: Parameters, nets: _Nets
    ) -> Iterator[Card]:
        if (definition := self._definition(line, model)) is None:
            return
        self.instances += 1
        own = netlist_cards.nets_by_port(line, given, definition, f"open {self.instances}")
        value = scope(line.settings, outer)
        values = {key: value(key) for key in line.settings if key in definition.parameters}
        used = self.subcircuit(definition, values, line)
        on_port: dict[str, str] = {}
        for port, net in zip(used.ports, (*own, *used.needs), strict=True):
            nets.join(on_port.setdefault(port, net), net)
        copies = netlist_cards.copies_of(line, outer, self.remarks)
        self._repeat(copies - 1, line)
        if used.devices:
            yield from [
                Card(line.words[0][1:], (*on_port.values(),), used.subcircuit.name)
            ] * copies

    def _cards(self, line: Line, outer: Parameters, nets: _Nets) -> Iterator[Card]:
        """Cards under the netlist's own names for nets."""
        name, *words = line.words
        if netlist_cards.is_wire(line, outer):
            ends = words if name.startswith(".") else words[:2]
            nets.join(*ends or [""])
            what = "" if name.startswith(".") else f"{name} joins "
            self.remarks.add("taken as wires", f"{what}{' and '.join(ends)} ({line.place})")
            return
        if name[0].lower() == "c" and (value := netlist_cards.ideal_value(line, outer)):
            farads = f"{value} = {evaluate(value, outer) * 1e12:g} pF"
            item = f"{name}, {farads}, between {words[0]} and {words[1]} ({line.place})"
            self.remarks.add("ideal capacitors are dropped, and not looked for", item)
            return
        model, given = netlist_cards.model_and_nets(line)
        own = self.source.definitions.get(model.lower())
        is_own = own and own.lines and not model.lower().startswith(DEVICE_PREFIX)
        if (family_of(model) or FIXED_LAYOUT.fullmatch(model)) and line.pins is not None:
            raise line.error(f"{model} is a device: give it in a SPICE subcircuit")
        if family_of(model) and not is_own:
            scale = evaluate(self.source.scale, self.parameters)
            card = netlist_cards.device_card(line, model, given, outer, scale, self.remarks)
            self.spellings[model.lower().removeprefix(DEVICE_PREFIX)] = card.device or ""
            yield card
        elif FIXED_LAYOUT.fullmatch(model):
            copies = netlist_cards.copies_of(line, outer, self.remarks)
            if own:
                given = in_model_order(own.ports, netlist_cards.nets_by_port(line, given, own, ""))
            yield Card(name[1:], tuple(given), model.lower(), {}, copies)
        else:
            yield from self._instance(line, model, given, outer, nets)

    def _make(self, definition: Definition, given: Mapping[str, float], name: str) -> _Made:
        own = definition.parameters | {key: repr(value) for key, value in given.items()}
        parameters, nets, cards = scope(own, self.parameters), _Nets(), list[Card]()
        for line in definition.lines:
            try:
                cards += self._cards(line, parameters, nets)
            except InputError:
                raise
            except ValueError as error:
                raise line.error(str(error)) from None
        ports = {port.lower() for port in definition.ports}
        used = {net.lower() for card in cards for net in card.nets} | nets.spellings.keys()
        needs = tuple(self.globals[net] for net in sorted((used - ports) & self.globals.keys()))
        plain, parts, first = _Names(), _Names(), dict[str, str]()

        def whole(net: str) -> str:
            return plain(first.setdefault(nets.root(net), net))

        outer = tuple(map(whole, (*definition.ports, *needs)))
        cards = [
            Card(parts.fresh(c.name), tuple(map(whole, c.nets)), c.model, c.sizes, c.copies)
            for c in cards
        ]
        for spellings in (each for each in nets.spellings.values() if len(each) > 1):
            self.remarks.add("letter case does not part nets", f"{', '.join(spellings)} in {name}")
        below = [self.by_name[card.model] for card in cards if card.device is None]
        depth = 1 + max((made.depth for made in below), default=0)
        devices = sum(made.devices for made in below) + sum(c.copies for c in cards if c.device)
        limits.DEPTH.hold(depth, f"the subcircuit {definition.name}")
        limits.DEVICES.hold(devices, f"the subcircuit {definition.name}")
        subcircuit = Subcircuit(name, tuple(dict.fromkeys(outer)), tuple(cards))
        return _Made(subcircuit, needs, outer, depth, devices)

    def subcircuit(self, definition: Definition, given: Mapping[str, float], use: Line) -> _Made:
        """One for each set of parameter values, with a port added for each global net in use."""
        name = definition.name.lower()
        if (key := (name, definition.ports, tuple(sorted(given.items())))) not in self.made:
            if name in self.open:
                raise use.error(f"{definition.name} contains itself")
            limits.DEPTH.hold(len(self.open) + 1, use.place)
            self._repeat((len(definition.lines) + 1) * (name in self.expanded), use)
            self.expanded.add(name)
            limits.VARIANTS.hold(len(self.made) - len(self.expanded), use.place)
            self.open.append(name)
            # Only a device's model may begin with the library's name.
            own = f"cell_{definition.name}" if name.startswith(DEVICE_PREFIX) else definition.name
            made = self._make(definition, given, self.cell_names.fresh(own))
            self.made[key] = self.by_name[made.subcircuit.name] = made
            self.open.pop()
        return self.made[key]


def _without_title(source: Source, path: Path) -> list[Line]:
    """The first line of a netlist may be any text."""
    lines = source.outside.lines
    if not lines or lines[0].place != f"{path}:1" or lines[0].settings:
        return lines
    words = lines[0].words
    is_known = words[-1].lower() in source.definitions or LIBRARY_CELL.fullmatch(words[-1].lower())
    if (words[0][0] in "xX" and is_known) or any(map(family_of, words)):
        return lines
    source.remarks.add("the first line is taken as a title", " ".join(words))
    return lines[1:]


def _top(source: Source, path: Path, top: str, labelled: Collection[str]) -> Definition:
    outside = _without_title(source, path)
    named = source.definitions.get(top.lower())
    if not (named and named.lines) and any(line.words[0][0] in "xXmMqQdD" for line in outside):
        words = {word.lower(): word for line in outside for word in line.words[1:]}
        ports = tuple(word for word in words.values() if plain_name(word).lower() in labelled)
        return Definition(top, ports, {}, outside)
    for line in outside:
        source.remarks.add("cards outside any subcircuit are left out", " ".join(line.words))
    if named and named.lines:
        return named
    if stock := Libraries(source.pdk_files).cell(top.lower()):
        source.remarks.add("the netlist is the library's", top)
        return stock
    if named:
        return named
    used = {line.words[-1].lower() for d in source.definitions.values() for line in d.lines}
    tops = [d for name, d in source.definitions.items() if name not in used and d.lines]
    if len(tops) != 1:
        found = ", ".join(definition.name for definition in tops[:20]) or "none"
        raise InputError(f"{path} has no subcircuit {top}; its top subcircuits: {found}")
    source.remarks.add(f"the netlist has no {top}, so its only top is compared", tops[0].name)
    return tops[0]


def _schematic(reader: _Reader, definition: Definition, top: str) -> UserSchematic:
    source = reader.source
    made = reader.subcircuit(replace(definition, name=top), {}, Line(top, (), {}))
    on = made.ports[: len(definition.ports)]
    first = dict(zip(on[::-1], definition.ports[::-1], strict=True))
    joined = {
        plain_name(port): kept
        for port, kept in zip(definition.ports, on, strict=True)
        if first[kept].lower() != port.lower()
    }
    below = [used.subcircuit for used in reader.made.values() if used.devices and used is not made]
    subcircuits = (*below, replace(made.subcircuit, ports=tuple(dict.fromkeys(on))))
    return UserSchematic(
        subcircuits, False, joined, reader.spellings, source.remarks, tuple(source.files)
    )


def read_netlist(
    path: Path, top: str, labels: Sequence[str] = (), drawn: Collection[str] | None = None
) -> UserSchematic:
    """The subcircuit named `top`, or else the netlist's only top, under the name `top`.

    Where cards stand outside any subcircuit, or nets are global, those among `labels` are ports.
    `drawn` names the layout's cells, among which an empty subcircuit must be.
    """
    source = read_source(path)
    labelled = {plain_name(label).lower() for label in labels}
    definition = _top(source, path, top, labelled)
    reader = _Reader(source, drawn, extracted=False)
    own = {port.lower() for port in definition.ports}
    shared = [
        net for key, net in reader.globals.items() if plain_name(key) in labelled and key not in own
    ]
    schematic = _schematic(reader, replace(definition, ports=(*definition.ports, *shared)), top)
    if not schematic.top.cards:
        raise InputError(f"{path}: {definition.name} holds no device")
    return schematic


def read_extracted(path: Path, top: str) -> UserSchematic:
    """Magic's netlist of a layout. No library fills a cell in which it found nothing."""
    source = read_source(path)
    definition = source.definitions.get(top.lower()) or Definition(top)
    return _schematic(_Reader(source, None, extracted=True), definition, top)
