"""How each topology is measured, where the common benches do not serve it."""

from collections.abc import Callable
from typing import NamedTuple

from neuro130.analog.parameters import AmplifierParameters
from neuro130.digital.tuning import Tuning
from neuro130.verification.amplifier.performance import Performance, measure_performance
from neuro130.verification.amplifier.tuner import tune


class Method(NamedTuple):
    """A clocked amplifier replaces these with functions of the same signatures."""

    tune: Callable[..., Tuning] = tune
    performance: Callable[..., Performance] = measure_performance


METHODS: dict[str, Method] = {}


def method_for(parameters: AmplifierParameters) -> Method:
    return METHODS.get(parameters.topology, Method())
