"""The whole chip: electrode, amplifier, modulator, counter, serial frames and decoder."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from neuro130.digital.accumulator import USUAL_LEAK, Accumulator
from neuro130.digital.conversion import timing_for
from neuro130.digital.decoder import Decoder, Problem
from neuro130.digital.design import DigitalParameters
from neuro130.digital.frames import encode
from neuro130.digital.modes import Mode
from neuro130.pdk_sky130.errors import InputError, Neuro130Error
from neuro130.verification.amplifiers.behaviour_curves import Behaviour
from neuro130.verification.amplifiers.electrodes import Electrode
from neuro130.verification.converters.model import BehaviouralModel
from neuro130.verification.replay.filters import Curve, Traces
from neuro130.verification.replay.front_end import FrontEnd
from neuro130.verification.replay.recording import Recording, Samples

_CODES_AT_ONCE = 1 << 15
_LOWEST_CORNER_HZ = 0.3  # an auto-zeroed amplifier's own, which no accumulation undoes


@dataclass(frozen=True)
class ChipModel:
    """One chip in one mode."""

    mode: Mode
    digital: DigitalParameters
    amplifier: Behaviour
    converter: BehaviouralModel
    full_scale_uv: float  # what the decoder assumes, at a converter's gain of 1


class Played(NamedTuple):
    """A stretch of a replay. The arrays are by [sample, channel]."""

    output_uv: Samples
    ideal_uv: Samples  # from a perfect recorder of the mode's band and rate
    linear_uv: Samples  # from this chip, without noise, quantisation or distortion
    at_limit: Curve  # of the converter
    saturated: Curve  # the amplifier
    stream: bytes  # as serial_out sends it


class Chain:
    """The recording's columns feed the first channels, and the others are powered down."""

    def __init__(
        self,
        recording: Recording,
        chip: ChipModel,
        electrode: Electrode | None,
        seed: int = 0,
        leak: float = USUAL_LEAK,
    ) -> None:
        """`leak` is the host's, as it rebuilds the waveform behind an auto-zeroed amplifier."""
        self.recording, self.chip = recording, chip
        self.length = round(recording.duration_s * chip.mode.rate)
        if self.length < 2:
            raise InputError(
                f"{recording.path}: its {recording.duration_s:g} s give fewer than two samples "
                f"at {chip.mode.rate:g} S/s"
            )
        if (width := len(recording.labels)) > chip.digital.channels:
            raise InputError(f"{recording.path}: the chip has no {width} channels")
        self._timing = timing_for(chip.mode, chip.digital)
        self._sums = Accumulator(leak), Accumulator(leak)
        self._period, band = 0, chip.mode
        if zeroing := chip.amplifier.zeroing:
            self._period = zeroing.clock.conversions(band.rate)
            corner_hz = -math.log1p(-leak) * band.rate / self._period / (2 * math.pi)
            band = band.model_copy(update={"highpass": max(corner_hz, _LOWEST_CORNER_HZ)})
        self.highpass_hz = band.highpass
        self._front_end = FrontEnd(
            recording, band, chip.amplifier, electrode, np.random.default_rng(seed)
        )
        self._converter = chip.converter.converters(chip.mode, chip.digital, width, seed)
        self.offset_uv = float(np.abs(self._front_end.offsets_uv).max())
        self.misfit = self._front_end.misfit

    def play(self) -> Iterator[Played]:
        """The blocks, in order. A chain plays once."""
        chip, width = self.chip, len(self.recording.labels)
        size = max(_CODES_AT_ONCE // chip.digital.channels, 64)
        decoder = Decoder(chip.full_scale_uv)
        uv_per_v = chip.full_scale_uv / chip.converter.full_scale_v

        def by_conversion(traces: Traces) -> Curve:
            return traces.reshape(width, size, -1).transpose(1, 2, 0)[: self.length - start]

        starts = range(0, self.length, size)
        for start, block in zip(starts, self._front_end.blocks(size), strict=False):
            codes = self._converter.convert(by_conversion(block.output_v))
            pulses = np.zeros(len(codes), np.int64)
            if self._period:
                pulses[-start % self._period :: self._period] = 1
            every = np.pad(codes, ((0, 0), (0, chip.digital.channels - width)))
            stream = encode(every, self._timing, start, amplifier_pulse=pulses)
            frames, *others = decoder.feed(stream)
            if isinstance(frames, Problem) or others or len(frames.codes) != len(codes):
                raise Neuro130Error(f"the decoder did not return the frames from {start} on")
            output_uv = frames.microvolts
            linear_uv = by_conversion(block.linear_v).mean(axis=1) * uv_per_v
            if self._period:
                output_uv = self._sums[0].feed(frames)
                linear_uv = self._sums[1].rebuild(linear_uv, pulses)
            yield Played(
                output_uv[:, :width],
                by_conversion(block.ideal_uv).mean(axis=1),
                linear_uv,
                frames.clipped[:, :width],
                by_conversion(block.saturated).max(axis=1),
                stream,
            )
