"""What one card of another designer's netlist stands for: a wire, a device or an instance."""

import re
from collections.abc import Sequence

from neuro130.pdk_sky130.netlist.schematic import Card
from neuro130.pdk_sky130.netlist.source import WIRE, Definition, Line, Remarks
from neuro130.pdk_sky130.netlist.spice import DEVICE_PREFIX
from neuro130.pdk_sky130.netlist.spice_values import Parameters, evaluate, microns, scope
from neuro130.pdk_sky130.process.device_models import family_of, one_spelling

_OTHER_SPELLINGS = {"pj": "perim", "p": "perim", "a": "area"}
_MOST_COPIES = 100_000
_SUPPLY_PIN = re.compile(r"v(pwr|gnd|pb|nb)", re.I)
_SIMULATION_ONLY = {"m", "ic", "tc1", "tc2", "temp", "dtemp"}


def ideal_value(line: Line, outer: Parameters) -> str | None:
    """The value of a two-terminal C, R or V card that has nothing else, as it is written."""
    letter = line.words[0][0].lower()
    if letter not in "crv" or len(line.words) < 3:
        return None
    words = [word for word in line.words[3:] if word.lower() != "dc" and word[0] != "$"]
    given = {key: text for key, text in line.settings.items() if key not in _SIMULATION_ONLY}
    if len(words) + len(given) != 1 or not given.keys() <= {letter, "value", "dc"}:
        return None
    (text,) = (*words, *given.values())
    try:
        evaluate(text, outer)
    except ValueError:  # a model's name
        return None
    return text


def is_wire(line: Line, outer: Parameters) -> bool:
    """A source of 0 V is xschem's ammeter, and 0 Ω is Magic's way to join two ports."""
    if line.words[0].lower() == WIRE:
        return True
    if line.words[0][0].lower() == "r" and [w.lower() for w in line.words[3:]] == ["short"]:
        return True
    value = ideal_value(line, outer) if line.words[0][0].lower() in "rv" else None
    return value is not None and evaluate(value, outer) == 0


def model_and_nets(line: Line) -> tuple[str, list[str]]:
    name, *words = line.words
    letter = name[0].lower()
    if letter == "x" and words:
        return words[-1], words[:-1]
    if letter == ".":
        raise line.error(f"{name} is not read: write out the cards that are drawn")
    models = [i for i, word in enumerate(words) if family_of(word) or DEVICE_PREFIX in word.lower()]
    if letter not in "mrcdql" or not models:
        raise line.error(f"{name} is no sky130 device, so it cannot be in a layout")
    model, nets = words[models[-1]], words[: models[-1]]
    if (family := family_of(model)) and letter in "rc":
        if "sub" in line.settings and len(family.terminals) == 3:  # CDL's $SUB
            return model, [*nets[:2], line.settings["sub"]]
        if len(nets) == len(family.terminals) + 1 and re.match(r"[\d.'{]", nets[-1]):
            nets.pop()  # a value, which follows from the sizes
    return model, nets


def copies_of(line: Line, outer: Parameters, remarks: Remarks) -> int:
    value = scope(line.settings, outer)
    copies = next((value(key) for key in ("m", "mf") if key in line.settings), 1.0)
    if not copies.is_integer() or not 1 <= copies <= _MOST_COPIES:
        raise line.error(f"m must be a whole number from 1 to {_MOST_COPIES}")
    for key in ("mf", "mult"):
        if key in line.settings and value(key) not in (1, copies):
            remarks.add(
                "only m counts copies", f"{line.words[0]} has {key}={value(key):g} ({line.place})"
            )
    return int(copies)


def device_card(
    line: Line, model: str, nets: Sequence[str], outer: Parameters, scale: float, remarks: Remarks
) -> Card:
    name, family = model.lower().removeprefix(DEVICE_PREFIX), family_of(model)
    assert family is not None
    if "pnp" in name and len(nets) == 4:
        remarks.add("a pnp has no fourth terminal", f"{nets[3]} of {line.words[0]} ({line.place})")
        nets = nets[:3]
    if len(nets) != len(family.terminals):
        raise line.error(f"a {name} has {len(family.terminals)} terminals, not {len(nets)}")
    settings = {_OTHER_SPELLINGS.get(key, key): text for key, text in line.settings.items()}
    value, given = scope(settings, outer), {}
    may_have = {*family.sizes, *family.optional, *(("area", "perim") if "mim" in name else ())}
    for key in sorted(may_have & settings.keys()):
        if value(key) <= 0 and key in family.sizes:
            raise line.error(f"{key} must be above 0")
        power = 2 if key == "area" else 1
        if value(key) > 0:
            given[key] = round(microns(value(key) * scale**power, power), 6)
    try:
        spelt, sizes = one_spelling(name, given)
    except KeyError as missing:
        raise line.error(f"{line.words[0]} needs a value for {missing.args[0]}") from None
    if "w" in given and given["w"] != sizes.get("w"):
        remarks.add("the model's name sets w", f"{line.words[0]}, a {name}, has w={given['w']:g}")
    if name.startswith("model__cap_mim"):  # KLayout's deck has the bottom plate first
        nets = nets[::-1]
    copies = copies_of(line, outer, remarks)
    return Card(line.words[0][1:], tuple(nets), DEVICE_PREFIX + spelt, sizes, copies)


def nets_by_port(line: Line, nets: Sequence[str], of: Definition, spare: str) -> list[str]:
    """An instance's nets in the order of the ports. Those left open are named after `spare`."""
    if line.pins is None:
        if len(nets) != len(of.ports):
            raise line.error(f"{of.name} has {len(of.ports)} ports, not {len(nets)}")
        return list(nets)
    buses: dict[str, list[str]] = {}
    for port in of.ports:
        buses.setdefault(re.sub(r"[\[<]\d+[\]>]$", "", port).lower(), []).append(port)
    rest, connected = iter(nets), dict[str, str]()
    for pin, width in line.pins:
        ports = buses.get(pin.lower()) or [p for p in of.ports if p.lower() == pin.lower()]
        if not ports:
            raise line.error(f"{of.name} has no pin {pin}")
        if width not in (0, len(ports)):
            raise line.error(f"the pin {pin} of {of.name} has {len(ports)} bits, not {width}")
        connected |= {port: next(rest) for port in ports[:width]}
    supplies = [port for port in of.ports if _SUPPLY_PIN.fullmatch(port)]
    if supplies and not connected.keys() & supplies:
        raise line.error(f"{line.words[0][1:]} has no supply pins: LVS needs the powered netlist")
    return [connected.get(port, f"{spare} {port}") for port in of.ports]
