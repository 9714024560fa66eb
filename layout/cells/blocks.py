"""Whole blocks, placed and routed as the chip's are."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import gdsfactory as gf
import klayout.db as kdb
from pydantic import ValidationError

from neuro130.analog.amplifiers.parameters import AmplifierParameters
from neuro130.analog.bias.generator import BiasParameters, bias_generator
from neuro130.analog.converters import first_order as modulators
from neuro130.analog.topologies import amplifier_circuit
from neuro130.layout.analog.draw import place_and_route
from neuro130.layout.analog.drawable import refuse
from neuro130.layout.analog.plan import Plan
from neuro130.layout.cells.components import add_port
from neuro130.layout.cells.schematics import attach
from neuro130.layout.plans import bias as bias_plan
from neuro130.layout.plans import first_order as modulator_plan
from neuro130.layout.plans.topologies import PLANS
from neuro130.layout.rect import Rect
from neuro130.pdk_sky130 import layers
from neuro130.pdk_sky130.circuit import Circuit
from neuro130.pdk_sky130.files import digest

_NO_PLAN = Plan()


def amplifier_design(topology: str, parameters: Mapping[str, Any]) -> tuple[Circuit, Plan]:
    """The only place in the cells that knows which topologies there are."""
    checked = AmplifierParameters.model_validate({"topology": topology, **parameters})
    return amplifier_circuit(checked), PLANS[checked.topology]


@contextmanager
def _refusing(cell: str) -> Iterator[None]:
    try:
        yield
    except ValidationError as error:
        refuse(cell, (f"{'.'.join(map(str, e['loc']))}: {e['msg']}" for e in error.errors()))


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
def amplifier(topology: str = "bandpass", **parameters: Any) -> gf.Component:
    """A channel's amplifier. in_p and in_n are on the left edge, and all else on the right.

    Args:
        topology: bandpass, telescopic, folded_cascode, autozero or chopper.
        parameters: the keys of `amplifier` in flow.yaml, such as gain_db=34 and
            input_capacitance="20 pF".
    """
    with _refusing("amplifier"):
        circuit, plan = amplifier_design(topology, parameters)
    return _component(circuit, plan, (topology, parameters))


@gf.cell(set_name=False)
def modulator(**parameters: Any) -> gf.Component:
    """A channel's ΔΣ modulator. Its inputs, supplies and biases are on the left edge.

    Args:
        parameters: integrator_capacitance and offset_capacitance, as in flow.yaml.
    """
    with _refusing("modulator"):
        circuit = modulators.modulator(modulators.ModulatorParameters(**parameters))
    return _component(circuit, modulator_plan.plan(circuit), parameters)


@gf.cell(set_name=False)
def bias(**parameters: Any) -> gf.Component:
    """The bias generator that all channels share. Its supplies and outputs are on the left edge.

    Args:
        parameters: decoupling, as in flow.yaml.
    """
    with _refusing("bias"):
        circuit = bias_generator(BiasParameters(**parameters))
    return _component(circuit, bias_plan.plan(circuit), parameters)
