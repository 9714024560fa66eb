"""`replay`: the parameters of the chip's model, simulated from its schematics."""

import sys
from pathlib import Path
from typing import Any

from neuro130.digital.modes import Mode
from neuro130.pdk_sky130.errors import Neuro130Error
from neuro130.pdk_sky130.machine import usable_cores
from neuro130.scripts.engine.runner import Outcome, Runner
from neuro130.scripts.engine.step import FOLDER, Step, call
from neuro130.scripts.spec import Spec
from neuro130.verification.amplifiers.behaviour import measure_behaviour
from neuro130.verification.replay.chain import ChipModel

_SPICE, _LIMIT_S = ("ngspice",), 3600


class _Notice:
    def started(self, step: Step[Any], log: Path) -> None:
        print(f"Simulating the {step.name}; the result is kept for next time", file=sys.stderr)

    def finished(self, step: Step[Any], outcome: Outcome) -> None:
        if outcome.stamp is None:
            failure = outcome.results.checks[step.name]
            raise Neuro130Error(f"{step.name}: {failure.detail}; see {failure.log}")


def simulated_chip(spec: Spec, mode: Mode, name: str = "mode") -> ChipModel:
    converter = spec.converter_part
    front_end = spec.amplifier_part.schematic(spec.amplifier, spec.bias, converter.reference)
    behaviour = call(measure_behaviour, front_end, mode, FOLDER, name)
    model = call(converter.testbench().measure_model, converter.schematic(spec.adc), FOLDER)
    amplifier = Step("amplifier", behaviour, _SPICE, _LIMIT_S)
    modulator = Step("modulator", model, _SPICE, _LIMIT_S)
    runner = Runner()
    runner.run([amplifier, modulator], usable_cores(), _Notice())
    measured = runner.value(amplifier), runner.value(modulator)
    return ChipModel(mode, spec.digital, *measured, spec.nominal_full_scale_uv)
