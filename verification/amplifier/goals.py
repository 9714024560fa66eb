"""Each topology's default modes and limits."""

import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import NamedTuple

from neuro130.analog.bandpass import supply_scale
from neuro130.analog.parameters import AmplifierParameters
from neuro130.digital.modes import DEFAULT_MODES, Mode
from neuro130.verification.amplifier.limits import AmplifierLimits, ModeLimits
from neuro130.verification.topologies import published


class Goals(NamedTuple):
    modes: Mapping[str, Mode]
    limits: Callable[[AmplifierParameters], AmplifierLimits]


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


def _bandpass_limits(parameters: AmplifierParameters) -> AmplifierLimits:
    return scaled_limits(AmplifierLimits(), parameters, supply_scale(parameters))


GOALS = {
    "bandpass": Goals(DEFAULT_MODES, _bandpass_limits),
    "telescopic": Goals(
        published.TELESCOPIC_MODES, partial(scaled_limits, published.TELESCOPIC_LIMITS)
    ),
    "folded_cascode": Goals(
        published.FOLDED_CASCODE_MODES, partial(scaled_limits, published.FOLDED_CASCODE_LIMITS)
    ),
    "autozero": Goals(published.AUTOZERO_MODES, partial(scaled_limits, published.AUTOZERO_LIMITS)),
    "chopper": Goals(published.CHOPPER_MODES, partial(scaled_limits, published.CHOPPER_LIMITS)),
}


def default_modes(parameters: AmplifierParameters) -> dict[str, Mode]:
    return dict(GOALS[parameters.topology].modes)


def limits_for(
    parameters: AmplifierParameters, given: AmplifierLimits | None = None
) -> AmplifierLimits:
    """This amplifier's default limits, but for the keys that `given` sets, which stand as set."""
    merged = GOALS[parameters.topology].limits(parameters).model_dump()
    chosen = given.model_dump(exclude_unset=True) if given else {}
    for name, keys in chosen.pop("modes", {}).items():
        merged["modes"][name] = merged["modes"].get(name, {}) | keys
    return AmplifierLimits(**merged | chosen)
