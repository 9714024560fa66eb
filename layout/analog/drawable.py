"""Refuse a circuit that cannot be drawn, naming the device and the cause."""

import math
import re
from collections.abc import Collection, Iterable, Iterator
from numbers import Integral, Real
from typing import get_args

from neuro130.layout.analog.halves import Drawable, nm
from neuro130.layout.analog.plan import Plan
from neuro130.layout.devices import fet, mim
from neuro130.pdk_sky130.circuit import (
    Capacitor,
    Circuit,
    Fet,
    FetModel,
    Part,
    Resistor,
    ResistorModel,
)
from neuro130.pdk_sky130.errors import InputError
from neuro130.pdk_sky130.process import rules

LONGEST_NM = 3_000_000  # about the width of the shuttle's frame
_WIDEST_FINGER = 25_000  # every point of it must be within reach of the taps at its ends
_MOST_UNITS = 10_000
_NAME = re.compile(r"\w+(\[\d+\]\w*)?", re.ASCII)


def size_faults(
    what: str, um: object, least_nm: int, most_nm: int = LONGEST_NM, grid: int = rules.GRID
) -> Iterator[str]:
    if isinstance(um, bool) or not isinstance(um, Real) or not math.isfinite(um):
        yield f"its {what} of {um!r} is not a number of µm"
    elif (size := float(um) * 1000) > most_nm + 1e-3:
        yield f"its {what} of {um} µm is over {most_nm / 1000:g} µm"
    elif size < least_nm - 1e-3:
        yield f"its {what} of {um} µm is under {least_nm / 1000:g} µm"
    elif abs(size - rules.snap(size, grid)) > 1e-3:
        yield f"its {what} of {um} µm is off the {grid} nm grid"


def count_faults(what: str, count: object, most: int = _MOST_UNITS) -> Iterator[str]:
    if isinstance(count, bool) or not isinstance(count, Integral) or not 1 <= int(count) <= most:
        yield f"it has {count!r} units: {what} must be a whole number from 1 to {most}"


def choice_faults(what: str, given: object, choices: Collection[object]) -> Iterator[str]:
    if given not in choices:
        yield f"its {what} of {given!r} is not one of {', '.join(map(str, choices))}"


def device_faults(part: Part) -> Iterator[str]:
    """What is wrong with a device's model and sizes."""
    match part:
        case Fet():
            yield from choice_faults("model", part.model, get_args(FetModel))
            yield from size_faults("finger width w", part.w_um, rules.FET_WIDTH, _WIDEST_FINGER)
            yield from size_faults("length", part.l_um, fet.least_length(str(part.model)))
            yield from count_faults("fingers", part.fingers)
        case Resistor():
            widths = [width / 1000 for width in rules.RESISTOR_WIDTHS]
            yield from choice_faults("model", part.model, get_args(ResistorModel))
            yield from size_faults("length", part.l_um, rules.RESISTOR_LENGTH)
            if any(size_faults("", part.w_um, 0)) or nm(part.w_um) not in rules.RESISTOR_WIDTHS:
                yield from choice_faults("width w", part.w_um, widths)
            yield from count_faults("segments", part.segments)
        case Capacitor():
            yield from size_faults("side", part.side_um, mim.SMALLEST_UNIT)
            yield from count_faults("units", part.units)
        case _:
            yield "only transistors, resistors and capacitors can be drawn"


def _faults(part: Part, substrate: str) -> Iterator[str]:
    yield from device_faults(part)
    if isinstance(part, Fet) and fet.doping(str(part.model)) == "n" and part.b != substrate:
        yield f"its bulk is {part.b}, but it lies in the substrate, {substrate}"
    if isinstance(part, Resistor) and part.bulk != substrate:
        yield f"its bulk is {part.bulk}, but it lies over the substrate, {substrate}"


def refuse(name: str, *faults: Iterable[str]) -> None:
    """Raise if there are any, with all of them."""
    if found := list(dict.fromkeys(fault for some in faults for fault in some)):
        raise InputError(f"{name} cannot be drawn:\n  " + "\n  ".join(found))


def drawable_devices(circuit: Circuit, plan: Plan) -> list[Drawable]:
    faults = [
        f"{part.name}: {fault}" for part in circuit.parts for fault in _faults(part, plan.substrate)
    ]
    faults += (
        f"the name {name!r} is not letters, digits and _, with at most one [index]"
        for name in (circuit.name, *circuit.nets, *(part.name for part in circuit.parts))
        if not _NAME.fullmatch(name)
    )
    if not circuit.parts:
        faults.append("it has no devices")
    if plan.substrate not in circuit.ports:
        faults.append(f"the substrate, {plan.substrate}, must be one of its ports")
    refuse(circuit.name, faults)
    return [part for part in circuit.parts if isinstance(part, Drawable)]
