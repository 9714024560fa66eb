"""Fewer couplings in an extracted circuit, so that its matrix stays sparse."""

from collections import defaultdict
from collections.abc import Callable, Container, Iterable

from neuro130.pdk_sky130.circuit import Parasitic

_GROUND = "vssa"


def grounded_couplings(
    parasitics: Iterable[Parasitic],
    is_kept: Callable[[Parasitic], bool],
    nets: Container[str] | None = None,
) -> tuple[Parasitic, ...]:
    """Each coupling that is not kept goes to ground from both ends, so no net loses capacitance.

    If `nets` is given, an end that is not among them has been left out of the circuit.
    """
    farads: dict[tuple[str, str], float] = defaultdict(float)
    for parasitic in parasitics:
        low, high = sorted(parasitic[:2])
        if is_kept(parasitic):
            farads[low, high] += parasitic.farads
            continue
        for net in (low, high):
            if net != _GROUND and (nets is None or net in nets):
                farads[min(net, _GROUND), max(net, _GROUND)] += parasitic.farads
    return tuple(Parasitic(*pair, value) for pair, value in farads.items())
