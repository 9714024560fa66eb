"""Whole blocks, placed and routed as the chip's are."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import gdsfactory as gf
import klayout.db as kdb
from pydantic import ValidationError

from neuro130.analog.amplifiers.parameters import DEFAULT_TOPOLOGY
from neuro130.analog.bias.generator import BiasParameters
from neuro130.analog.converters.parameters import DEFAULT_ARCHITECTURE
from neuro130.layout.analog.draw import place_and_route
from neuro130.layout.analog.drawable import refuse
from neuro130.layout.analog.plan import Plan
from neuro130.layout.cells.components import add_port
from neuro130.layout.cells.schematics import attach
from neuro130.layout.rect import Rect
from neuro130.pdk_sky130.circuit import Circuit
from neuro130.pdk_sky130.entry_points import AMPLIFIERS, CONVERTERS, installed, installed_part
from neuro130.pdk_sky130.files import digest
from neuro130.pdk_sky130.process import layers

_NO_PLAN = Plan()


@contextmanager
def _refusing(cell: str) -> Iterator[None]:
    try:
        yield
    except ValidationError as error:
        refuse(cell, (f"{'.'.join(map(str, e['loc']))}: {e['msg']}" for e in error.errors()))


def _part(cell: str, group: str, key: str, name: str) -> Any:
    if (known := installed(group)) and name not in known:
        refuse(cell, [f"{key}: {name!r} is not one of {', '.join(known)}"])
    return installed_part(group, name)


def _component(circuit: Circuit, plan: Plan, settings: object = None) -> gf.Component:
    drawn = place_and_route(circuit, plan)
    # gdsfactory would name it after the circuit's name alone, which many circuits may share.
    cell = gf.Component(f"{circuit.name}_{digest(repr((circuit, plan, settings)))[:8]}")
    drawn.sketch.draw_into(cell.kdb_cell)
    cell.kdb_cell.transform(kdb.Trans(*drawn.shift))
    # A supply has a pin in each half, joined inside. Its port is the upper one.
    pins = {pin.port: pin for pin in sorted(drawn.pins, key=lambda pin: pin.y_nm)}
    for port in circuit.ports:
        _, side, y, width = pins[port]
        add_port(cell, port, layers.MET3, Rect(0, y, drawn.width_nm, y), side, width)
    attach(cell, drawn.circuit)
    return cell


@gf.cell(set_name=False, drop_params=["plan"])
def block(circuit: Circuit, plan: Plan = _NO_PLAN) -> gf.Component:
    """Any circuit, in a substrate ring. Its ports are on met3, on the left and right edges.

    Args:
        circuit: transistors, resistors and capacitors, and instances of circuits of those.
        plan: what lies together, what is matched, and how tall the block is.
    """
    if not isinstance(circuit, Circuit) or not isinstance(plan, Plan):
        refuse("block", ["it takes a Circuit and a Plan"])
    return _component(circuit, plan)


@gf.cell(set_name=False)
def amplifier(topology: str = DEFAULT_TOPOLOGY, **parameters: Any) -> gf.Component:
    """A channel's amplifier. in_p and in_n are on the left edge, and all else on the right.

    Args:
        topology: bandpass, telescopic, folded_cascode, autozero, chopper, or an installed part.
        parameters: the keys of `amplifier` in flow.yaml, such as gain_db=34 and
            input_capacitance="20 pF".
    """
    with _refusing("amplifier"):
        part = _part("amplifier", AMPLIFIERS, "topology", topology)
        circuit, plan = part.design(part.parameters_from(parameters))
    return _component(circuit, plan, (topology, parameters))


@gf.cell(set_name=False)
def modulator(architecture: str = DEFAULT_ARCHITECTURE, **parameters: Any) -> gf.Component:
    """A channel's ΔΣ modulator. Its inputs, supplies and biases are on the left edge.

    Args:
        architecture: first_order, or an installed part.
        parameters: the keys of `adc` in flow.yaml, such as integrator_capacitance.
    """
    with _refusing("modulator"):
        part = _part("modulator", CONVERTERS, "architecture", architecture)
        circuit, plan = part.design(part.parameters_from(parameters))
    return _component(circuit, plan, (architecture, parameters))


@gf.cell(set_name=False)
def bias(architecture: str = DEFAULT_ARCHITECTURE, **parameters: Any) -> gf.Component:
    """The bias generator that all channels share. Its supplies and outputs are on the left edge.

    Args:
        architecture: the converter whose voltage reference it holds.
        parameters: decoupling, as in flow.yaml.
    """
    with _refusing("bias"):
        part = _part("bias", CONVERTERS, "architecture", architecture)
        circuit, plan = part.bias_design(BiasParameters(**parameters))
    return _component(circuit, plan, (architecture, parameters))
