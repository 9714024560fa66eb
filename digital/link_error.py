"""What the driver raises when the fault is not the caller's."""

from neuro130.pdk_sky130.errors import Neuro130Error


class LinkError(Neuro130Error):
    """The chip does not answer as it should."""
