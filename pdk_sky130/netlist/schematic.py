"""The schematic side of LVS, and its spelling for netgen and for KLayout."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace

from neuro130.pdk_sky130.circuit import Capacitor, Circuit, Diode, Fet, Instance, Part, Resistor
from neuro130.pdk_sky130.netlist.spice import DEVICE_PREFIX

# KLayout's deck knows the two MIM capacitors by other names.
KLAYOUT_MIM = {"cap_mim_m3_1": "model__cap_mim", "cap_mim_m3_2": "model__cap_mim_m4"}
POLY_RESISTOR = re.compile(r"(res_x?high_po)(?:_(\d)p(\d\d))?")
_CARD_WIDTH = 100
# Magic, and so the shuttle, names these devices by their width.
_RESISTOR_WIDTHS_UM = (0.35, 0.69, 1.41, 2.85, 5.73)
_RESISTOR_WIDTH_MARGIN_UM = 0.0075
_SPECIAL_BELOW_UM = 0.42
_HAVE_SPECIAL = ("nfet_01v8", "pfet_01v8_hvt")
_STANDARD_CELL = "sky130_fd_sc_"


@dataclass(frozen=True)
class Card:
    """`copies` equal devices in parallel, or a use of a subcircuit. Sizes are in µm and µm²."""

    name: str
    nets: tuple[str, ...]
    model: str
    sizes: Mapping[str, float] = field(default_factory=dict)
    copies: int = 1

    @property
    def device(self) -> str | None:
        """The model without its library's name, or None for a subcircuit."""
        is_device = self.model.startswith(DEVICE_PREFIX)
        return self.model.removeprefix(DEVICE_PREFIX) if is_device else None


@dataclass(frozen=True)
class Subcircuit:
    name: str
    ports: tuple[str, ...]
    cards: tuple[Card, ...]


@dataclass(frozen=True)
class Schematic:
    """Subcircuits, leaves first and the top last."""

    subcircuits: tuple[Subcircuit, ...]
    as_drawn: bool  # each card is a drawn finger, strip or unit, so none needs to be merged

    @property
    def top(self) -> Subcircuit:
        return self.subcircuits[-1]


def plain_model(device: str) -> tuple[str, float | None]:
    """A device's name without what its width adds to it, and any width that the name held."""
    if (resistor := POLY_RESISTOR.fullmatch(device)) and resistor[2]:
        return resistor[1], float(f"{resistor[2]}.{resistor[3]}")
    return re.sub(r"^special_(?=nfet_01v8$|pfet_01v8_hvt$)", "", device), None


def _fet_model(fet: Fet, in_standard_cell: bool) -> str:
    is_special = in_standard_cell and fet.model in _HAVE_SPECIAL and fet.w_um < _SPECIAL_BELOW_UM
    return f"special_{fet.model}" if is_special else fet.model


def _resistor_model(model: str, w_um: float) -> str:
    for width_um in _RESISTOR_WIDTHS_UM:
        if abs(w_um - width_um) < _RESISTOR_WIDTH_MARGIN_UM:
            return f"{model}_{width_um}".replace(".", "p")
    return model


def with_plain_models(schematic: Schematic) -> Schematic:
    """For a Magic that cannot name a device by its width."""

    def plain(card: Card) -> Card:
        if card.device is None:
            return card
        return replace(card, model=DEVICE_PREFIX + plain_model(card.device)[0])

    cells = (replace(each, cards=tuple(map(plain, each.cards))) for each in schematic.subcircuits)
    return replace(schematic, subcircuits=tuple(cells))


def _cards(part: Part, owner: Circuit) -> Iterator[Card]:
    """Under the names that the shuttle extracts."""
    match part:
        case Fet():
            sizes = {"w": part.w_um, "l": part.l_um}
            model = _fet_model(part, owner.name.startswith(_STANDARD_CELL))
            yield Card(part.name, part.nets, DEVICE_PREFIX + model, sizes, part.fingers)
        case Resistor():
            model = _resistor_model(part.model, part.w_um)
            sizes = {"w": part.w_um, "l": part.l_um}
            for index in range(part.segments):
                nets = (*part.nodes[index : index + 2], part.bulk)
                yield Card(f"{part.name}_{index}", nets, DEVICE_PREFIX + model, sizes)
        case Capacitor():
            sizes = {"w": part.side_um, "l": part.side_um}
            for level, nets, model in (
                ("lower", (part.inner, part.outer), "cap_mim_m3_1"),
                ("upper", (part.outer, part.inner), "cap_mim_m3_2"),
            ):
                yield Card(f"{part.name}_{level}", nets, DEVICE_PREFIX + model, sizes, part.units)
        case Diode():
            sizes = {"area": part.area_um2, "perim": part.perimeter_um}
            yield Card(part.name, part.nets, DEVICE_PREFIX + "diode_pw2nd_05v5", sizes)
        case Instance():
            yield Card(part.name, part.nets, part.circuit.name)


def schematic_of(circuit: Circuit | Schematic) -> Schematic:
    if isinstance(circuit, Schematic):
        return circuit
    subcircuits = tuple(
        Subcircuit(
            used.name, used.ports, tuple(c for part in used.parts for c in _cards(part, used))
        )
        for used in circuit.hierarchy()
    )
    return Schematic(subcircuits, as_drawn=True)


def _line(*words: str) -> str:
    lines = [words[0]]
    for word in words[1:]:
        if len(lines[-1]) + len(word) >= _CARD_WIDTH:
            lines.append("+")
        lines[-1] += f" {word}"
    return "\n".join(lines)


def _netgen_cards(card: Card) -> Iterator[str]:
    sizes = dict(card.sizes)
    if "diode" in card.model:  # their models take square picometres and picometres
        sizes = {key: size * (1e12 if key == "area" else 1e6) for key, size in sizes.items()}
    if card.device and plain_model(card.device)[1]:  # the model's name holds its width
        sizes.pop("w", None)
    if card.copies > 1:
        sizes |= {"m": card.copies, "mult": card.copies}
    letter = "R" if re.fullmatch(r"res_generic_[lm]\d", card.device or "") else "X"
    values = (f"{key}={value:.8g}" for key, value in sizes.items())
    yield _line(letter + card.name, *card.nets, card.model, *values)


def _klayout_card(card: Card, device: str, as_drawn: bool) -> tuple[str, tuple[str, ...], str, str]:
    """The element's letter, its nets in the deck's order, its model there, and its sizes."""
    sizes = card.sizes
    if "diode" in device:
        return "D", card.nets, device, f"A={sizes['area']:.8g}p P={sizes.get('perim', 0):.8g}u"
    if device in KLAYOUT_MIM:
        area, edge = sizes["w"] * sizes["l"], 2 * (sizes["w"] + sizes["l"])
        return "C", card.nets[::-1], KLAYOUT_MIM[device], f"A={area:.10g}p P={edge:.8g}u"
    if device.startswith(("pnp", "npn")):
        return "Q", card.nets, device, ""
    if device.startswith(("cap_vpp", "ind_")):
        return "C" if "vpp" in device else "L", card.nets, device, ""
    if device.startswith("cap_var"):  # the deck reads these sizes as bare µm
        return "C", card.nets, device, f"W={sizes['w']:.8g} L={sizes['l']:.8g}"
    plain = f"W={sizes.get('w', 1):.8g}u L={sizes.get('l', 1):.8g}u"
    if POLY_RESISTOR.fullmatch(device) and as_drawn:
        return "R", card.nets, f"{device}_{sizes['w']:.2f}".replace(".", "p"), plain
    return "M" if "fet" in device else "R", card.nets, device.replace("__hv", "_hv"), plain


def _klayout_cards(card: Card, as_drawn: bool) -> Iterator[str]:
    if not as_drawn and card.copies > 1 and card.sizes.keys() == {"w", "l"}:
        card = replace(card, sizes={**card.sizes, "w": card.sizes["w"] * card.copies}, copies=1)
    for copy in range(card.copies):
        name = card.name if card.copies == 1 else f"{card.name}.{copy}"
        if card.device is None:
            yield _line(f"X{name}", *card.nets, card.model)
        else:
            letter, nets, model, sizes = _klayout_card(card, plain_model(card.device)[0], as_drawn)
            yield _line(letter + name, *nets, DEVICE_PREFIX + model, sizes)


def _netlist(schematic: Schematic, spell: Callable[[Card], Iterator[str]]) -> str:
    lines = [f"* {schematic.top.name}"]
    for subcircuit in schematic.subcircuits:
        lines += ["", _line(".subckt", subcircuit.name, *subcircuit.ports)]
        lines += [line for card in subcircuit.cards for line in spell(card)]
        lines.append(".ends")
    return "\n".join(lines) + "\n"


def netgen_netlist(circuit: Circuit | Schematic) -> str:
    """Self-contained, with sky130_fd_pr devices as X cards. This is the text of chip.spice."""
    return _netlist(schematic_of(circuit), _netgen_cards)


def klayout_netlist(circuit: Circuit | Schematic) -> str:
    """With M, R, C and D cards, one for each finger and unit."""
    schematic = schematic_of(circuit)
    return _netlist(schematic, lambda card: _klayout_cards(card, schematic.as_drawn))
