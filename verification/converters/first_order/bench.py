"""One first-order modulator on its real reference."""

from neuro130.analog.converters.first_order import CONTROLS, modulator_starting_voltages
from neuro130.verification.converters.bench import HIGH, ModulatorBench


class Bench(ModulatorBench):
    """At rest, its offset loop is cleared."""

    idle = dict.fromkeys(CONTROLS, "0") | {"enable": HIGH, "offset_clear": HIGH}
    settle_last = ("copy", "sum_p")  # the reference current, and the integrator's common mode
    rough_voltages = staticmethod(modulator_starting_voltages)
