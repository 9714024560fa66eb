"""What DRC and LVS do not judge of an analog layout: matching, light, vias and stacking."""

from neuro130.layout.analog.plan import Plan
from neuro130.layout.block import Block
from neuro130.pdk_sky130.circuit import Circuit
from neuro130.verification.layout_quality.drawn import Drawn
from neuro130.verification.layout_quality.light import shade
from neuro130.verification.layout_quality.stacking import capacitors_off_transistors
from neuro130.verification.layout_quality.surroundings import surroundings
from neuro130.verification.layout_quality.vias import double_vias
from neuro130.verification.results import Results

__all__ = ["capacitors_off_transistors", "check_quality"]


def check_quality(block: Block, circuit: Circuit, plan: Plan) -> Results:
    """Judge the GDS of a block that was drawn from this circuit and plan."""
    drawn = Drawn(block)
    return surroundings(drawn, circuit, plan) | shade(drawn, plan) | double_vias(drawn)
