"""One second-order modulator on its real reference."""

from neuro130.analog.converters.second_order import modulator_starting_voltages
from neuro130.verification.converters.bench import HIGH, ModulatorBench

# At the default chgtol the steps outrun the comparator, which then hangs on small inputs.
TRANSIENT_OPTIONS = ".option abstol=1e-9 vntol=1e-4 chgtol=1e-15"


class Bench(ModulatorBench):
    """At rest the latches hold a 0, so the feedback flows into `sum_p`."""

    idle = {"enable": HIGH, "sample": "0", "integrator_reset": "0"}
    transient_options = TRANSIENT_OPTIONS
    rough_voltages = staticmethod(modulator_starting_voltages)
