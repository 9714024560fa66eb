"""Drive the written `tuning.json` as a host would, and hold the registers to what was simulated."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict
from pathlib import Path

from neuro130.digital.amplifier_clock import AmplifierClock
from neuro130.digital.conversion import timing_for
from neuro130.digital.design import DigitalParameters
from neuro130.digital.driver import CONVERTERS, Chip
from neuro130.digital.modes import Mode
from neuro130.digital.registers import (
    BAND,
    PULSE,
    REGISTER_BYTES,
    REGISTERS,
    SIZE,
    TIMING,
    TRIMS,
    WRITE_FLAG,
)
from neuro130.digital.tuning import Tuning
from neuro130.pdk_sky130.errors import InputError
from neuro130.verification.amplifiers.bench import Codes
from neuro130.verification.results import Check, Results

# The driver fits the amplifier's clock to the core clock and the rate. The benches do not.
_CLOCK_TOLERANCE = 0.1


class StoredRegisters:
    """A transport to a chip that only keeps what is written. The benches hold the RTL to that."""

    def __init__(self, channels: int, max_bits: int) -> None:
        size = {"channels": channels, "max_bits": max_bits}
        self._words = {
            each.address: each.pack(size if each is SIZE else {}).to_bytes(REGISTER_BYTES)
            for each in REGISTERS
        }

    def __call__(self, sent: bytes) -> bytes:
        address = sent[0] & ~WRITE_FLAG
        answer = bytes(1) + self._words.get(address, bytes(len(sent) - 1))
        if sent[0] & WRITE_FLAG:
            self._words[address] = sent[1:]
        return answer


def _clock_faults(
    pulse: Mapping[str, int], core_hz: float, simulated: AmplifierClock | None
) -> Iterator[str]:
    if not (simulated and pulse["width"]):
        if simulated or pulse["width"]:
            yield f"the amplifier's clock is {'off' if simulated else 'on'}"
        return
    hertz, width_s = core_hz / pulse["period"], pulse["width"] / core_hz
    if abs(hertz / simulated.frequency_hz - 1) > _CLOCK_TOLERANCE:
        yield (
            f"the amplifier's clock runs at {hertz:.4g} Hz, and was simulated at"
            f" {simulated.frequency_hz:g}: make the"
            f" {'rate' if simulated.zeroing_s else 'core clock'} a multiple of that"
        )
    if simulated.zeroing_s and abs(width_s / simulated.zeroing_s - 1) > _CLOCK_TOLERANCE:
        yield (
            f"the amplifier's zero lasts {width_s * 1e6:.3g} µs, and was simulated with"
            f" {simulated.zeroing_s * 1e6:g}: raise the core clock"
        )


def check_host_settings(
    tuning_file: Path,
    codes: Mapping[str, Codes],
    clock: AmplifierClock | None,
    modes: Mapping[str, Mode],
    digital: DigitalParameters,
) -> Results:
    """`codes`, by mode, and `clock` are those at which the build took its figures."""
    results = Results()
    # Of a built-in converter, the file alone must tell the driver.
    own = None if digital.converter in CONVERTERS.values() else digital.converter
    for name, mode in modes.items():
        simulated = codes[name]._asdict() | asdict(timing_for(mode, digital))
        try:
            link = StoredRegisters(digital.channels, digital.max_bits)
            chip = Chip(link, Tuning.load(tuning_file), converter=own)
            chip.configure(name)
        except InputError as error:
            faults = [f"the driver refuses it: {error}"]
        else:
            found = chip.read(BAND) | chip.read(TRIMS) | chip.read(TIMING)
            faults = [
                f"{field} is {found[field]}, and was simulated at {value}"
                for field, value in simulated.items()
                if found[field] != value
            ]
            faults += _clock_faults(chip.read(PULSE), digital.clock, clock)
        settings = ", ".join(f"{field} {value}" for field, value in simulated.items())
        detail = "; ".join(faults) or f"the driver sets what was simulated: {settings}"
        results.checks[f"tuning.{name}"] = Check.of(not faults, detail)
    return results
