"""The share of a block's vias that one open cut would not break."""

import klayout.db as db

from neuro130.pdk_sky130.process import layers
from neuro130.verification.layout_quality.drawn import Drawn
from neuro130.verification.results import Figure, Results, within

LEAST_PERCENT = 75
_PLATES = {layers.VIA3: layers.CAPM, layers.VIA4: layers.CAP2M}


def double_vias(drawn: Drawn) -> Results:
    """A via is a patch where two metals overlap, with its cuts. A MIM's own are not counted."""
    vias = doubled = 0
    for level, cut in enumerate(layers.CUTS[1:], start=1):
        cuts = drawn.on(cut).merged()
        if cut in _PLATES:
            cuts = cuts.not_interacting(drawn.on(_PLATES[cut]))
        below, above = (drawn.on(metal).merged() for metal in layers.METALS[level : level + 2])
        patches: db.Region = (below & above).interacting(cuts)
        vias += patches.count()
        doubled += patches.interacting(cuts, 2).count()
    percent = 100 * doubled / vias if vias else 100
    share = Figure(percent, "%", "layout", f"{doubled} of {vias} vias, via1 to via4, have two cuts")
    name = f"layout.{drawn.name}.double_vias"
    return Results({name: within(share, low=LEAST_PERCENT)}, {name: share})
