"""The first release's path to the parameters: one class that stands for every topology's."""

from typing import Any

from neuro130.analog.amplifiers import parameters
from neuro130.analog.bias.generator import BiasParameters
from neuro130.pdk_sky130.entry_points import AMPLIFIERS, installed_part

__all__ = ["AmplifierParameters", "BiasParameters"]


class _AnyTopology(type):
    def __call__(cls, topology: str = parameters.DEFAULT_TOPOLOGY, **given: Any) -> Any:
        return installed_part(AMPLIFIERS, topology).parameters_from(given)

    def __instancecheck__(cls, instance: object) -> bool:
        return isinstance(instance, parameters.AmplifierParameters)


class AmplifierParameters(metaclass=_AnyTopology):
    """Takes the keys of `amplifier` in flow.yaml, and gives the topology's own parameter class."""

    @classmethod
    def model_validate(cls, given: dict[str, Any]) -> Any:
        return cls(**given)
