"""All that a host does to one chip's codes: averaging, calibration and the offset's removal."""

import numpy as np
from numpy.typing import NDArray

from neuro130.digital.averaging import Averager, Stretch
from neuro130.digital.calibration import Calibration
from neuro130.digital.offsets import LOOK_AHEAD_S, OffsetRemover
from neuro130.digital.timing import FULL_SCALE_UV, Timing
from neuro130.pdk_sky130.errors import InputError


class Sampler:
    """`decode` and `replay` make their samples with it. After a restart, use a new one.

    Measured offsets are subtracted. With none, an `OffsetRemover` finds them, if the timing law
    leaves that to the host. `keep_offset` does neither.
    """

    def __init__(
        self,
        timing: Timing,
        clock_hz: float,
        full_scale_uv: float = FULL_SCALE_UV,
        calibration: Calibration | None = None,
        *,
        keep_offset: bool = False,
        look_ahead_s: float = LOOK_AHEAD_S,
    ) -> None:
        measured = calibration if calibration and calibration.channels else Calibration()
        self._averager = Averager(timing, measured.full_scale_uv or full_scale_uv)
        self._channels, self._gains = measured.channels, measured.channel_gains
        self._offsets_uv = () if keep_offset else measured.channel_offsets_uv
        finds = timing.removes_offset and not (keep_offset or self._offsets_uv)
        self.remover = OffsetRemover(timing.rate(clock_hz), look_ahead_s) if finds else None

    def feed(self, codes: NDArray[np.integer], start: int | None = None) -> list[Stretch]:
        """One row a conversion, from conversion `start` on; without it, they follow the last."""
        if self._channels not in (0, codes.shape[1]):
            raise InputError(
                f"the calibration is of {self._channels} channels, and the chip has"
                f" {codes.shape[1]}"
            )
        stretch = self._averager.feed(codes, start)
        if self._offsets_uv:
            stretch = stretch._replace(microvolts=stretch.microvolts - self._offsets_uv)
        if self._gains:
            stretch = stretch._replace(microvolts=stretch.microvolts / self._gains)
        if self.remover:
            return self.remover.feed(stretch)
        return [stretch] if len(stretch.microvolts) else []

    def finish(self) -> list[Stretch]:
        """Call this at the end, for what was still held back."""
        return self.remover.finish() if self.remover else []
