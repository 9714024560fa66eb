"""Refuse a circuit that cannot be drawn, naming the device and the cause."""

from collections.abc import Iterator

from neuro130.layout.analog.halves import Drawable, nm
from neuro130.layout.analog.plan import Plan
from neuro130.layout.devices import fet, mim
from neuro130.pdk_sky130 import rules
from neuro130.pdk_sky130.circuit import Capacitor, Circuit, Fet, Part, Resistor
from neuro130.pdk_sky130.errors import InputError

_WIDEST_FINGER = 25_000  # every point of it must be within reach of the taps at its ends
_SHORTEST_RESISTOR = 500


def _size(what: str, um: float, least_nm: int, most_nm: int | None = None) -> Iterator[str]:
    if abs(um * 1000 - rules.snap(um * 1000)) > 1e-3:
        yield f"its {what} of {um} µm is off the {rules.GRID} nm grid"
    if nm(um) < least_nm:
        yield f"its {what} of {um} µm is under {least_nm / 1000} µm"
    if most_nm and nm(um) > most_nm:
        yield f"its {what} of {um} µm is over {most_nm / 1000} µm"


def _faults(part: Part, substrate: str) -> Iterator[str]:
    match part:
        case Fet():
            count = part.fingers
            yield from _size("finger width", part.w_um, rules.FET_WIDTH, _WIDEST_FINGER)
            yield from _size("length", part.l_um, fet.least_length(part.model))
            if fet.doping(part.model) == "n" and part.b != substrate:
                yield f"its bulk is {part.b}, but it lies in the substrate, {substrate}"
        case Resistor():
            count = part.segments
            yield from _size("length", part.l_um, _SHORTEST_RESISTOR)
            if nm(part.w_um) not in rules.RESISTOR_WIDTHS:
                widths = ", ".join(str(width / 1000) for width in rules.RESISTOR_WIDTHS)
                yield f"its width of {part.w_um} µm is not one of {widths}"
            if part.bulk != substrate:
                yield f"its bulk is {part.bulk}, but it lies over the substrate, {substrate}"
        case Capacitor():
            count = part.units
            yield from _size("side", part.side_um, mim.SMALLEST_UNIT)
        case _:
            count = 1
            yield "only transistors, resistors and capacitors can be drawn"
    if count < 1:
        yield f"it has {count} units"


def drawable_devices(circuit: Circuit, plan: Plan) -> list[Drawable]:
    faults = [
        f"{part.name}: {fault}" for part in circuit.parts for fault in _faults(part, plan.substrate)
    ]
    if not circuit.parts:
        faults.append("it has no devices")
    if plan.substrate not in circuit.ports:
        faults.append(f"the substrate, {plan.substrate}, must be one of its ports")
    if faults:
        raise InputError(f"{circuit.name} cannot be drawn:\n  " + "\n  ".join(faults))
    return [part for part in circuit.parts if isinstance(part, Drawable)]
