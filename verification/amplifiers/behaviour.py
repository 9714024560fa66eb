"""Tune the schematic to one mode and measure it, for a model of the chip."""

from pathlib import Path

from neuro130.analog.amplifiers.parameters import AmplifierParameters
from neuro130.analog.bias.generator import BiasParameters
from neuro130.digital.modes import Mode
from neuro130.verification.amplifier.methods import method_for
from neuro130.verification.amplifiers.behaviour_curves import Behaviour
from neuro130.verification.amplifiers.bench import NOMINAL, Codes, FrontEnd

__all__ = ["Behaviour", "measure_behaviour"]


def measure_behaviour(
    amplifier: AmplifierParameters, bias: BiasParameters, mode: Mode, folder: Path
) -> Behaviour:
    """Of the schematic, tuned to `mode`, at the typical corner."""
    front_end, method = FrontEnd.schematic(amplifier, bias), method_for(amplifier)
    codes = Codes.of(method.tune(front_end, {"mode": mode}, folder / "tuning"), "mode")
    found = method.performance(front_end, codes, NOMINAL, folder=folder / "small_signal")
    return method.behaviour(front_end, found, folder / "large_signal")
