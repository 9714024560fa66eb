"""The whole core's power, from that of its blocks."""

import math
from collections.abc import Mapping

from neuro130.verification.results import Figure, Results, within

_MICROWATTS = {"µW": 1.0, "mW": 1e3, "W": 1e6}


def core_power(
    figures: Mapping[str, Figure], mode: str, channels: int, most_w: float | None
) -> Results:
    """A block whose figure is missing makes the total unknown, which fails."""
    digital = f"power.digital.{mode}"
    blocks = {
        "amplifiers": (f"front_end.{mode}.power", channels),
        "modulators": (f"converter.{mode}.power", channels),
        "bias": (f"front_end.{mode}.bias_power", 1),
        "channel_logic": (f"{digital}.channel_logic", 1),
        "column_drivers": (f"{digital}.column_driver", 1),
        "controller": (f"{digital}.controller", 1),
        "digital_wiring": (f"{digital}.wiring", 1),
    }
    parts = {}
    for block, (name, count) in blocks.items():
        each = figures.get(name, Figure(math.nan, "µW", "model"))
        microwatts = count * each.value * _MICROWATTS[each.unit]
        parts[f"core.power.{block}"] = Figure(microwatts, "µW", each.source)
    total = Figure(sum(part.value for part in parts.values()), "µW", "model")
    is_judged = most_w is not None or not math.isfinite(total.value)
    checks = {"core.power": within(total, high=most_w and most_w * 1e6)} if is_judged else {}
    return Results(checks, {"core.power": total, **parts}, {"core.power.mode": mode})
