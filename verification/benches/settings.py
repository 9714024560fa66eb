"""What a simulation's cases are told about the chip, through the environment."""

import os

from neuro130.digital.amplifier_clock import AmplifierClock
from neuro130.digital.design import DigitalParameters
from neuro130.digital.modes import Mode
from neuro130.pdk_sky130.parameters import Parameters

_VARIABLE = "NEURO130_BENCH"


class Settings(Parameters):
    parameters: DigitalParameters
    modes: dict[str, Mode] = {}
    amplifier_clock: AmplifierClock | None = None
    gates: bool = False  # the macros are netlists, which have no registers by name

    @property
    def environment(self) -> dict[str, str]:
        return {_VARIABLE: self.model_dump_json()}

    @classmethod
    def load(cls) -> "Settings":
        return cls.model_validate_json(os.environ[_VARIABLE])
