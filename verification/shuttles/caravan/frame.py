"""The checks of how the core sits in the frame, which need no tool."""

from neuro130.layout.frames.caravan.framed import Framed
from neuro130.verification.results import Results
from neuro130.verification.shuttles.caravan import geometry, pads
from neuro130.verification.shuttles.caravan.modes import pad_modes


def check_frame(framed: Framed) -> Results:
    return (
        geometry.perimeter_xor(framed.gds)
        | geometry.fill_keepout(framed.gds, framed.sensitive)
        | pads.esd(framed.circuit)
        | pads.ties(framed.circuit, framed.assignments)
        | pad_modes(framed.project, framed.circuit)
    )
