"""The benches and proofs of the second-order converter."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from neuro130.digital.modes import SECOND_ORDER_MODES
from neuro130.digital.second_order_timing import SecondOrderTiming
from neuro130.digital.timing import Timing
from neuro130.verification.benches.converters import ConverterBenches

if TYPE_CHECKING:
    from neuro130.verification.benches.stand_ins import StandIns

_CLAIMS = {
    "exact_rate": "a conversion is 256 clocks, and each command and weight comes in its own",
    "exact_sum": "the code is half the weighted sum of the decisions, and 0 when powered down",
    "token_chain": "the words leave whole and in order, and each is clocked only in its turn",
}


class _Benches(ConverterBenches):
    modes = SECOND_ORDER_MODES
    high_at_rest = ("integrator_reset",)
    chained = (SecondOrderTiming(),) * 3
    claims = _CLAIMS
    formal = Path(__file__).resolve().parent

    def modulators(self, pins: Any, clock_hz: float) -> "StandIns":
        from neuro130.verification.benches.converters.second_order.modulators import Modulators

        return Modulators(pins)

    def timing(self, bits: int, clocks: float, gain: int = 1) -> Timing:
        """Only the averages can differ. They stand for the gain, which so tells runs apart."""
        return SecondOrderTiming(prescale=gain)

    def extreme_timings(self, max_bits: int) -> list[Timing]:
        return [SecondOrderTiming(prescale=stored + 1) for stored in (0xFF, 0, 0x55, 0x3C)]


BENCHES = _Benches()
