"""The benches and proofs of the first-order converter."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

from neuro130.digital.modes import DEFAULT_MODES
from neuro130.digital.registers import TIMING
from neuro130.digital.timing import Timing
from neuro130.verification.benches.converters import ConverterBenches

if TYPE_CHECKING:
    from neuro130.verification.benches.stand_ins import StandIns

_CLAIMS = {
    "saturation": "the count is exact until it saturates, and never wraps",
    "exact_rate": "every resolution, gain and prescale gives its exact waveforms",
}


class _Benches(ConverterBenches):
    modes = DEFAULT_MODES
    high_at_rest = ("integrator_reset", "offset_clear")
    chained = (Timing(6, 2, 4), Timing(7, 1, 4), Timing(5, 4, 4))
    claims = _CLAIMS
    formal = Path(__file__).resolve().parent

    def modulators(self, pins: Any, clock_hz: float) -> "StandIns":
        from neuro130.verification.benches.modulators import Modulators

        return Modulators(pins, pump_rate=clock_hz / 64)

    def timing(self, bits: int, clocks: float, gain: int = 1) -> Timing:
        prescale = math.ceil(clocks / (gain << bits))
        if prescale > TIMING["prescale"].most:
            return self.timing(bits, clocks, 2 * gain)
        return Timing(bits, gain, prescale)

    def extreme_timings(self, max_bits: int) -> list[Timing]:
        return [
            Timing(1, 1, TIMING["prescale"].most),
            Timing(min(8, max_bits)),
            Timing(1, TIMING["gain"].most),
            Timing(min(9, max_bits)),
        ]


BENCHES = _Benches()
