"""The block that every chip has beside its bias generator, whatever its parts."""

from neuro130.analog.access.support import support
from neuro130.layout.plans.support import PLAN
from neuro130.pdk_sky130.circuit import Circuit
from neuro130.scripts.catalog.part import Design


def support_design(bias: Circuit) -> Design:
    return Design(support(bias), PLAN)
