"""The converter's sign-off behind the tuned amplifier, and the noise that the two record."""

from collections.abc import Mapping

from neuro130.analog.converters.parameters import ConverterParameters
from neuro130.digital.design import DigitalParameters
from neuro130.digital.modes import Mode
from neuro130.verification.amplifiers.bench import FrontEnd
from neuro130.verification.amplifiers.electrodes import DEFAULT_ELECTRODE, Electrode
from neuro130.verification.amplifiers.performance import Performance
from neuro130.verification.converters.circuits import ConverterCircuits
from neuro130.verification.converters.limits import ConverterLimits
from neuro130.verification.converters.testbench import ConverterData, ConverterTestbench
from neuro130.verification.jobs import RunJobs
from neuro130.verification.recorded_noise import judged, recorded_noise
from neuro130.verification.results import Results


def sign_off_channel(
    testbench: ConverterTestbench,
    circuits: ConverterCircuits,
    parameters: ConverterParameters,
    performances: Mapping[str, Performance],
    modes: Mapping[str, Mode],
    digital: DigitalParameters,
    limits: ConverterLimits,
    run: RunJobs,
    full: bool,
    front_end: FrontEnd | None = None,
    electrode: str = DEFAULT_ELECTRODE,
    circuit: Electrode | None = None,
) -> tuple[ConverterData, Results]:
    chip = circuits, parameters, performances, modes, digital
    data, results = testbench.sign_off(*chip, limits, run, full, front_end)
    if data.model:
        recorded = recorded_noise(performances, data.model, modes, digital, electrode, circuit)
        results |= judged(recorded, modes, limits)
    return data, results
