"""The power of one channel and of the whole core, from that of their blocks."""

import math
from collections.abc import Mapping

from neuro130.verification.results import Figure, Results, within

_MICROWATTS = {"µW": 1.0, "mW": 1e3, "W": 1e6}


def _microwatts(figures: Mapping[str, Figure], name: str, count: int = 1) -> Figure:
    each = figures.get(name, Figure(math.nan, "µW", "model"))
    return Figure(count * each.value * _MICROWATTS[each.unit], "µW", each.source)


def channel_power(
    figures: Mapping[str, Figure], mode: str, most_logic_w: float, most_w: float | None
) -> Results:
    """Of one channel. Its logic holds its share of the wires and of the readout."""
    blocks = {
        "amplifier": f"front_end.{mode}.power",
        "modulator": f"converter.{mode}.power",
        "logic": f"power.digital.{mode}.channel",
    }
    parts = {f"channel.power.{block}": _microwatts(figures, name) for block, name in blocks.items()}
    parts["channel.power"] = Figure(sum(part.value for part in parts.values()), "µW", "model")
    limits = {"channel.power.logic": most_logic_w, "channel.power": most_w}
    checks = {name: within(parts[name], high=most * 1e6) for name, most in limits.items() if most}
    return Results(checks, parts)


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
    parts = {f"core.power.{block}": _microwatts(figures, *each) for block, each in blocks.items()}
    total = Figure(sum(part.value for part in parts.values()), "µW", "model")
    is_judged = most_w is not None or not math.isfinite(total.value)
    checks = {"core.power": within(total, high=most_w and most_w * 1e6)} if is_judged else {}
    return Results(checks, {"core.power": total, **parts}, {"core.power.mode": mode})
