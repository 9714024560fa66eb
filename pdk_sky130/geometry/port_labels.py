"""The many ways in which a layout marks a port, and a copy that marks each in one way."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

import klayout.db as db

from neuro130.pdk_sky130.geometry.layout_file import (
    SUBSTRATE_LABEL,
    SUBSTRATE_PIN,
    plain_name,
    read_layout,
    write_gds,
)
from neuro130.pdk_sky130.process import layers
from neuro130.pdk_sky130.process.layers import Layer

# The shuttle joins the pins of one name in this cell, since its harness does.
JOINED_BY_NAME = "user_analog_project_wrapper"
OTHER_PIN = "__pin"  # stands between a port's name and the number of one more of its pins


class Conductor(NamedTuple):
    drawing: Layer | None  # the substrate is not drawn
    label: Layer
    pin: Layer
    also: tuple[Layer, ...] = ()  # other layers whose texts Magic attaches to it

    @property
    def is_wire(self) -> bool:
        return self.drawing in (layers.POLY, *layers.METALS)


_CONDUCTORS = (
    *(
        Conductor(metal, metal.label, metal.pin, (metal, cut))
        for metal, cut in zip(layers.METALS, (layers.LICON, *layers.CUTS), strict=True)
    ),
    Conductor(layers.POLY, layers.POLY.label, layers.POLY.pin, (layers.POLY,)),
    Conductor(layers.DIFF, Layer(65, 6), layers.DIFF.pin, (layers.DIFF,)),
    Conductor(layers.TAP, layers.TAP.label, Layer(65, 48), (layers.TAP,)),
    Conductor(layers.NWELL, layers.NWELL.label, layers.NWELL.pin, (layers.NWELL, layers.DNWELL)),
    Conductor(None, SUBSTRATE_LABEL, SUBSTRATE_PIN, (SUBSTRATE_PIN.label,)),
)


class Label(NamedTuple):
    conductor: Conductor
    text: db.Text
    is_pin: bool  # it lies on a pin shape, or is itself on the pin layer

    @property
    def key(self) -> str:
        return plain_name(self.text.string).lower()


def labels_of(cell: db.Cell) -> Iterator[Label]:
    """The texts in the cell itself that name a net."""
    layout = cell.layout()
    for conductor in _CONDUCTORS:
        pins = cell.shapes(layout.layer(*conductor.pin))
        for layer in (conductor.pin, conductor.label, *conductor.also):
            for shape in cell.shapes(layout.layer(*layer)).each(db.Shapes.STexts):
                under = pins.each_touching(db.Shapes.SRegions, shape.bbox())
                if shape.text_string.strip():
                    is_pin = layer == conductor.pin or any(True for _ in under)
                    yield Label(conductor, shape.text, is_pin)


def by_name(cell: db.Cell) -> dict[str, list[Label]]:
    """The labels that count for each name, those on wires first: its pins, if it has any."""
    found: dict[str, list[Label]] = {}
    for label in labels_of(cell):
        found.setdefault(label.key, []).append(label)
    return {
        key: [each for each in labels if each.is_pin] or labels for key, labels in found.items()
    }


def _relabel(cell: db.Cell, ports: Mapping[str, str] | None, for_magic: bool) -> None:
    layout, labels = cell.layout(), by_name(cell)
    for key, port in (ports or {}).items():
        if key != port and key in labels:
            both = [*labels.get(port, ()), *labels.pop(key)]
            labels[port] = sorted(both, key=lambda label: not label.conductor.is_wire)
    for conductor in _CONDUCTORS:
        for layer in (conductor.pin, conductor.label, *conductor.also):
            cell.shapes(layout.layer(*layer)).clear(db.Shapes.STexts)
        if ports is not None and conductor.is_wire:  # Magic would make a port of each label on one
            cell.shapes(layout.layer(*conductor.pin)).clear()
    for key, alike in labels.items():
        is_port = alike[0].is_pin if ports is None else key in ports
        has_many = ports is not None and is_port and cell.name == JOINED_BY_NAME
        for index, (conductor, text, _) in enumerate(alike if has_many else alike[:1]):
            if not (for_magic or conductor.drawing or is_port and ports is not None):
                continue  # KLayout's deck would take a p-well's label for the substrate's
            name = plain_name(text.string)
            text.string = (name if name.lower() == key else key) + f"{OTHER_PIN}{index}" * bool(
                index
            )
            pin = layers.DIFF.pin if conductor.drawing == layers.TAP else conductor.pin
            layer = pin if is_port and for_magic else conductor.label
            cell.shapes(layout.layer(*layer)).insert(text)


def write_relabelled(
    source: Path, top: str, target: Path, ports: Mapping[str, str], for_magic: bool
) -> Path:
    """A copy with one label of each name in a cell, in whose top only `ports` are ports.

    `ports` gives for each name the port that it is on: itself, unless the netlist joins two.
    """
    layout, cell = read_layout(source, top)
    _relabel(cell, {name.lower(): port.lower() for name, port in ports.items()}, for_magic)
    for index in cell.called_cells():
        _relabel(layout.cell(index), None, for_magic)
    write_gds(cell, target)
    return target
