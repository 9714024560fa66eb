"""The whole chip: electrode, amplifier, modulator, decimator, serial frames and decoder."""

import itertools
import math
from collections import deque
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from neuro130.digital.accumulator import USUAL_LEAK, Accumulator
from neuro130.digital.averaging import Stretch
from neuro130.digital.conversion import timing_for
from neuro130.digital.decoder import Decoder, Problem
from neuro130.digital.design import DigitalParameters
from neuro130.digital.frames import encode
from neuro130.digital.modes import Mode
from neuro130.digital.offsets import OffsetRemover
from neuro130.pdk_sky130.errors import InputError, Neuro130Error
from neuro130.verification.amplifiers.behaviour_curves import Behaviour
from neuro130.verification.amplifiers.electrodes import Electrode
from neuro130.verification.converters.model import BehaviouralModel, input_weights
from neuro130.verification.replay.filters import Curve, Traces
from neuro130.verification.replay.front_end import Amplified, FrontEnd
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
        keep_offset: bool = False,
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
        self.timing = timing_for(chip.mode, chip.digital)
        self._sums = Accumulator(leak), Accumulator(leak)
        self._period, band = 0, chip.mode
        if zeroing := chip.amplifier.zeroing:
            if self.timing.removes_offset:
                raise InputError("no host accumulates an auto-zeroed amplifier on this converter")
            self._period = zeroing.clock.conversions(band.rate)
            corner_hz = -math.log1p(-leak) * band.rate / self._period / (2 * math.pi)
            band = band.model_copy(update={"highpass": max(corner_hz, _LOWEST_CORNER_HZ)})
        self.highpass_hz = band.highpass
        self._converter = chip.converter.converters(chip.mode, chip.digital, width, seed)
        weights, rng = partial(input_weights, self._converter), np.random.default_rng(seed)
        self._front_end = FrontEnd(
            recording, band, chip.amplifier, electrode, rng, weights, self.timing.averages
        )
        self.removes_offset = self.timing.removes_offset and not keep_offset
        self.offset_uv = float(np.abs(self._front_end.offsets_uv).max())
        self.misfit = self._front_end.misfit

    def play(self) -> Iterator[Played]:
        """The blocks, in order. A chain plays once."""
        conversions = max(_CODES_AT_ONCE // self.chip.digital.channels, 64)
        blocks = self._decoded(max(conversions // self.timing.averages, 1))
        if self.timing.averages > 1:
            blocks = _joined(blocks, self.timing.averages)
        return _without_offsets(blocks, self.chip.mode.rate) if self.removes_offset else blocks

    def _decoded(self, size: int) -> Iterator[Played]:
        """Blocks of `size` samples."""
        chip, width, averages = self.chip, len(self.recording.labels), self.timing.averages
        decoder = Decoder(chip.full_scale_uv)
        uv_per_v = chip.full_scale_uv / chip.converter.full_scale_v
        weights = np.tile(self._front_end.weights, averages) / averages

        def by_sample(traces: Traces) -> Curve:
            """By channel, sample and point."""
            return traces.reshape(width, size, -1)[:, : self.length - sample]

        samples = range(0, self.length, size)
        blocks = itertools.islice(self._front_end.blocks(size * averages), len(samples))
        for sample, block in zip(samples, _ahead(blocks), strict=False):
            volts = by_sample(block.output_v).reshape(width, -1, self._front_end.points)
            codes, start = self._converter.convert(volts.transpose(1, 2, 0)), sample * averages
            pulses = np.zeros(len(codes), np.int64)
            if self._period:
                pulses[-start % self._period :: self._period] = 1
            every = np.pad(codes, ((0, 0), (0, chip.digital.channels - width)))
            stream = encode(every, self.timing, start, amplifier_pulse=pulses)
            frames, *others = decoder.feed(stream)
            if isinstance(frames, Problem) or others or len(frames.codes) != len(codes):
                raise Neuro130Error(f"the decoder did not return the frames from {start} on")
            _, output_uv, clipped = frames.stretch
            linear_uv = (by_sample(block.linear_v) @ weights).T * uv_per_v
            if self._period:
                output_uv = self._sums[0].feed(frames)
                linear_uv = self._sums[1].rebuild(linear_uv, pulses)
            saturated = np.zeros(linear_uv.shape, bool)
            if block.saturated.any():
                saturated = by_sample(block.saturated).max(axis=2).T
            ideal_uv = (by_sample(block.ideal_uv) @ weights).T
            yield Played(
                output_uv[:, :width], ideal_uv, linear_uv, clipped[:, :width], saturated, stream
            )


def _ahead(blocks: Iterator[Amplified]) -> Iterator[Amplified]:
    """Another core filters the next block, while this one converts the last."""
    with ThreadPoolExecutor(1) as filtering:
        coming = filtering.submit(next, blocks, None)
        while (block := coming.result()) is not None:
            coming = filtering.submit(next, blocks, None)
            yield block


def _joined(blocks: Iterator[Played], count: int) -> Iterator[Played]:
    while group := list(itertools.islice(blocks, count)):
        *arrays, streams = zip(*group, strict=True)
        output_uv, ideal_uv, linear_uv, at_limit, saturated = map(np.vstack, arrays)
        yield Played(output_uv, ideal_uv, linear_uv, at_limit, saturated, b"".join(streams))


def _without_offsets(blocks: Iterator[Played], rate_hz: float) -> Iterator[Played]:
    """The host takes the signal's own mean too. That is no noise, so `linear_uv` loses it alike."""
    remover, waiting, ready = OffsetRemover(rate_hz), deque[Played](), deque[Stretch]()

    def finished() -> Iterator[Played]:
        # The remover holds back its first seconds, and may split a block but never joins two.
        while waiting and sum(len(each.clipped) for each in ready) >= len(waiting[0].at_limit):
            block, parts = waiting.popleft(), list[Samples]()
            while sum(map(len, parts)) < len(block.at_limit):
                parts.append(ready.popleft().microvolts)
            output_uv, linear_uv = np.hsplit(np.vstack(parts), 2)
            yield block._replace(output_uv=output_uv, linear_uv=linear_uv)

    for block in blocks:
        both = np.hstack([block.output_uv, block.linear_uv])
        ready += remover.feed(Stretch(0, both, np.tile(block.at_limit, 2)))
        waiting.append(block._replace(output_uv=np.zeros(0), linear_uv=np.zeros(0)))
        yield from finished()
    ready += remover.finish()
    yield from finished()
