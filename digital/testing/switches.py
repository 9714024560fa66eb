"""Test access that is on for the length of a `with` block, while the caller records or probes."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, NamedTuple

from neuro130.digital.registers import TEST_PADS
from neuro130.digital.testing.state import (
    SUPPLY_V,
    Channels,
    changed,
    chosen,
    require_access,
    require_constants,
    require_supply,
)
from neuro130.digital.testing.tone import half_period, signal_uv
from neuro130.pdk_sky130.errors import InputError

if TYPE_CHECKING:
    from neuro130.digital.driver import Chip

Sleep = Callable[[float], object]
_WATCH = 1  # the code of `pad_source`
_PADS = {"": 0, "p": 1, "n": 2, "pn": 3}  # of `drive_from_pads`


class Signal(NamedTuple):
    """A square wave, as the input that it equals."""

    frequency_hz: float
    peak_uv: float


def _require_free(chip: "Chip", **fields: int) -> None:
    """Refuse two uses of one pad, or of the watch bus."""
    pads = chip.read(TEST_PADS) | fields
    watching, from_n = pads["pad_source"] == _WATCH, pads["drive_from_pads"] & _PADS["n"]
    if watching and pads["direct_drive"]:
        raise InputError("direct drive powers the amplifiers down, so no pad can show an output")
    if pads["master_override"] and (watching or (pads["direct_drive"] and from_n)):
        raise InputError("the master override takes test_pad_n, which then has no other use")


@contextmanager
def inject_signal(
    chip: "Chip",
    channels: Channels = None,
    frequency_hz: float = 1000.0,
    size: int = 2,
    supply_v: float = SUPPLY_V,
) -> Iterator[Signal]:
    """A square wave into these amplifiers, whatever their electrodes. `size` is 1 to 3."""
    _, access = require_constants(chip, "inject_signal")
    require_supply(supply_v)
    if size not in (sizes := range(1, len(access.tone_shares))):
        raise InputError(f"size must be from 1 to {sizes[-1]}, not {size!r}")
    clock_hz, wanted = chip.parameters.clock, chosen(chip, channels)
    half = half_period(clock_hz, frequency_hz)
    tone = {"tone_half_period": half, "tone_size": size, "tone_positive": 1, "tone_negative": 1}
    with changed(chip, **tone, tone_level=1, test_signal=wanted):
        yield Signal(clock_hz / (2 * half), signal_uv(access, size, supply_v))


@contextmanager
def show_on_pad(chip: "Chip", source: str | int) -> Iterator[None]:
    """A bias line by its name, or "ladder", on `test_pad_p`; or a channel's outputs on both."""
    _, access = require_constants(chip, "show_on_pad")
    names = access.pad_sources[_WATCH + 1 :]
    if isinstance(source, str) and source not in names:
        raise InputError(f"the pad shows a channel or one of {', '.join(names)}, not {source!r}")
    code = access.pad_sources.index(source) if isinstance(source, str) else _WATCH
    watched = {} if isinstance(source, str) else {"watch": chosen(chip, [source])}
    _require_free(chip, pad_source=code)
    with changed(chip, pad_source=code, **watched):
        yield


def _settle(chip: "Chip", sleep: Sleep) -> None:
    """A reset that the caller holds is left to the caller."""
    if not chip.read("amplifier_reset"):
        chip.reset_amplifiers(sleep=sleep)


@contextmanager
def drive_converters(
    chip: "Chip",
    channels: Channels = None,
    level: int = 0,
    *,
    frequency_hz: float | None = None,
    from_pads: str = "",
    sleep: Sleep = time.sleep,
) -> Iterator[None]:
    """All amplifiers are off, and these converters take `level` × an eighth of the supply.

    `level` is −1, 0 or 1. With `frequency_hz` it alternates. The sides in `from_pads` ("p", "n" or
    "pn") come from the test pads instead. Afterwards the amplifiers are reset.
    """
    require_access(chip, "drive_converters")
    if level not in (-1, 0, 1):
        raise InputError(f"level must be -1, 0 or 1, not {level!r}")
    if from_pads not in _PADS:
        raise InputError(f'from_pads must be "p", "n" or "pn", not {from_pads!r}')
    half = 0 if frequency_hz is None else half_period(chip.parameters.clock, frequency_hz)
    tone = drive_fields(level or bool(half)) | {"tone_half_period": half}
    pads, wanted = {"direct_drive": 1, "drive_from_pads": _PADS[from_pads]}, chosen(chip, channels)
    _require_free(chip, **pads)
    try:
        with changed(chip, **tone, **pads, watch=wanted):
            yield
    finally:
        _settle(chip, sleep)


def drive_fields(level: int) -> dict[str, int]:
    on = int(level != 0)
    return {"tone_level": int(level > 0), "tone_positive": on, "tone_negative": on}


@contextmanager
def override_master(chip: "Chip", sleep: Sleep = time.sleep) -> Iterator[None]:
    """The current that is drawn out of `test_pad_n` is the master bias. Draw it beforehand.

    The amplifiers are reset as it begins and as it ends.
    """
    require_access(chip, "override_master")
    _require_free(chip, master_override=1)
    try:
        with changed(chip, master_override=1):
            _settle(chip, sleep)
            yield
    finally:
        _settle(chip, sleep)


@contextmanager
def send_pattern(chip: "Chip") -> Iterator[None]:
    """The frames hold `frames.pattern_code` in place of the codes, and their headers say so."""
    require_access(chip, "send_pattern")
    with changed(chip, test_pattern=1):
        yield


def set_driven_ground(chip: "Chip", on: bool) -> None:
    """It is a setting for recording, so it stays, and the tests leave it as it is."""
    require_access(chip, "set_driven_ground")
    if on not in (False, True):
        raise InputError(f"the driven ground is on (True) or off (False), not {on!r}")
    chip.write(driven_ground=int(on))
