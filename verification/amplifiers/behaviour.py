"""Tune the schematic to one mode and measure it, for a model of the chip."""

from pathlib import Path

from neuro130.digital.modes import Mode
from neuro130.verification.amplifiers.behaviour_curves import Behaviour
from neuro130.verification.amplifiers.bench import NOMINAL, Codes, FrontEnd


def measure_behaviour(
    front_end: FrontEnd, mode: Mode, folder: Path, name: str = "mode"
) -> Behaviour:
    """Tuned to `mode`, at the typical corner. A topology may go by its `name` too."""
    testbench = front_end.testbench
    codes = Codes.of(testbench.tune(front_end, {name: mode}, folder / "tuning"), name)
    found = testbench.performance(front_end, codes, NOMINAL, folder=folder / "small_signal")
    return testbench.behaviour(front_end, found, folder / "large_signal")
