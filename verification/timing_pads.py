"""The serial link and SPI as the host sees them, through the harness's pads."""

from typing import NamedTuple

from neuro130.digital.design import DigitalParameters
from neuro130.pdk_sky130.pad_delays import PadDelays
from neuro130.verification.results import Figure, Results

DUTY_ERROR = 0.05  # of a period: either clock may be high for 45% to 55% of it
JITTER_NS = 0.05
# From a rise of `spi_clk` to the core clock's edge that launches the next answer: a clock to be
# sampled, one if that sample is lost, one to settle, a half to count and one to select the bit.
_SPI_CLOCKS = 4.5 + DUTY_ERROR


class CoreDelays(NamedTuple):
    """At the slow corner, between the core's own ports."""

    serial_out_ns: float  # after `serial_clk` falls
    serial_in_ns: float  # the setup before it rises
    spi_miso_ns: float  # after `clk` falls


# Before there is a layout to time: a little over what built chips take.
EXPECTED_DELAYS = CoreDelays(4.0, 2.5, 9.0)


def _both_ways_ns(pads: PadDelays) -> float:
    return pads.input_ns + pads.output_ns + JITTER_NS


def _serial_path_ns(pads: PadDelays, delays: CoreDelays, is_chained: bool) -> float:
    """The next chip's clock and data pass like pads, which cancel and leave its core's setup."""
    return _both_ways_ns(pads) + delays.serial_out_ns + is_chained * max(delays.serial_in_ns, 0)


def _fastest_serial_hz(pads: PadDelays, delays: CoreDelays, is_chained: bool) -> float:
    return 1e9 * (0.5 - DUTY_ERROR) / _serial_path_ns(pads, delays, is_chained)


def _spi_path_ns(digital: DigitalParameters, pads: PadDelays, delays: CoreDelays) -> float:
    return 1e9 * _SPI_CLOCKS / digital.clock + _both_ways_ns(pads) + delays.spi_miso_ns


def pad_notices(
    digital: DigitalParameters, pads: PadDelays, delays: CoreDelays = EXPECTED_DELAYS
) -> list[str]:
    """A sentence for each clock that the core is timed at, and the pads cannot carry."""
    through = f"At the slow corner and {pads.load_pf} pF, the harness's pads carry"
    alone, chained = (_fastest_serial_hz(pads, delays, is_chained) for is_chained in (False, True))
    asked = f"not the {digital.max_serial_clock / 1e6:g} MHz of clocks.serial"
    found = []
    if digital.max_serial_clock > alone:
        found.append(
            f"{through} a serial clock of {alone / 1e6:.1f} MHz at most"
            f" ({chained / 1e6:.1f} MHz between chained chips), {asked}."
        )
    elif digital.max_serial_clock > chained:
        found.append(
            f"{through} a serial clock of {chained / 1e6:.1f} MHz at most between chained chips,"
            f" {asked}. One chip alone reaches it."
        )
    if digital.max_spi_clock > (spi := 1e9 / _spi_path_ns(digital, pads, delays)):
        found.append(f"{through} an SPI clock of {spi / 1e6:.3g} MHz at most.")
    return found


def pad_timing(digital: DigitalParameters, pads: PadDelays, delays: CoreDelays) -> Results:
    """A slack is what is left for the board and the host's own setup, at the spec's clocks."""
    half_ns = 1e9 * (0.5 - DUTY_ERROR) / digital.max_serial_clock
    spi_ns = _spi_path_ns(digital, pads, delays)
    values = {
        "serial.fastest_clock": (_fastest_serial_hz(pads, delays, False) / 1e6, "MHz"),
        "serial.fastest_chained_clock": (_fastest_serial_hz(pads, delays, True) / 1e6, "MHz"),
        "serial.slack": (half_ns - _serial_path_ns(pads, delays, False), "ns"),
        "spi.fastest_clock": (min(1e3 / spi_ns, digital.max_spi_clock / 1e6), "MHz"),
        "spi.slack": (1e9 / digital.max_spi_clock - spi_ns, "ns"),
    }
    figures = {f"timing.pads.{n}": Figure(round(v, 3), u, "model") for n, (v, u) in values.items()}
    for name, ns in delays._asdict().items():
        figures[f"timing.ports.{name.removesuffix('_ns')}"] = Figure(
            round(ns, 3), "ns", "extracted"
        )
    carried = "The harness's pads carry the serial link and SPI at the spec's clocks."
    note = " ".join(pad_notices(digital, pads, delays)) or carried
    return Results(figures=figures, notes={"timing.pads": note})
