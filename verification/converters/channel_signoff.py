"""The converter's sign-off behind the tuned amplifier, and the noise that the two record."""

from collections.abc import Mapping

from neuro130.analog.converters.first_order import ModulatorParameters
from neuro130.digital.design import DigitalParameters
from neuro130.digital.modes import Mode
from neuro130.verification.amplifiers.performance import Performance
from neuro130.verification.converters.circuits import ConverterCircuits
from neuro130.verification.converters.first_order.chain import AmplifierOutput
from neuro130.verification.converters.first_order.signoff import signoff
from neuro130.verification.converters.limits import ConverterLimits
from neuro130.verification.converters.testbench import ConverterData
from neuro130.verification.jobs import RunJobs
from neuro130.verification.recorded_noise import judged, recorded_noise
from neuro130.verification.results import Results


def sign_off_channel(
    converter: ConverterCircuits,
    parameters: ModulatorParameters,
    performances: Mapping[str, Performance],
    modes: Mapping[str, Mode],
    digital: DigitalParameters,
    limits: ConverterLimits,
    run: RunJobs,
    full: bool,
) -> tuple[ConverterData, Results]:
    amplifiers = {name: AmplifierOutput.of(found) for name, found in performances.items()}
    data, results = signoff(converter, parameters, amplifiers, modes, digital, limits, run, full)
    if data.model:
        results |= judged(recorded_noise(performances, data.model, modes, digital), modes, limits)
    return data, results
