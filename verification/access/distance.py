"""How far the bias generator lies from the controller, whose switching the substrate carries."""

import math

from neuro130.layout.chip.floorplan import Core
from neuro130.verification.results import Figure, Results, within

LEAST_UM = 150.0
_NAME = "layout.bias_distance"


def check_distance(core: Core) -> Results:
    """Between their nearest edges."""
    boxes = {region.cell: region.rect for region in core.regions}
    a, b = boxes["bias"], boxes["controller"]
    across, up = max(a.left - b.right, b.left - a.right), max(a.bottom - b.top, b.bottom - a.top)
    figure = Figure(math.hypot(max(across, 0), max(up, 0)) / 1000, "µm", "layout")
    return Results({_NAME: within(figure, low=LEAST_UM)}, {_NAME: figure})
