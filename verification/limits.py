"""Lay the limits that a spec gives over a part's defaults."""

from typing import Any

from neuro130.pdk_sky130.parameters import Parameters


def overlaid(defaults: Parameters, given: Parameters | None) -> dict[str, Any]:
    """A key that `given` leaves out keeps its default, within each of `modes` too."""
    merged = defaults.model_dump()
    chosen = given.model_dump(exclude_unset=True) if given else {}
    for name, keys in chosen.pop("modes", {}).items():
        merged["modes"][name] = merged["modes"].get(name, {}) | keys
    return merged | chosen
