"""From what a self-test measured to the blocks at fault."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from neuro130.digital.testing.tone import Floats

Block = Literal[
    "registers",
    "control chain",
    "serial link",
    "readout chain",
    "bias",
    "reference",
    "converter",
    "amplifier",
    "test access",
]
Flags = NDArray[np.bool_]
_ALIVE = 0.2  # of a gain that should be 1
_REFERENCE_ERROR = 0.2  # the trim reaches 14%, and the supply that it is held to has its own
_CONVERTER_SPREAD = 0.1
_CONVERTER_OFFSET = 0.2  # of the full scale
_AMPLIFIER_ERROR = 0.25
_CORNER_RATIO = 1.7  # of all channels against the mode: beyond the trim's reach
_CORNER_SPREAD = 1.4  # of one against the others


class Fault(NamedTuple):
    block: Block
    channel: int | None  # None for a block that the channels share
    evidence: str

    def __str__(self) -> str:
        where = "" if self.channel is None else f" of channel {self.channel}"
        return f"{self.block}{where}: {self.evidence}"


@dataclass(frozen=True)
class Readings:
    """By channel. A gain is against the typical die's, so it should be 1."""

    channel_gains: Floats  # from the test signal to the codes
    lowpass_hz: Floats
    clipped: Flags  # under the test signal
    converter_gains: Floats  # from the direct drive to the codes
    converter_offsets: Floats  # over the full scale


@dataclass
class SelfTest:
    """It is true if the chip passed."""

    faults: list[Fault] = field(default_factory=list)
    untested: list[str] = field(default_factory=list)
    """What the faults kept from being tested."""
    readings: Readings | None = None

    @property
    def passed(self) -> bool:
        return not (self.faults or self.untested)

    def __bool__(self) -> bool:
        return self.passed

    def __str__(self) -> str:
        lines = [f"FAULT in the {fault}" for fault in self.faults]
        lines += [f"Not tested: {what}" for what in self.untested]
        return "\n".join(lines) or "The self-test passed"


def _each(flags: Flags) -> list[int]:
    return [*map(int, np.flatnonzero(flags))]


def _beyond(ratio: Floats | float, most: float) -> Flags:
    return ~((1 / most <= np.asarray(ratio)) & (np.asarray(ratio) <= most))


def _no_converter(found: Readings, read: Flags) -> Fault:
    """None follows the direct drive."""
    if (found.channel_gains[read] > _ALIVE).any():
        return Fault("test access", None, "the test signal arrives, and the direct drive does not")
    if (np.abs(found.converter_offsets[read]) <= _CONVERTER_OFFSET).all():
        evidence = "the converters sit at mid-scale, and follow neither the tone nor the drive"
        return Fault("test access", None, f"{evidence}: is the tone's ladder dead?")
    evidence = "no converter follows the direct drive: check vdda, then try override_master"
    return Fault("bias", None, evidence)


def _converters(found: Readings, read: Flags, usual: float) -> Iterator[Fault]:
    gains, offsets = found.converter_gains, found.converter_offsets
    if abs(usual - 1) > _REFERENCE_ERROR:
        evidence = f"the converters read {usual:.2f} of the direct drive"
        yield Fault("reference", None, f"{evidence}: check supply_v and reference_trim")
    wrong = (np.abs(gains / usual - 1) > _CONVERTER_SPREAD) | (np.abs(offsets) > _CONVERTER_OFFSET)
    for k in _each(read & wrong):
        whole = abs(found.channel_gains[k] / usual - 1) <= _AMPLIFIER_ERROR
        if gains[k] < _ALIVE and whole and not found.clipped[k]:
            yield Fault("test access", k, "its test signal arrives, and the direct drive does not")
        else:
            evidence = f"it reads {gains[k]:.2f} of the direct drive, with an offset of"
            yield Fault("converter", k, f"{evidence} {offsets[k]:.0%} of the full scale")


def _amplifiers(found: Readings, read: Flags, lowpass_hz: float) -> Iterator[Fault]:
    """Of the channels in `read`, whose converters work."""
    gains = found.channel_gains / np.where(read, found.converter_gains, 1)
    sound = read & ~found.clipped & (np.abs(gains - 1) <= _AMPLIFIER_ERROR)
    if read.sum() > 1 and not sound.any():
        clip = "; all clip: are the inputs grounded?" * bool(found.clipped[read].all())
        evidence = f"the converters work, and no amplifier does (gain {np.median(gains[read]):.2f})"
        yield Fault("bias", None, f"{evidence}{clip or ': see measure_bias_lines'}")
        return
    for k in _each(read & ~sound):
        evidence = f"it has {gains[k]:.2f} of its gain"
        if found.clipped[k]:
            evidence = "it clips, from leakage, hum or a floating input"
        yield Fault("amplifier", k, f"{evidence}, and its converter works")
    if not sound.any():
        return
    usual_hz = float(np.median(found.lowpass_hz[sound]))
    if _beyond(usual_hz / lowpass_hz, _CORNER_RATIO):
        yield Fault("bias", None, f"the upper corner is {usual_hz:.4g} Hz, not {lowpass_hz:g}")
        return
    for k in _each(sound & _beyond(found.lowpass_hz / usual_hz, _CORNER_SPREAD)):
        evidence = (
            f"its upper corner is {found.lowpass_hz[k]:.4g} Hz, and the others' {usual_hz:.4g}"
        )
        yield Fault("amplifier", k, evidence)


def diagnose(found: Readings, read: Flags, lowpass_hz: float) -> tuple[list[Fault], list[str]]:
    """The faults and what is untested, among the channels whose codes can be `read`."""
    if not (alive := read & (found.converter_gains > _ALIVE)).any():
        return [_no_converter(found, read)], ["each converter and amplifier"]
    faults = [*_converters(found, read, float(np.median(found.converter_gains[alive])))]
    hidden = [fault.channel for fault in faults if fault.channel is not None]
    working = read & ~np.isin(np.arange(len(read)), hidden)
    untested = [f"the amplifiers of channels {hidden}"] if hidden else []
    return [*faults, *_amplifiers(found, working, lowpass_hz)], untested
