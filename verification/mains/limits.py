"""What the chip must achieve in its frame, on an animal and a board."""

from typing import Annotated

from pydantic import Field

from neuro130.pdk_sky130.parameters import Amperes, Parameters, Volts


class HarnessLimits(Parameters):
    hum: Annotated[Volts, Field(gt=0)] = 5e-6
    """Largest peak hum at the electrodes with the driven ground on, at any PVT corner: 230 V at
    50 Hz reaches the body through 2 pF, and the electrodes are 15% apart."""
    ground_current: Annotated[Amperes, Field(gt=0)] = 10e-6
    """Largest current that the driven ground sources or sinks, at any PVT corner."""
    ground_off_current: Annotated[Amperes, Field(gt=0)] = 10e-9
    """Largest current in the driven ground's output or supply while it is off, at any PVT
    corner."""
    ground_phase_margin: Annotated[float, Field(gt=0, lt=180)] = 45.0
    """Smallest phase margin of the driven ground, in degrees, with a ground electrode of 1 to
    100 kΩ, at any PVT corner."""
    supply_noise: Annotated[Volts, Field(gt=0)] = 0.3e-6
    """Largest rms noise at the electrodes that the modulators' and the logic's switching adds
    through the supplies."""
