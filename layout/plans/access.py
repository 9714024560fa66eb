"""Where the test devices lie in an amplifier."""

from dataclasses import replace

from neuro130.layout.analog.plan import Plan

_CAPACITORS = ("test_*_capacitor_?",)
_SWITCHES = (
    "test_*_low_?",
    "test_*_high_?",
    "test_*_park_?",
    "test_tap_?",
    "test_*_up?",
    "test_*_down?",
)


def plan_with_access(plan: Plan, summing_nodes: tuple[str, str]) -> Plan:
    """The switches lie by the buses, so the tone enters only the channel that is under test."""
    # At the inputs' end, the small capacitors would take a column of their own.
    middle = (len(plan.groups) + 1) // 2
    return replace(
        plan,
        groups=(*plan.groups[:middle], _CAPACITORS, *plan.groups[middle:], _SWITCHES),
        stacked=(*plan.stacked, *_CAPACITORS),
        shaded=(*plan.shaded, *summing_nodes),
    )
