"""Draw `user_analog_project_wrapper`: the frame's pins, the core, and all that joins them."""

from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

import klayout.db as db

from neuro130.analog.access import leakage_monitor
from neuro130.analog.access.leakage_monitor import MONITOR_PADS
from neuro130.analog.driven_ground import DRIVE, SENSE
from neuro130.digital.design import core_ports_in
from neuro130.layout.analog.draw import draw_block
from neuro130.layout.block import Block
from neuro130.layout.chip.canvas import Canvas, Library
from neuro130.layout.chip.floorplan import Core, PortShape
from neuro130.layout.devices.via import join
from neuro130.layout.frames.caravan import protection
from neuro130.layout.frames.caravan.analog_wires import AnalogWires, Approaches, on_track
from neuro130.layout.frames.caravan.decoupling import decouple_wrapper
from neuro130.layout.frames.caravan.digital_wires import DigitalWires
from neuro130.layout.frames.caravan.edges import RINGS, Spot, draw_rings, feed_core
from neuro130.layout.frames.caravan.fill import ANALOG_CELLS, fill_blocks
from neuro130.layout.frames.caravan.framed import PROTECTION, SHIELD, Framed, Sensitive
from neuro130.layout.frames.caravan.pinout import (
    ANALOG_PINS,
    REFERENCE,
    Assignment,
    Pinout,
    obstacles,
)
from neuro130.layout.plans.leakage_monitor import PLAN as MONITOR_PLAN
from neuro130.layout.rect import Rect
from neuro130.pdk_sky130.caravan import GPIO_PADS, SUPPLY_PINS, WRAPPER, gpio_pin
from neuro130.pdk_sky130.caravan_frame import read_frame
from neuro130.pdk_sky130.circuit import Circuit, Part
from neuro130.pdk_sky130.errors import InputError
from neuro130.pdk_sky130.process import layers, rules

_SELECT, _MISO = "spi_select_n", "spi_miso"
_PAST_PINS_NM = 4000
_TIE_WIRE_NM, _TIE_LANDING_NM = 1000, 2000
_MONITOR_FEEDS_NM = {"vdda": 26_000, "vssa": 32_000}  # from its right edge
_FEED_NM = 4000


class _Wrapper:
    def __init__(self, core: Core, assignments: list[Assignment]) -> None:
        self.core, self.frame = core, read_frame()
        self.by_signal = {each.signal: each for each in assignments}
        self.library = Library()
        self.canvas = Canvas(self.library, WRAPPER)
        self.parts: list[Part] = []
        self.core_nets = dict(SUPPLY_PINS)
        self.protection = protection.protection_circuit()
        self._on_rim: list[tuple[str, Spot]] = []

    def draw_frame(self) -> None:
        for mark, box in self.frame.marks.items():
            self.canvas.add(mark, Rect(*box))
        for name, pins in self.frame.pins.items():
            for index, (metal, box) in enumerate(pins):
                rect = Rect(*box)
                # The metal of a few pins runs on past their marks, as far out as all the others.
                self.canvas.add(metal, rect._replace(left=rect.left or -self.frame.overhang_nm))
                self.canvas.add(metal.pin, rect)
                # Pins that only the harness joins would read as an open if each had the name.
                if index == 0 or name in SUPPLY_PINS.values():
                    x, y = (rules.snap(sum(ends) / 2) for ends in (rect[::2], rect[1::2]))
                    self.canvas.label(metal.label, name, x, y)
                    self.canvas.label(metal.pin, name, x, y)
        draw_rings(self.canvas, self.frame)

    def protect(self, analog: Assignment) -> Spot:
        pin = Spot.of(self.frame, analog.pin)
        spot, entry, wide = on_track(pin), protection.ENTRY_NM, protection.PAD_WIRE_NM
        box = Rect(*self.frame.pins[analog.pin][0].box)
        ends = [each.bar(entry, entry + wide, wide) for each in (pin, spot)]
        self.canvas.add(
            layers.MET3,
            pin.bar(0, _PAST_PINS_NM, min(box.width, box.height, wide)),
            pin.bar(_PAST_PINS_NM, entry, wide),
            ends[0].union(ends[1]),
        )
        self._on_rim.append((PROTECTION, spot))
        nets = {"pad": analog.pin, "core": analog.signal}
        nets |= {supply: SUPPLY_PINS[supply] for supply in ("vdda", "vssa")}
        self.parts.append(self.protection.instance(f"protect_{analog.signal}", nets))
        return spot

    def tie(self, bus: str, pad: int, source: str) -> Spot:
        """To a digital supply, or to a net that the caller brings."""
        pin = gpio_pin(bus, pad)
        spot, net = Spot.of(self.frame, pin), SUPPLY_PINS.get(source, source)
        self._on_rim.append((protection.TIE, spot))
        self.parts.append(protection.tie(f"tie_{bus}_{pad}", pin, net, SUPPLY_PINS["vssa"]))
        if source in RINGS:
            near, far = RINGS[source]
            self.canvas.add(layers.MET1, spot.bar(protection.TIE_END_NM, far, _TIE_WIRE_NM))
            join(self.canvas, spot.bar(near, far, _TIE_LANDING_NM), 1, 4)
        return spot

    def tie_pad(self, each: Assignment) -> None:
        """A pad in a user mode needs both its output and its output enable driven."""
        if each.kind != "output":
            self.tie("io_out", each.pad, "vssd")
        if each.signal != _MISO:
            self.tie("io_oeb", each.pad, "vssd" if each.kind == "output" else "vccd")

    def add_monitor(self, monitor: Block, x: int, y: int) -> tuple[db.Cell, Rect]:
        box = Rect(0, 0, monitor.width_nm, monitor.height_nm).moved(x, y)
        self.library.read(monitor.gds, leakage_monitor.NAME)
        self.canvas.use(leakage_monitor.NAME, x, y)
        for supply, away_nm in _MONITOR_FEEDS_NM.items():
            pin = min((p for p in monitor.pins if p.port == supply), key=lambda pin: pin.y_nm)
            foot = Rect.around(box.right + away_nm, y + pin.y_nm, _FEED_NM, pin.width_nm)
            self.canvas.add(layers.MET3, foot._replace(left=box.right))
            join(self.canvas, foot, 3, 4)
            feed_core(self.canvas, PortShape(supply, layers.MET4, foot))
        supplies = {supply: SUPPLY_PINS[supply] for supply in _MONITOR_FEEDS_NM}
        self.parts.append(monitor.circuit.instance("monitor", supplies))
        return self.library.layout.cell(leakage_monitor.NAME), box

    def write(self, core_at: tuple[int, int], gds: Path, wires: tuple[Rect, ...]) -> Circuit:
        name = self.core.circuit.name
        self.library.read(self.core.gds, name)
        protection.draw_protection(self.library)
        protection.draw_tie(self.library)
        self.canvas.use(name, *core_at)
        self.canvas.finish()
        layout = self.library.layout
        for cell, spot in self._on_rim:
            use = db.CellInstArray(layout.cell(cell).cell_index(), spot.placement)
            layout.cell(WRAPPER).insert(use)
        self.decoupling = decouple_wrapper(self.library, self.core, core_at, wires)
        self.parts += self.decoupling.instances
        self.library.write(WRAPPER, gds)
        core = self.core.circuit.instance("core", self.core_nets)
        return Circuit(WRAPPER, tuple(self.frame.pins), (core, *self.parts))


def draw_monitor(pads: Sequence[str], folder: Path) -> Block:
    return draw_block(leakage_monitor.leakage_monitor(pads), MONITOR_PLAN, folder)


def room(assignments: Sequence[Assignment]) -> Rect:
    """Where a core may lie."""
    frame = read_frame()
    analog = (each for each in assignments if each.kind == "analog")
    return Approaches(frame, {e.signal: on_track(Spot.of(frame, e.pin)) for e in analog}).room


def ports_of(core: Core) -> tuple[str, ...]:
    """The signals that ask for a pad, beside the electrodes and the reference."""
    ports = core.circuit.ports
    return (*core_ports_in(ports), *(ANALOG_PINS if DRIVE in ports else ()))


def draw_wrapper(core: Core, pinout: Pinout, gds: Path) -> Framed:
    inputs = [t for t in core.terminals if t.port.startswith("in_p[")]
    channels = len(inputs)
    ports = ports_of(core)
    faults = obstacles(pinout, [channels], ports)
    if any(terminal.rect.left for terminal in inputs):
        faults.append("the frame takes a core of one column")
    if core.circuit.name.lower() in (PROTECTION, protection.TIE, leakage_monitor.NAME):
        faults.append(f"chip.name: the frame has a cell named {core.circuit.name} of its own")
    if faults:
        raise InputError("\n".join(faults))

    assignments = pinout.assignments(channels, ports)
    wrapper = _Wrapper(core, assignments)
    wrapper.draw_frame()
    spots = {each.signal: wrapper.protect(each) for each in assignments if each.kind == "analog"}
    with TemporaryDirectory() as folder:
        monitored = [pad for pad in MONITOR_PADS if pad in spots]
        monitor = draw_monitor(monitored, Path(folder)) if monitored else None
        analog = AnalogWires(wrapper.frame, core, spots, monitor)
        others = []
        if monitor and analog.monitor_at:
            others.append(wrapper.add_monitor(monitor, *analog.monitor_at))
    wires = analog.draw(wrapper.canvas)
    for k in range(channels):
        wrapper.core_nets |= {f"in_p[{k}]": assignments[k].signal, f"in_n[{k}]": REFERENCE}
    if SENSE in core.circuit.ports:
        wrapper.core_nets[SENSE] = REFERENCE

    x, y = analog.core_at
    feet = [t._replace(rect=t.rect.moved(x, y)) for t in core.terminals if t.rect.bottom == 0]
    digital = DigitalWires(wrapper.canvas, wrapper.frame)
    for foot in feet:
        if foot.port in RINGS:
            feed_core(wrapper.canvas, foot)
            continue
        if foot.port not in wrapper.by_signal:
            wrapper.core_nets[foot.port] = SUPPLY_PINS["vssd"]
            digital.ground(foot.port, foot.rect)
            continue
        pin = wrapper.core_nets[foot.port] = wrapper.by_signal[foot.port].pin
        # Chips can share an SPI bus, since only the selected one drives its answer.
        enabled = [wrapper.by_signal[_MISO].pad] if foot.port == _SELECT else []
        ties = [wrapper.tie("io_oeb", pad, pin) for pad in enabled]
        digital.route(foot.port, foot.rect, Spot.of(wrapper.frame, pin), ties)
    for each in assignments:
        if each.pad in GPIO_PADS:
            wrapper.tie_pad(each)

    blocks = (each.rect.moved(x, y) for each in core.regions if each.cell in ANALOG_CELLS)
    sensitive = Sensitive(
        (*blocks, *(box for _, box in others)),
        tuple(rect for signal in spots for _, rect in wires[signal]),
    )
    floor = [rect for layer, rect in wires[SHIELD] if layer == layers.MET2]
    for mark, rect in fill_blocks(core, (x, y), [*floor, *sensitive.wires], others):
        wrapper.canvas.add(mark, rect)
    return Framed(
        wrapper.write((x, y), gds, sensitive.wires),
        gds,
        core,
        (x, y),
        tuple(assignments),
        wrapper.protection,
        wires | digital.shapes,
        {signal: sum(leg.length for leg in path) for signal, path in analog.paths.items()},
        sensitive,
        tuple(pinout.notices(channels, ports)),
        wrapper.decoupling.banks,
    )
