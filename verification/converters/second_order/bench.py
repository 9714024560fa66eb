"""One second-order modulator on its real reference."""

from neuro130.analog.converters.second_order import modulator_starting_voltages
from neuro130.verification.converters.bench import HIGH, ModulatorBench, inside

# `vpark` at the supply holds a 1.
PARK = f"vpark park 0 0\nrpark park {inside('state_p')} 10"
# At the default chgtol the steps outrun the comparator, which then hangs on small inputs.
TRANSIENT_OPTIONS = ".option abstol=1e-9 vntol=1e-4 chgtol=1e-15"


class Bench(ModulatorBench):
    """At rest the latches hold a 0, so the feedback flows into `sum_p`."""

    idle = {"enable": HIGH, "sample": "0", "integrator_reset": "0"}
    park = PARK
    transient_options = TRANSIENT_OPTIONS
    settle_last = ("copy", "one_p", "two_p")  # the reference current, and both common modes
    rough_voltages = staticmethod(modulator_starting_voltages)
