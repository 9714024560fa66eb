"""Hold each pad's power-on mode, as the project's files give it, against the pad's wiring.

This is the ground of the shuttle's `oeb`, on the circuit that LVS holds to the layout.
"""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from neuro130.layout.frames.caravan.framed import tied_to
from neuro130.layout.frames.caravan.paths import DEFINES, PROJECT_FILE
from neuro130.pdk_sky130 import caravan
from neuro130.pdk_sky130.caravan import MODE_NAMES, gpio_pin
from neuro130.pdk_sky130.circuit import Circuit, Instance
from neuro130.verification.results import Results
from neuro130.verification.verdicts import verdict

_OPEN, _USED = "open", "wired to a circuit"
_LOW, _HIGH, _SIGNAL = "tied low", "tied high", "tied to a signal"


class _Wiring(NamedTuple):
    io_in: str = _OPEN
    io_out: str = _OPEN
    io_oeb: str = _OPEN
    analog: str = _OPEN


_ALLOWED = {
    "analog": [_Wiring(io_out=_LOW, io_oeb=_HIGH, analog=_USED)],
    "input": [_Wiring(io_in=_USED, io_out=_LOW, io_oeb=_HIGH)],
    "output": [_Wiring(io_out=_USED, io_oeb=enable) for enable in (_LOW, _SIGNAL)],
    "unused": [_Wiring()],
}


def _wiring(circuit: Circuit, pad: int) -> _Wiring:
    ties = tied_to(circuit)
    used = {net for part in circuit.parts if isinstance(part, Instance) for net in part.nets}
    used |= set(ties.values())
    levels = {caravan.SUPPLY_PINS["vssd"]: _LOW, caravan.SUPPLY_PINS["vccd"]: _HIGH}

    def state(*pins: str) -> str:
        states = [_USED for pin in pins if pin in used]
        states += [levels.get(ties[pin], _SIGNAL) for pin in pins if pin in ties]
        return " and ".join(states) or _OPEN

    direct = caravan.analog_pin(pad)
    analog = (direct, direct.replace("noesd", "analog")) if pad in caravan.ANALOG_PADS else ()
    return _Wiring(
        state(gpio_pin("io_in", pad), gpio_pin("io_in_3v3", pad)),
        state(gpio_pin("io_out", pad)),
        state(gpio_pin("io_oeb", pad)),
        state(*analog),
    )


def _misfit(wiring: _Wiring, kind: str) -> str | None:
    if wiring in _ALLOWED[kind]:
        return None
    pins = zip(_Wiring._fields, wiring, _ALLOWED[kind][0], strict=True)
    return ", ".join(
        f"{pin} is {found}, not {meant}" for pin, found, meant in pins if found != meant
    )


def _faults(project: Path, circuit: Circuit) -> Iterator[str]:
    text = re.sub(r"(?s)/\*.*?\*/|//[^\n]*", "", (project / DEFINES).read_text(encoding="utf-8"))
    defined = dict(re.findall(r"^`define[ \t]+(\w+)[ \t]+(\S+)", text, re.M))
    listed = json.loads((project / PROJECT_FILE).read_bytes())["project"]["gpio_config"]
    kinds = {f"`{name}": kind for kind, name in MODE_NAMES.items()}
    for pad in caravan.FIXED_PADS:
        if misfit := _misfit(_wiring(circuit, pad), "unused"):
            yield f"pad {pad} belongs to the management core, but {misfit}"
    for pad in caravan.PADS[caravan.FIXED_PADS.stop :]:
        given = defined.get(f"USER_CONFIG_GPIO_{pad}_INIT", "nothing")
        if (kind := kinds.get(given)) is None:
            yield f"pad {pad} has {given}, and not one of the named modes"
            continue
        name, bits = MODE_NAMES[kind], caravan.mode_literal(kind)
        if defined.get(name) != bits:
            yield f"{name} is defined as {defined.get(name, 'nothing')}, not {bits}"
        if listed.get(str(pad)) != bits:
            yield f"pad {pad} is {name}, but {listed.get(str(pad), 'absent')} in {PROJECT_FILE}"
        if pad in caravan.GPIO_PADS and (misfit := _misfit(_wiring(circuit, pad), kind)):
            yield f"pad {pad} is {name}, but {misfit}"


def pad_modes(project: Path, circuit: Circuit) -> Results:
    faults = list(dict.fromkeys(_faults(project, circuit)))
    return Results({"tapeout.modes": verdict(faults, "each pad is wired as its named mode needs")})
