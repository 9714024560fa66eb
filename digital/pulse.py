"""The PULSE register, which sets the amplifiers' clock."""

from neuro130.digital.registers import PULSE
from neuro130.pdk_sky130.errors import InputError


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
