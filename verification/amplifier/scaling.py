"""How default limits follow an amplifier's gain and input capacitance."""

import math

from neuro130.analog.amplifiers.parameters import AmplifierParameters
from neuro130.verification.amplifiers.limits import AmplifierLimits, ModeLimits


def _scaled(limits: ModeLimits, noise: float, nef: float) -> ModeLimits:
    factors = dict.fromkeys(("noise", "build_noise", "corner_noise"), noise)
    factors |= dict.fromkeys(("nef", "corner_nef"), nef)
    given = {key: value for key in factors if (value := getattr(limits, key)) is not None}
    return limits.model_copy(update={key: value * factors[key] for key, value in given.items()})


def scaled_limits(
    limits: AmplifierLimits, parameters: AmplifierParameters, current: float = 1
) -> AmplifierLimits:
    """The feedback resistor's noise goes as 1/√(gain · input capacitance); the rest, no faster.

    More gain or capacitance than the default's earns no tighter limit, and no looser one.
    """
    reference = AmplifierParameters(topology=parameters.topology)
    less_gain = max(1, reference.gain / parameters.gain)
    less_capacitance = max(1, reference.input_capacitance / parameters.input_capacitance)
    noise_gain = max(1, (1 + 1 / parameters.gain) / (1 + 1 / reference.gain))
    noise = math.sqrt(less_gain * less_capacitance) * noise_gain
    nef = noise * math.sqrt(current)
    scaled = {
        "modes": {name: _scaled(mode, noise, nef) for name, mode in limits.modes.items()},
        # The same swing at the output.
        "thd_input": limits.thd_input * min(1, reference.gain / parameters.gain),
    }
    return limits.model_copy(update=scaled)
