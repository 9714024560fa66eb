"""The clock that a chopped or an auto-zeroed amplifier needs of the sequencer."""

from dataclasses import dataclass

from neuro130.digital.registers import PULSE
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


def pulse_fields(
    clock_hz: float, frequency_hz: float, width_s: float | None = None
) -> dict[str, int]:
    """The PULSE register that comes nearest to an amplifier clock."""
    if frequency_hz == 0:
        return PULSE.unpack(PULSE.pack())
    slowest, widest = clock_hz / PULSE["period"].most, PULSE["width"].most
    if not slowest <= frequency_hz <= clock_hz / 2:
        span = f"{slowest:g} to {clock_hz / 2:g} Hz"
        raise InputError(f"the amplifier clock runs at {span}, not {frequency_hz:g}")
    # A square wave takes an even period: a chopper with unequal halves leaves an offset.
    width = clock_hz / frequency_hz / 2 if width_s is None else width_s * clock_hz
    period = 2 * round(width) if width_s is None else round(clock_hz / frequency_hz)
    most = min(widest, period - 1)
    if not 0.5 < width < most + 0.5:
        span = f"{1 / clock_hz:.3g} to {most / clock_hz:.3g} s"
        raise InputError(f"at {frequency_hz:g} Hz a pulse lasts {span}, not {width / clock_hz:.3g}")
    return {"period": period, "width": round(width)}
