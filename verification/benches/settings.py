"""What a simulation's cases are told about the chip, through the environment."""

import os
from dataclasses import replace

from neuro130.digital.amplifier_clock import AmplifierClock
from neuro130.digital.design import DigitalParameters
from neuro130.digital.modes import Mode
from neuro130.digital.registers import TIMING
from neuro130.digital.tuning import Band, Tuning
from neuro130.pdk_sky130.parameters import Parameters

_VARIABLE = "NEURO130_BENCH"


class Settings(Parameters):
    parameters: DigitalParameters
    modes: dict[str, Mode] = {}
    amplifier_clock: AmplifierClock | None = None
    gates: bool = False  # the macros are netlists, which have no registers by name

    @property
    def environment(self) -> dict[str, str]:
        chip = self.parameters
        if block := chip.block:  # its text may be more than a variable can hold
            block = replace(block, source=block.source._replace(text=""))
            chip = chip.model_copy(update={"block": block})
        return {_VARIABLE: self.model_copy(update={"parameters": chip}).model_dump_json()}

    @property
    def tuning(self) -> Tuning:
        """For the driver, as a host has it: read from the text of a tuning.json.

        The codes are made up, and differ from the reset values, since the logic only stores them.
        The model's integrator has no limit to its swing, so any tick is allowed.
        """
        clock_hz = self.parameters.clock
        bands = {
            name: Band(mode.highpass, mode.lowpass, (37 * k + 5) % 256, (91 * k + 9) % 256, k % 8)
            for k, (name, mode) in enumerate(self.modes.items())
        }
        tuning = Tuning(
            trim=21,
            reference_trim=29,
            bands=bands,
            highpass_hz={},
            lowpass_hz={},
            clock_hz=clock_hz,
            modes=self.modes,
            frame_format=self.parameters.converter.frame_format,
            longest_tick_s=(TIMING["prescale"].most + 1) / clock_hz,
        )
        return Tuning.from_json(tuning.with_controls(self.parameters.added_controls).to_json())

    @classmethod
    def load(cls) -> "Settings":
        return cls.model_validate_json(os.environ[_VARIABLE])
