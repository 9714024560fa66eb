"""The clock that a chopped or an auto-zeroed amplifier needs of the sequencer."""

from dataclasses import dataclass

from neuro130.pdk_sky130.errors import InputError

_REACH = 1.25  # the ratio by which whole conversions may miss the period


@dataclass(frozen=True)
class AmplifierClock:
    frequency_hz: float
    zeroing_s: float | None = None
    """The pulse in which an auto-zeroed amplifier takes its zero. None is a square wave."""

    def conversions(self, rate_hz: float) -> int:
        """In a period. Accumulation needs a whole number of them, and at least two."""
        exact = rate_hz / self.frequency_hz
        whole = max(2, round(exact))
        if not 1 / _REACH <= whole / exact <= _REACH:
            raise InputError(
                f"an amplifier that takes its zero at {self.frequency_hz:g} Hz needs two or more"
                f" conversions in each period: raise the rate from {rate_hz:g} S/s"
            )
        return whole

    def frequency_at(self, rate_hz: float) -> float:
        """What to ask of the sequencer, at this rate of conversion."""
        return rate_hz / self.conversions(rate_hz) if self.zeroing_s else self.frequency_hz
