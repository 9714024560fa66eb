"""What a user may set for every shuttle. Each has a subclass of its own, with its pinout."""

from neuro130.pdk_sky130.parameters import Parameters

DEFAULT_SHUTTLE = "caravan"


class ShuttleParameters(Parameters):
    shuttle: str = DEFAULT_SHUTTLE
    """The shuttle whose frame takes the core. Each brings its own pads and checks."""
