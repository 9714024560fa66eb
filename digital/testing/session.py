"""Borrow a chip for a measurement: take frames that are known to be fresh, and put it back."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from neuro130.digital import registers
from neuro130.digital.decoder import Decoder, Samples
from neuro130.digital.frames import Numbers
from neuro130.digital.link_error import LinkError
from neuro130.digital.registers import (
    BAND,
    CHAIN,
    CONTROL,
    PULSE,
    TEST_FRAMES,
    TEST_PADS,
    TEST_TONE,
    TIMING,
    TRIMS,
)
from neuro130.digital.testing.state import preserved, require_constants
from neuro130.digital.testing.tone import Floats, Phasors, Tone
from neuro130.digital.timing import Timing
from neuro130.digital.tuning import Band, nearest_code
from neuro130.pdk_sky130.errors import InputError

if TYPE_CHECKING:
    from neuro130.digital.driver import Chip

_IDLE_S = 1e-3  # after a read that gave nothing
_SETTLING_CYCLES = 2  # of the tone, or of the upper corner if that is lower
_SETTLING_FRAMES = 2
_LEAST_LOWPASS = 4  # times the frequency of the impedance test
_OPENING = CHAIN["last_position"].most
_BITS = [bit.name for bit in registers.CHANNEL_BITS]
# They are restored from the last, so `watch` is cleared before the amplifiers have power again.
_BORROWED = (TIMING, BAND, TRIMS, CHAIN, PULSE, TEST_FRAMES, TEST_TONE, TEST_PADS)


@dataclass(frozen=True)
class FrameLink:
    """The serial link, and the host's time. A simulation gives its own `sleep` and `now`."""

    read: Callable[[], bytes]
    """The link's next bytes: any number, even none. The first bit is a byte's highest."""
    sleep: Callable[[float], object] = time.sleep
    now: Callable[[], float] = time.monotonic
    patience_s: float = 5.0
    """For each frame that is awaited."""


Link = FrameLink | Callable[[], bytes]


class NoFrames(LinkError):
    """The serial link did not bring what the chip was told to send."""


class Capture(NamedTuple):
    counters: Numbers
    codes: Numbers
    microvolts: Floats
    clipped: NDArray[np.bool_]  # by channel: in any frame


class Session:
    """The chip is stopped between captures."""

    def __init__(self, chip: "Chip", link: Link, call: str) -> None:
        self.tuning, self.access = require_constants(chip, call)
        self.link = link if isinstance(link, FrameLink) else FrameLink(link)
        if not callable(self.link.read):
            raise InputError(f"{call} takes a function that gives the serial link's next bytes")
        if chip.read("run") and chip.read("last_position"):
            raise InputError(f"{call} takes one chip at a time: call stop_chain first")
        self.chip, self.clock_hz = chip, chip.parameters.clock
        self.damaged_bits = 0
        self._decoder, self._answers = Decoder(keep_pattern=True), False
        self._lowpass_hz = math.inf

    @contextmanager
    def borrowed(self) -> Iterator[None]:
        """With all test access off but the master override, and the offset correction held."""
        chip = self.chip
        with preserved(chip, CONTROL), ExitStack() as stack:
            chip.write(run=0, amplifier_reset=0, offset_freeze=1)
            stack.callback(chip.reset_amplifiers, sleep=self.link.sleep)
            stack.enter_context(preserved(chip, *_BORROWED, *_BITS))
            stack.callback(self._close)
            chip.write(None, **{bit: [] for bit in _BITS if bit != registers.ENABLE.name})
            chip.write(TEST_TONE, **TEST_TONE.unpack(0))
            chip.write(pad_source=0, direct_drive=0, drive_from_pads=0)
            chip.write(TRIMS, **self.tuning.trims)
            self._mark(_OPENING)
            self.damaged_bits = 0
            yield

    def _mark(self, last_position: int) -> None:
        """Read up to a run of the pattern, which leaves nothing older in the host's buffers.

        As a leader, the chip is heard through any followers.
        """
        self.chip.write(position=0, last_position=last_position)
        self.capture(self.timing(math.inf), 1, test_pattern=1)
        self.chip.write(last_position=0, test_pattern=0)

    def _close(self) -> None:
        """What is still on its way after this is the pattern, which nobody takes for data."""
        self.chip.write(run=0)
        if self._answers:
            self._mark(0)

    def timing(self, rate_hz: float, gain: int = 1, prescale: int = 1) -> Timing:
        """The most bits at that rate or above, from 7 up. It averages nothing."""
        parameters = self.chip.parameters
        if (law := parameters.converter.timing).fixed_frame_rate:
            return law(parameters.max_bits)
        slots = self.clock_hz / (rate_hz * gain * prescale)
        return law(min(int(math.log2(max(slots, 1 << 7))), parameters.max_bits), gain, prescale)

    @property
    def widest_band(self) -> Band:
        bands = self.tuning.bands.values()
        return max(bands, key=lambda band: (band.lowpass_hz, -band.highpass_hz))

    @property
    def tone_band(self) -> Band:
        """The widest, and wider if it would lose the impedance test's tone."""
        band, table = self.widest_band, self.tuning.lowpass_hz
        if not table or band.lowpass_hz >= (least_hz := _LEAST_LOWPASS * self.access.frequency_hz):
            return band
        code = nearest_code(table, least_hz)
        return replace(band, lowpass=code, lowpass_hz=table[code])

    def amplify(self, band: Band) -> None:
        """An auto-zeroed amplifier's clock is stopped, so that it gives the waveform itself."""
        clock, self._lowpass_hz = self.tuning.amplifier_clock, band.lowpass_hz
        self.chip.write(BAND, **band.codes)
        self.chip.set_amplifier_clock(clock.frequency_hz if clock and not clock.zeroing_s else 0)
        self.chip.reset_amplifiers(sleep=self.link.sleep)

    def capture(self, timing: Timing, frames: int, settle_s: float = 0, **fields: Any) -> Capture:
        """So many frames of a new run with these fields. A slow link leaves gaps between them."""
        chip = self.chip
        chip.write(**fields)
        chip.set_timing(timing)
        expected = {name: chip.read(name) for name in ("last_position", "test_pattern")}
        skipped = settle_s and math.ceil(settle_s * timing.frame_rate(self.clock_hz))
        chip.write(run=1)
        try:
            runs = [*self._runs(expected, frames, skipped and max(skipped, _SETTLING_FRAMES))]
        finally:
            chip.write(run=0)
        counters, codes = (np.concatenate(parts)[:frames] for parts in zip(*runs, strict=True))
        microvolts = timing.microvolts(codes, chip.full_scale_uv)
        return Capture(counters, codes, microvolts, np.asarray(timing.clipped(codes).any(axis=0)))

    def _runs(
        self, expected: dict[str, int], frames: int, skipped: float
    ) -> Iterator[tuple[Numbers, Numbers]]:
        link, begun, self._answers = self.link, False, False
        heard_s, ones = link.now(), False
        while frames > 0:
            if link.now() - heard_s > link.patience_s:
                raise NoFrames(_silence(link.patience_s, ones))
            if not (data := bytes(link.read())):
                link.sleep(_IDLE_S)
            ones |= any(data)
            for event in self._decoder.feed(data):
                if not isinstance(event, Samples):
                    self.damaged_bits += event.count * (event.kind == "damaged")
                    continue
                ours = all(event.header[name][0] == value for name, value in expected.items())
                if ours and event.header["first"][0] and begun:
                    raise NoFrames("the chip started again during the measurement")
                if ours and (begun := begun or bool(event.header["first"][0])):
                    kept = (counters := event.header["counter"]) >= skipped
                    frames, heard_s = frames - int(kept.sum()), link.now()
                    yield counters[kept], event.codes[kept]
        self._answers = True

    def listen(self, tone: Tone, size: int, **fields: Any) -> tuple[Phasors, Capture]:
        """`fields` say where the tone goes."""
        settle_s = _SETTLING_CYCLES / min(tone.frequency_hz, self._lowpass_hz)
        fields |= {"tone_half_period": tone.half_period, "tone_size": size, "tone_level": 1}
        found = self.capture(tone.timing, tone.frames, settle_s, tone_positive=1, **fields)
        return tone.phasors(found.counters, found.microvolts), found

    def listen_to_signal(self, tone: Tone, size: int, on: list[int]) -> tuple[Phasors, Capture]:
        return self.listen(tone, size, tone_negative=1, test_signal=on, impedance_test=[])


def _silence(patience_s: float, ones: bool) -> str:
    if ones:
        return (
            f"no frame of this run came in {patience_s:g} s, though serial_out is not silent: check"
            " the clock's edge, the bit order, and that the link is this chip's"
        )
    return f"serial_out stayed low for {patience_s:g} s: check serial_clk and both wires"
