"""What turns a capture's codes into microvolts and seconds, which its frames do not carry."""

from collections.abc import Sequence
from dataclasses import dataclass

from neuro130.digital.calibration import Calibration
from neuro130.digital.decoder import Samples as Frames
from neuro130.digital.sampler import Sampler
from neuro130.digital.timing import Timing
from neuro130.pdk_sky130.errors import InputError


@dataclass(frozen=True)
class Scale:
    """For the chips of one frame format."""

    clock_hz: float
    full_scale_uv: float
    calibrations: Sequence[Calibration] = ()  # by place in the chain
    keep_offset: bool = False

    def require_fit(self, frames: Frames) -> None:
        """At a chip's first frame, so that a live stream is not refused at its end."""
        if not self.calibrations:
            return
        if (chips := int(frames.header["last_position"][0]) + 1) != len(self.calibrations):
            raise InputError(
                f"the capture is of {chips} chip(s), and there is a calibration for"
                f" {len(self.calibrations)}: give --calibration once for each, from chip 0 on"
            )
        if frames.chip >= chips:
            raise InputError(f"chip {frames.chip} lies beyond its chain, and has no calibration")
        if (measured := self.calibrations[frames.chip].channels) != frames.codes.shape[1]:
            raise InputError(
                f"chip {frames.chip} has {frames.codes.shape[1]} channel(s), and its calibration"
                f" is of {measured}"
            )

    def sampler(self, timing: Timing, chip: int) -> Sampler:
        calibration = self.calibrations[chip] if self.calibrations else None
        return Sampler(
            timing, self.clock_hz, self.full_scale_uv, calibration, keep_offset=self.keep_offset
        )
