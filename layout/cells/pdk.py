"""The cells, sky130's layers and its metals as a `gf.Pdk`."""

from functools import partial
from itertools import combinations
from typing import Any

import gdsfactory as gf
from gdsfactory.technology import LayerMap
from gdsfactory.typings import CrossSectionFactory

from neuro130.layout.analog.rim import PIN_WIDTH
from neuro130.layout.cells import blocks, interconnect, passives, transistors
from neuro130.layout.cells.interconnect import METALS
from neuro130.pdk_sky130.files import layer_colours
from neuro130.pdk_sky130.process import layers, rules

_LAYERS = {name: layer for layer, name in layers.NAMES.items()}
_LAYERS |= {f"{name}_pin": metal.pin for name, metal in METALS.items()}
_LAYERS |= {f"{name}_label": metal.label for name, metal in METALS.items()}
_LAYERS["LABEL_INSTANCE"] = layers.TEXT  # where gdsfactory writes the names of instances
LAYER: Any = LayerMap("LAYER", {name: tuple(layer) for name, layer in _LAYERS.items()})  # type: ignore[arg-type]


def _cross_section(metal: str) -> CrossSectionFactory:
    """As wide as the cells' ports, where the metal allows."""
    usual = max(PIN_WIDTH, rules.WIRES[METALS[metal]].width) / 1000

    def wire(width: float = usual, radius: float | None = None) -> gf.CrossSection:
        return gf.cross_section.cross_section(
            width=width,
            layer=(METALS[metal].number, METALS[metal].datatype),
            radius=radius or width,
            radius_min=None,
            port_names=("e1", "e2"),
            port_types=("electrical", "electrical"),
        )

    wire.__name__ = metal
    return wire


def _transitions() -> dict[Any, Any]:
    between = partial(partial, interconnect.transition)
    widths = {LAYER[name]: between(metal1=name, metal2=name) for name in METALS}
    pairs = combinations(METALS, 2)
    return widths | {(LAYER[a], LAYER[b]): between(metal1=a, metal2=b) for a, b in pairs}


_CROSS_SECTIONS = {name: _cross_section(name) for name in METALS}
_CELLS: tuple[Any, ...] = (
    *(transistors.fet, transistors.differential_pair, transistors.current_mirror),
    *(passives.resistor, passives.mim_capacitor, passives.capacitor_array),
    *(blocks.block, blocks.amplifier, blocks.modulator, blocks.bias),
    *(interconnect.guard_ring, interconnect.via_stack, interconnect.transition),
    *(interconnect.straight, interconnect.wire_corner),
)

# gdsfactory's routers ask for `bend_euler` and `metal_routing` unless they are told otherwise.
PDK = gf.Pdk(
    name="neuro130",
    layers=LAYER,
    layer_views=layer_colours(),
    cells={cell.__name__: cell for cell in _CELLS} | {"bend_euler": interconnect.wire_corner},
    cross_sections=_CROSS_SECTIONS | {"metal_routing": _CROSS_SECTIONS["met2"]},
    layer_transitions=_transitions(),
    connectivity=[
        (layers.NAMES[via.below], layers.NAMES[cut], layers.NAMES[via.above])
        for cut, via in rules.VIAS.items()
    ],
)


def activate_if_none() -> None:
    try:
        gf.get_active_pdk()
    except ValueError:
        PDK.activate()
