"""The first release's path to an installed amplifier's default modes."""

from neuro130.analog.amplifiers.parameters import AmplifierParameters
from neuro130.digital.modes import Mode
from neuro130.pdk_sky130.entry_points import AMPLIFIERS, installed_part


def default_modes(parameters: AmplifierParameters) -> dict[str, Mode]:
    return dict(installed_part(AMPLIFIERS, parameters.topology).modes)
