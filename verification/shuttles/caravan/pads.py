"""What the pads need of the wrapper's circuit, which LVS holds to the layout: ESD and ties."""

from collections.abc import Iterator, Mapping, Sequence

from neuro130.layout.frames.caravan.framed import tied_to
from neuro130.layout.frames.caravan.pinout import Assignment
from neuro130.pdk_sky130.caravan import GPIO_PADS, SUPPLY_PINS, gpio_pin
from neuro130.pdk_sky130.circuit import Capacitor, Circuit, Device, Diode, Fet, Instance, Resistor
from neuro130.verification.results import Results
from neuro130.verification.verdicts import verdict

_UNBUFFERED = ("io_analog[", "gpio_analog[", "gpio_noesd[")
_HIGH, _LOW = SUPPLY_PINS["vdda"], SUPPLY_PINS["vssa"]
_Attached = tuple[Device, tuple[str, ...]]


def _attached(
    circuit: Circuit, net: str, outer: Mapping[str, str] | None = None, path: str = ""
) -> Iterator[_Attached]:
    """Each device on a net at any depth, with its nets as the top names them."""
    for part in circuit.parts:
        nets = tuple((outer or {}).get(local, path + local) for local in part.nets)
        if not isinstance(part, Instance):
            if net in nets:
                yield part, nets
        elif net in nets or net.startswith(f"{path}{part.name}/"):
            ports = dict(zip(part.circuit.ports, nets, strict=True))
            yield from _attached(part.circuit, net, ports, f"{path}{part.name}/")


def _is_clamped(net: str, devices: Sequence[_Attached]) -> bool:
    low = any(isinstance(d, Diode) and nets == (_LOW, net) for d, nets in devices)
    high = any(
        isinstance(d, Fet) and d.model.startswith("p") and nets == (net, *[_HIGH] * 3)
        for d, nets in devices
    )
    return low and high


def _esd_faults(circuit: Circuit, pin: str) -> Iterator[str]:
    reached = [pin]
    for net in reached:
        devices = list(_attached(circuit, net))
        is_fragile = any(
            isinstance(d, Capacitor) or (isinstance(d, Fet) and nets[1] == net)
            for d, nets in devices
        )
        if net == pin and is_fragile:
            yield f"{pin} reaches a gate or a capacitor through no resistor"
        if (is_fragile or (net == pin and devices)) and not _is_clamped(net, devices):
            yield f"{pin} reaches {net}, which lacks a junction to {_LOW} or to {_HIGH}"
        ends = (end for d, nets in devices if isinstance(d, Resistor) for end in nets[:2])
        reached += [end for end in dict.fromkeys(ends) if end not in (*reached, _HIGH, _LOW)]


def esd(circuit: Circuit) -> Results:
    """Digital pins come from the pads' own buffers, so only the analog ones are followed."""
    pins = [port for port in circuit.ports if port.startswith(_UNBUFFERED)]
    faults = [fault for pin in pins for fault in _esd_faults(circuit, pin)]
    success = "each gate or capacitor that a pad reaches has junctions, a resistor and junctions"
    return Results({"tapeout.esd": verdict(faults, success)})


def ties(circuit: Circuit, assignments: Sequence[Assignment]) -> Results:
    """A user's pad needs its output and its enable driven, and only an output may be enabled."""
    sources, faults = tied_to(circuit), []
    high, low = SUPPLY_PINS["vccd"], SUPPLY_PINS["vssd"]
    select = next(each.pin for each in assignments if each.signal == "spi_select_n")
    for signal, pad, kind in (each for each in assignments if each.pad in GPIO_PADS):
        wanted = {"io_oeb": high, "io_out": low}
        if kind == "output":
            wanted = {"io_oeb": select if signal == "spi_miso" else low}
        for bus, source in wanted.items():
            if sources.get(gpio_pin(bus, pad)) != source:
                faults.append(f"{gpio_pin(bus, pad)} of {signal} is not tied to {source}")
    return Results({"tapeout.ties": verdict(faults, "every pad in use has its output and enable")})
