"""Test all that needs no instrument, from the pins inwards, and name the blocks at fault."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from neuro130.digital.frames import pattern_code
from neuro130.digital.link_error import LinkError
from neuro130.digital.registers import CHAIN
from neuro130.digital.testing.diagnosis import Fault, Flags, Readings, SelfTest, diagnose
from neuro130.digital.testing.responses import converter_responses, passband
from neuro130.digital.testing.session import Link, NoFrames, Session
from neuro130.digital.testing.state import SUPPLY_V, chosen, preserved, require_supply
from neuro130.digital.testing.tone import require_periods

if TYPE_CHECKING:
    from neuro130.digital.driver import Chip

_PATTERN_FRAMES = 2, 33  # the second, if a slow link gave only odd or only even ones
_ANALOG = "the bias, the reference, and each converter and amplifier"


def _control_fault(chip: "Chip") -> Fault | None:
    """CHAIN has all 24 bits of a transfer, and `test_signal` does nothing without the tone."""
    try:
        with preserved(chip, "run", CHAIN):
            chip.write(run=0)
            for word in (0x555555, 0xAAAAAA):
                chip.write(CHAIN, **CHAIN.unpack(word))
    except LinkError as error:
        return Fault("registers", None, f"{error}: check the SPI wires, the mode and the clock")
    try:
        with preserved(chip, "test_signal"):
            for first in (0, 1):
                chip.write(test_signal=chosen(chip, None)[first::2])
    except LinkError as error:
        return Fault("control chain", None, f"the registers work, but {error}")
    return None


def _wrong_words(session: Session) -> Flags:
    timing = session.timing(1)
    for frames in _PATTERN_FRAMES:
        found = session.capture(timing, frames, test_pattern=1)
        if np.ptp(found.counters % 2):
            break
    session.chip.write(test_pattern=0)
    wrong = found.codes != pattern_code(found.counters, timing.bits)[:, None]
    return np.asarray(wrong.any(axis=0))


def _readout_faults(wrong: Flags) -> Iterator[Fault]:
    """Every later word passes through a channel's link, so a broken link spoils them all."""
    for channel in map(int, np.flatnonzero(wrong)):
        if wrong[channel:].all():
            later = ", and so is that of every later channel" * (channel + 1 < len(wrong))
            yield Fault("readout chain", channel, f"its test pattern is wrong{later}")
            return
        yield Fault("readout chain", channel, "its test pattern is wrong")


def _test_channels(session: Session, report: SelfTest, supply_v: float, periods: int) -> None:
    wrong = _wrong_words(session)
    report.faults += _readout_faults(wrong)
    if wrong.all():
        report.untested.append(_ANALOG)
        return
    if wrong.any():
        report.untested.append(f"the analog side of channels {np.flatnonzero(wrong).tolist()}")
    band = session.widest_band
    session.chip.enable_channels(chosen(session.chip, None))
    session.amplify(band)
    timing, gains, lowpass_hz, clipped = passband(session, band, periods, supply_v)
    converters = converter_responses(session, timing, supply_v)
    report.readings = Readings(gains, lowpass_hz, clipped, *converters)
    faults, untested = diagnose(report.readings, ~wrong, band.lowpass_hz)
    report.faults += faults
    report.untested += untested


def self_test(
    chip: "Chip", link: Link, *, supply_v: float = SUPPLY_V, periods: int = 32
) -> SelfTest:
    """Ground the inputs, or put the electrodes in saline. Print the result, or test its truth."""
    session = Session(chip, link, "self_test")
    require_supply(supply_v)
    require_periods(periods)
    if fault := _control_fault(chip):
        return SelfTest([fault], [f"the serial link, the readout chain, {_ANALOG}"])
    report = SelfTest()
    try:
        with session.borrowed():
            _test_channels(session, report, supply_v, periods)
    except NoFrames as error:
        report.faults.append(Fault("serial link", None, str(error)))
    except LinkError as error:
        report.faults.append(Fault("registers", None, str(error)))
    else:
        if session.damaged_bits:
            evidence = f"{session.damaged_bits} bits came damaged: lower serial_clk"
            report.faults.append(Fault("serial link", None, evidence))
        return report
    if report.readings is None:
        report.untested.append(_ANALOG)
    return report
