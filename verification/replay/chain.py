"""The whole chip: electrode, amplifier, modulator, counter, serial frames and decoder."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from neuro130.digital.conversion import timing_for
from neuro130.digital.decoder import Decoder, Problem
from neuro130.digital.design import DigitalParameters
from neuro130.digital.frames import encode
from neuro130.digital.modes import Mode
from neuro130.pdk_sky130.errors import InputError, Neuro130Error
from neuro130.verification.amplifier.behaviour_curves import Behaviour
from neuro130.verification.amplifier.electrodes import Electrode
from neuro130.verification.converter.model import ConverterModel, ModelConverter
from neuro130.verification.converter.schedule import Schedule
from neuro130.verification.recordings.recording import Recording, Samples
from neuro130.verification.replay.filters import Curve, Traces
from neuro130.verification.replay.front_end import FrontEnd

_CODES_AT_ONCE = 1 << 15


@dataclass(frozen=True)
class ChipModel:
    """One chip in one mode."""

    mode: Mode
    digital: DigitalParameters
    amplifier: Behaviour
    converter: ConverterModel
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
        self, recording: Recording, chip: ChipModel, electrode: Electrode | None, seed: int = 0
    ) -> None:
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
        self._front_end = FrontEnd(
            recording, chip.mode, chip.amplifier, electrode, np.random.default_rng(seed)
        )
        schedule = Schedule.of(chip.mode, chip.digital)
        self._converter = ModelConverter(chip.converter, schedule, width, seed)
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
            stream = encode(
                np.pad(codes, ((0, 0), (0, chip.digital.channels - width))), self._timing, start
            )
            frames, *others = decoder.feed(stream)
            if isinstance(frames, Problem) or others or len(frames.codes) != len(codes):
                raise Neuro130Error(f"the decoder did not return the frames from {start} on")
            yield Played(
                frames.microvolts[:, :width],
                by_conversion(block.ideal_uv).mean(axis=1),
                by_conversion(block.linear_v).mean(axis=1) * uv_per_v,
                frames.clipped[:, :width],
                by_conversion(block.saturated).max(axis=1),
                stream,
            )
