"""Circuits of sky130 devices: the one description behind simulation, LVS and layout.

Devices and nets whose names end in `_p` and `_n` are the two halves of a differential pair.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

from neuro130.pdk_sky130.errors import InputError

FetModel = Literal[
    "nfet_01v8",
    "nfet_01v8_lvt",
    "nfet_g5v0d10v5",
    "pfet_01v8",
    "pfet_01v8_lvt",
    "pfet_01v8_hvt",
    "pfet_g5v0d10v5",
]
ResistorModel = Literal["res_high_po", "res_xhigh_po"]


class Junctions(NamedTuple):
    """The diffusion that falls to one finger."""

    drain_area_um2: float
    source_area_um2: float
    drain_perimeter_um: float
    source_perimeter_um: float


@dataclass(frozen=True)
class _Staged:
    stage: str = field(default="", kw_only=True, compare=False, repr=False)
    """The title under which a schematic draws it. `stage()` sets it."""


@dataclass(frozen=True)
class Fet(_Staged):
    """`fingers` equal transistors in parallel, each `w_um` wide."""

    name: str
    model: FetModel
    d: str
    g: str
    s: str
    b: str
    w_um: float
    l_um: float
    fingers: int = 1
    junctions: Junctions | None = None  # measured on the layout; estimated when absent

    @property
    def nets(self) -> tuple[str, ...]:
        return self.d, self.g, self.s, self.b


@dataclass(frozen=True)
class Resistor(_Staged):
    """`segments` equal poly strips in series, each `l_um` long."""

    name: str
    model: ResistorModel
    a: str
    b: str
    bulk: str
    l_um: float
    segments: int = 1
    w_um: float = 0.35

    @property
    def nets(self) -> tuple[str, ...]:
        return self.a, self.b, self.bulk

    @property
    def nodes(self) -> tuple[str, ...]:
        """The nets along the chain, from `a` to `b`."""
        return self.a, *(f"{self.name}_link{index}" for index in range(1, self.segments)), self.b


@dataclass(frozen=True)
class Capacitor(_Staged):
    """`units` square stacked MIM units in parallel, about 4 fF/µm².

    `inner` is met4, screened on both faces: give it the sensitive net. `outer` is met3 and met5.
    """

    name: str
    inner: str
    outer: str
    side_um: float
    units: int = 1

    @property
    def nets(self) -> tuple[str, ...]:
        return self.inner, self.outer


@dataclass(frozen=True)
class Diode(_Staged):
    """N+ diffusion in the p-well or substrate, which is the anode."""

    name: str
    anode: str
    cathode: str
    area_um2: float
    perimeter_um: float

    @property
    def nets(self) -> tuple[str, ...]:
        return self.anode, self.cathode


@dataclass(frozen=True)
class Instance:
    """A use of another circuit, with a net for each of its ports, in their order."""

    name: str
    circuit: Circuit
    nets: tuple[str, ...]

    @property
    def connections(self) -> dict[str, str]:
        return dict(zip(self.circuit.ports, self.nets, strict=True))


Device = Fet | Resistor | Capacitor | Diode
Part = Device | Instance
DUMMIES = "Dummies"


def stage(title: str, devices: Iterable[Device]) -> tuple[Device, ...]:
    """The devices, as one stage of the schematic. Those that already have a stage keep it."""
    return tuple(replace(device, stage=device.stage or title) for device in devices)


class Parasitic(NamedTuple):
    """Wiring capacitance from extraction. Simulation sees it; LVS does not."""

    a: str
    b: str
    farads: float


@dataclass(frozen=True)
class Circuit:
    """A subcircuit. Nets are plain names, and those in `ports` lead out of it."""

    name: str
    ports: tuple[str, ...]
    parts: tuple[Part, ...]
    parasitics: tuple[Parasitic, ...] = ()
    port_ohms: tuple[tuple[str, float], ...] = ()  # extracted wire resistance behind a port

    def __post_init__(self) -> None:
        # Lists are as natural to write, but a circuit must be hashable.
        object.__setattr__(self, "ports", tuple(self.ports))
        object.__setattr__(self, "parts", tuple(self.parts))
        # SPICE ignores case, so names that differ only in case would be joined.
        for kind, names in (
            ("part", [part.name for part in self.parts]),
            ("port", self.ports),
            ("net", self.nets),
        ):
            counts = Counter(name.lower() for name in names)
            if repeated := [name for name, count in counts.items() if count > 1]:
                raise InputError(f"{self.name}: {kind} names used twice: {', '.join(repeated)}")

    @property
    def nets(self) -> tuple[str, ...]:
        used = (net for part in self.parts for net in part.nets)
        return tuple(dict.fromkeys((*self.ports, *used)))

    def part(self, name: str) -> Part:
        for part in self.parts:
            if part.name == name:
                return part
        raise KeyError(f"{self.name} has no part {name!r}")

    def instance(self, name: str, connections: Mapping[str, str] | None = None) -> Instance:
        """Use this circuit. A port that `connections` leaves out joins the net of its own name."""
        given = connections or {}
        if unknown := sorted(set(given) - set(self.ports)):
            raise InputError(f"{self.name} has no port {', '.join(unknown)}")
        return Instance(name, self, tuple(given.get(port, port) for port in self.ports))

    def with_dummies(self, dummies: tuple[Device, ...]) -> Circuit:
        """Add the edge devices that a layout draws. Each must be unable to conduct or couple."""
        for dummy in dummies:
            match dummy:
                case Fet():
                    inert = dummy.g == dummy.b or dummy.d == dummy.g == dummy.s
                case Resistor():
                    inert = dummy.a == dummy.b
                case Capacitor():
                    inert = dummy.inner == dummy.outer
                case Diode():
                    inert = dummy.anode == dummy.cathode
            if not inert:
                raise ValueError(f"{self.name}: dummy {dummy.name} would change the circuit")
        return replace(self, parts=self.parts + tuple(replace(d, stage=DUMMIES) for d in dummies))

    def flattened(self) -> Circuit:
        """With each instance's devices and inner nets in its place, as INSTANCE_NAME."""
        parts: list[Part] = []
        taken = set(self.nets)
        for part in self.parts:
            if not isinstance(part, Instance):
                parts.append(part)
                continue
            inner, outer = part.circuit.flattened(), part.connections
            own = {net: _within(part.name, net) for net in inner.nets if net not in outer}
            if joined := sorted(taken.intersection(own.values())):
                raise InputError(f"{self.name}: net names used twice: {', '.join(joined)}")
            taken.update(own.values())
            parts += (
                replace(rewired(device, (outer | own).__getitem__), name=name)
                for device in inner.parts
                if not isinstance(device, Instance)
                for name in (_within(part.name, device.name),)
            )
        return replace(self, parts=tuple(parts))

    def hierarchy(self) -> Iterator[Circuit]:
        """Each circuit in use once, leaves first, and this one last."""
        seen: dict[str, Circuit] = {}

        def visit(circuit: Circuit) -> Iterator[Circuit]:
            if circuit.name in seen:
                if seen[circuit.name] is not circuit and seen[circuit.name] != circuit:
                    raise ValueError(f"two different circuits are named {circuit.name}")
                return
            seen[circuit.name] = circuit
            for part in circuit.parts:
                if isinstance(part, Instance):
                    yield from visit(part.circuit)
            yield circuit

        return visit(self)


def _within(instance: str, name: str) -> str:
    """The flat name ends as the instance's does, so that twin instances give twin devices."""
    if instance.endswith(("_p", "_n")):
        return f"{instance[:-2]}_{name}{instance[-2:]}"
    return f"{instance}_{name}"


def rewired(device: Device, net: Callable[[str], str]) -> Device:
    """The same device, with each of its nets replaced."""
    match device:
        case Fet(d=d, g=g, s=s, b=b):
            return replace(device, d=net(d), g=net(g), s=net(s), b=net(b))
        case Resistor(a=a, b=b, bulk=bulk):
            return replace(device, a=net(a), b=net(b), bulk=net(bulk))
        case Capacitor(inner=inner, outer=outer):
            return replace(device, inner=net(inner), outer=net(outer))
    return replace(device, anode=net(device.anode), cathode=net(device.cathode))


def bus(name: str, width: int) -> tuple[str, ...]:
    """The nets `name[0]` to `name[width - 1]`."""
    return tuple(f"{name}[{bit}]" for bit in range(width))
