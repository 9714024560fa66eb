"""Each topology's default modes and limits, and the limits that a spec leaves in force."""

from neuro130.analog.amplifiers.parameters import AmplifierParameters
from neuro130.digital.modes import Mode
from neuro130.verification.amplifiers.autozero import defaults as autozero_defaults
from neuro130.verification.amplifiers.bandpass import defaults as bandpass_defaults
from neuro130.verification.amplifiers.chopper import defaults as chopper_defaults
from neuro130.verification.amplifiers.folded_cascode import defaults as folded_cascode_defaults
from neuro130.verification.amplifiers.limits import AmplifierLimits
from neuro130.verification.amplifiers.telescopic import defaults as telescopic_defaults

GOALS = {
    "bandpass": bandpass_defaults.GOALS,
    "telescopic": telescopic_defaults.GOALS,
    "folded_cascode": folded_cascode_defaults.GOALS,
    "autozero": autozero_defaults.GOALS,
    "chopper": chopper_defaults.GOALS,
}


def default_modes(parameters: AmplifierParameters) -> dict[str, Mode]:
    return dict(GOALS[parameters.topology].modes)


def foreign_limits(parameters: AmplifierParameters) -> dict[str, str]:
    """The keys that no testbench of this topology reads, each with a topology that does."""
    own = GOALS[parameters.topology].own_limits
    owners = {key: name for name, goals in GOALS.items() for key in goals.own_limits}
    return {key: name for key, name in owners.items() if key not in own}


def limits_for(
    parameters: AmplifierParameters, given: AmplifierLimits | None = None
) -> AmplifierLimits:
    """This amplifier's default limits, but for the keys that `given` sets, which stand as set.

    A limit that nothing would judge is None.
    """
    goals = GOALS[parameters.topology]
    merged = goals.limits(parameters).model_dump()
    chosen = given.model_dump(exclude_unset=True) if given else {}
    for name, keys in chosen.pop("modes", {}).items():
        merged["modes"][name] = merged["modes"].get(name, {}) | keys
    merged |= chosen | dict.fromkeys(foreign_limits(parameters))
    merged |= {key: None for key, needed in goals.conditions.items() if merged[needed] is None}
    return AmplifierLimits(**merged)
