"""The `ratios` of a current mirror or of a capacitor array."""

from collections.abc import Iterator

from neuro130.layout.analog.drawable import count_faults

_MOST_DEVICES = 12


def ratio_faults(ratios: object) -> Iterator[str]:
    if not isinstance(ratios, tuple | list) or not 2 <= len(ratios) <= _MOST_DEVICES:
        yield f"its ratios of {ratios!r} are not a tuple of 2 to {_MOST_DEVICES} whole numbers"
    else:
        for ratio in ratios:
            yield from count_faults("each of ratios", ratio)
