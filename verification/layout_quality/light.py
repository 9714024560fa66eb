"""Light on a junction makes a current, which a node that rests on femtoamperes cannot bear."""

import klayout.db as db

from neuro130.layout.analog.plan import Plan, matches
from neuro130.pdk_sky130.process import layers
from neuro130.verification.layout_quality.drawn import Drawn
from neuro130.verification.results import Check, Results

MARGIN_NM = 500
_OPAQUE = layers.METALS[1:]  # li is too thin


def shade(drawn: Drawn, plan: Plan) -> Results:
    """Metal must cover each diffusion and well of the plan's shaded nets, and a margin round it."""
    shaded = [net for net in drawn.block.circuit.nets if matches(net, plan.shaded)]
    if not shaded:
        return Results()
    nets, faults, count = drawn.nets(), [], 0
    metal = sum((drawn.on(layer) for layer in _OPAQUE), db.Region())
    for name in shaded:
        if name not in nets:
            faults.append(f"no label names {name}")
            continue
        shapes = (drawn.tracer.shapes_of(n, kind) for n in nets[name] for kind in ("diff", "nwell"))
        junctions = sum(shapes, db.Region()).merged()
        count += junctions.count()
        if not (lit := junctions.sized(MARGIN_NM) - metal).is_empty():
            at = next(iter(lit.each())).bbox().center()
            faults.append(f"light reaches {name} at ({at.x / 1000:.1f}, {at.y / 1000:.1f}) µm")
    covered = f"metal covers the {count} junctions on {', '.join(shaded)}, and {MARGIN_NM} nm more"
    return Results(
        {f"layout.{drawn.name}.shade": Check.of(not faults, "; ".join(faults) or covered)}
    )
