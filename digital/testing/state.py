"""What a call needs of a chip, and how it puts the chip back as it was."""

import math
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any

from neuro130.digital.access_constants import AccessConstants
from neuro130.digital.registers import Register
from neuro130.digital.tuning import Tuning
from neuro130.pdk_sky130.errors import InputError

if TYPE_CHECKING:
    from neuro130.digital.driver import Chip

SUPPLY_V = 1.8
Channels = int | Iterable[int] | None  # None is all of them
_FIRST_WITH_ACCESS = 2


def require_access(chip: "Chip", call: str) -> None:
    if chip.revision < _FIRST_WITH_ACCESS:
        raise InputError(
            f"{call} needs registers that came with revision {_FIRST_WITH_ACCESS}, and this chip is"
            f" of revision {chip.revision}"
        )


def require_constants(chip: "Chip", call: str) -> tuple[Tuning, AccessConstants]:
    require_access(chip, call)
    if not (chip.tuning and chip.tuning.test_access and chip.tuning.bands):
        raise InputError(f"{call} needs `test_access`: give Chip the tuning.json of its own build")
    return chip.tuning, chip.tuning.test_access


def require_within(name: str, value: float, least: float, most: float = math.inf) -> None:
    if not (isinstance(value, Real) and math.isfinite(value) and least <= value <= most):
        raise InputError(f"{name} must be from {least:g} to {most:g}, not {value!r}")


def require_supply(supply_v: float) -> None:
    require_within("supply_v", supply_v, 1.4, 2.2)


def chosen(chip: "Chip", channels: Channels) -> list[int]:
    every = range(chip.parameters.channels)
    if channels is None:
        return [*every]
    given: list[Any] = [*channels] if isinstance(channels, Iterable) else [channels]
    for channel in given:
        if not isinstance(channel, Integral) or int(channel) not in every:
            raise InputError(f"there is no channel {channel!r}; there are 0 to {every[-1]}")
    return sorted(set(map(int, given)))


def _restore(chip: "Chip", control: Register | str, value: Any) -> None:
    if chip.read(control) == value:
        return
    if isinstance(control, Register):
        chip.write(control, **value)
    else:
        chip.write(**{control: value})


@contextmanager
def preserved(chip: "Chip", *controls: Register | str) -> Iterator[None]:
    """They get their values back, the last first. If one cannot, the others still do."""
    with ExitStack() as stack:
        for control in controls:
            stack.callback(_restore, chip, control, chip.read(control))
        yield


@contextmanager
def changed(chip: "Chip", **fields: Any) -> Iterator[None]:
    """Registers are written before channel bits, so name their fields first."""
    with preserved(chip, *fields):
        chip.write(**fields)
        yield
