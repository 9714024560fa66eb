"""The timing law of the second-order converter, whose conversion always takes 256 clocks."""

import cmath
import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

from neuro130.digital.modes import Mode
from neuro130.digital.registers import TIMING
from neuro130.digital.timing import FULL_SCALE_UV, RATE_TOLERANCE, Timing

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

CLOCK_HZ = 7.68e6
TICKS = 256
RESET_TICKS = 2
BITS = 14
WEIGHTS = tuple(range(TICKS - 1, 1, -1))  # of the decisions of ticks 2 to 255
SPAN = sum(WEIGHTS) + TICKS  # the feedback starts as a forced 0, which weighs 256
MIDDLE_CODE = (SPAN - 1) / 4  # a code lacks the weighted sum's last bit, a half on average
REFERENCE_RATIO = 1.43  # the feedback, over the full scale
_TRUSTED = 1.1  # of the full scale: it leaves room for a channel's offset and gain error


@dataclass(frozen=True)
class SecondOrderTiming(Timing):
    """The sequencer ignores TIMING. `prescale` tells the decoder how many conversions to average.

    `gain` has no effect.
    """

    bits: int = BITS

    frame_format: ClassVar[int] = 2
    usual_clock_hz: ClassVar[float] = CLOCK_HZ
    fixed_frame_rate: ClassVar[bool] = True
    removes_offset: ClassVar[bool] = True

    @property
    def clocks(self) -> int:
        return TICKS

    @property
    def tick_clocks(self) -> int:
        return 1

    @property
    def averages(self) -> int:
        return self.prescale

    def microvolts(
        self, codes: "NDArray[np.number]", full_scale_uv: float = FULL_SCALE_UV
    ) -> "NDArray[np.float64]":
        scaled = (codes - MIDDLE_CODE) * self.step_uv(full_scale_uv)
        return scaled.astype("float64", copy=False)

    def step_uv(self, full_scale_uv: float = FULL_SCALE_UV) -> float:
        return 4 / SPAN * REFERENCE_RATIO * full_scale_uv

    def response(self, cycles_a_clock: float) -> float:
        turned = (cmath.rect(w, 2 * math.pi * cycles_a_clock * m) for m, w in enumerate(WEIGHTS))
        return abs(sum(turned)) / sum(WEIGHTS)

    def clipped(self, codes: "NDArray[np.integer]") -> "NDArray[np.bool_]":
        """The loop degrades before its codes reach their ends."""
        reach = _TRUSTED / self.step_uv(1.0)
        return (codes < math.ceil(MIDDLE_CODE - reach)) | (codes > math.floor(MIDDLE_CODE + reach))

    @classmethod
    def _most_prescale(cls, clock_hz: float, longest_tick_s: float) -> int:
        return TIMING["prescale"].most

    @classmethod
    def obstacles(cls, mode: Mode, clock_hz: float) -> list[str]:
        obstacles = []
        if mode.bits != BITS:
            obstacles.append(f"the second-order converter gives {BITS} bits, not {mode.bits}")
        if mode.gain != 1:
            obstacles.append(f"the second-order converter has a gain of 1, not {mode.gain}")
        fastest, most = clock_hz / TICKS, TIMING["prescale"].most
        averages = fastest / mode.rate
        given = f"the second-order converter on a {clock_hz / 1e6:.10g} MHz clock"
        if averages < 1 - RATE_TOLERANCE:
            obstacles.append(f"{given} gives at most {fastest:.10g} S/s, not {mode.rate:.10g}")
        elif averages > most * (1 + RATE_TOLERANCE):
            obstacles.append(
                f"{given} gives at least {fastest / most:.10g} S/s, not {mode.rate:.10g}, since a"
                f" sample is the mean of at most {most} conversions"
            )
        elif not math.isclose(averages, round(averages), rel_tol=RATE_TOLERANCE):
            below, above = fastest / math.ceil(averages), fastest / math.floor(averages)
            obstacles.append(
                f"{given} gives {fastest:.10g} S/s over a whole number, and so not"
                f" {mode.rate:.10g}: the nearest rates are {below:.12g} and {above:.12g}"
            )
        return obstacles
