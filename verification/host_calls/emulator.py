"""A chip in Python alone, for quick trials of host software. The cocotb cases use the RTL."""

from typing import Any

import numpy as np

from neuro130.digital.design import DigitalParameters
from neuro130.digital.frames import encode, pattern_code
from neuro130.digital.registers import (
    CHANNEL_BITS,
    CONTROL,
    REGISTER_BYTES,
    TIMING,
    WRITE_FLAG,
    ChannelBit,
)
from neuro130.digital.testing.session import FrameLink
from neuro130.verification.host_calls.analog_side import AnalogSide, Controls

_FRAMES_A_READ = 50
_READ_S = 0.01


class Emulator:
    """`transport` and `link` are what the driver takes. Time passes only as they are used."""

    def __init__(self, parameters: DigitalParameters, analog: AnalogSide) -> None:
        self._parameters, self._analog = parameters, analog
        self._controls = {each.address: each for each in parameters.register_map.controls}
        self.fields: dict[str, Any] = {
            each.name: each.reset for r in parameters.register_map.registers for each in r.fields
        }
        """The registers. A channel bit is a set of channels."""
        self.fields |= {"channels": parameters.channels, "max_bits": parameters.max_bits}
        self.fields |= {bit.name: {*range(bit.reset * parameters.channels)} for bit in CHANNEL_BITS}
        self.stuck_link: int | None = None
        """The channel whose link of the readout chain gives only zeros."""
        self.every = 1
        """A slow link gets one frame in so many."""
        self.waiting = b""
        """In the host's buffer."""
        self._counter, self._now_s = 0, 0.0
        self.link = FrameLink(self.read, self._sleep, lambda: self._now_s)

    def _sleep(self, seconds: float) -> None:
        self._now_s += seconds

    def transport(self, sent: bytes) -> bytes:
        control, fields = self._controls[sent[0] & ~WRITE_FLAG], self.fields
        if isinstance(control, ChannelBit):
            bits = np.unpackbits(np.frombuffer(sent[1:], np.uint8))
            answer = np.packbits([k in fields[control.name] for k in range(len(bits))]).tobytes()
            written: dict[str, Any] = {control.name: {*np.flatnonzero(bits).tolist()}}
        else:
            word = control.pack({each.name: fields[each.name] for each in control.fields})
            answer, written = (
                word.to_bytes(REGISTER_BYTES),
                control.unpack(int.from_bytes(sent[1:])),
            )
        if sent[0] & WRITE_FLAG:
            if control.address == TIMING.address or (control == CONTROL and not written["run"]):
                self.waiting, self._counter = self.waiting + self._frames(1), 0
            fields |= written
        return bytes(1) + answer

    def read(self) -> bytes:
        self._sleep(_READ_S)
        data, self.waiting = self.waiting + self._frames(_FRAMES_A_READ), b""
        return data

    def _frames(self, count: int) -> bytes:
        fields, chip = self.fields, self._parameters
        if not fields["run"]:
            return b""
        timing = chip.converter.timing(**{each.name: fields[each.name] for each in TIMING.fields})
        counters = self._counter + self.every * np.arange(count)
        self._counter += self.every * count
        words = {bit.name: sum(1 << k for k in fields[bit.name]) for bit in CHANNEL_BITS}
        controls = Controls(**{name: (fields | words)[name] for name in Controls._fields})
        half, level = fields["tone_half_period"], fields["tone_level"]
        starts = counters * timing.clocks + half * (1 - level)
        codes = self._analog.codes(controls, timing, chip.clock, half or -level, starts)
        codes *= np.isin(range(chip.channels), [*fields["enable"]])
        if fields["test_pattern"]:
            codes[:] = pattern_code(counters, timing.bits)[:, None]
        if self.stuck_link is not None:
            codes[:, self.stuck_link :] = 0
        header = {name: fields[name] for name in ("position", "last_position", "test_pattern")}
        header |= {"counter": counters, "first": counters == 0}
        return encode(codes, timing, overrun=(counters > 0) & (self.every > 1), **header)
