"""Record in one mode, while `activity` has every net dumped."""

from dataclasses import asdict
from typing import Any

import cocotb
import numpy as np
from cocotb.triggers import RisingEdge

from neuro130.digital.conversion import timing_for
from neuro130.digital.driver import pulse_fields, write_command
from neuro130.digital.registers import CONTROL, PULSE, TIMING
from neuro130.verification.benches.activity import measured_conversions, serial_clock_for
from neuro130.verification.benches.buses import SpiMaster, power_up, start_clock
from neuro130.verification.benches.harness import (
    BENCHES,
    CLOCK_HZ,
    PARAMETERS,
    SETTINGS,
    clocks,
    within,
)


@cocotb.test
async def records(dut: Any) -> None:
    (mode,) = SETTINGS.modes.values()
    timing = timing_for(mode, PARAMETERS)
    spi, modulators = SpiMaster(dut, PARAMETERS.max_spi_clock), BENCHES.modulators(dut, 0)
    generator = np.random.default_rng(0)

    def shuffle() -> None:
        # Near the middle of the scale, where the decisions alternate most.
        modulators.inputs = generator.uniform(-0.3, 0.3, len(dut.decision)) / timing.gain

    modulators.after_conversion = shuffle
    dut.serial_clk.value = 0
    await power_up(dut, CLOCK_HZ)
    if clock := SETTINGS.amplifier_clock:
        fields = pulse_fields(CLOCK_HZ, clock.frequency_at(mode.rate), clock.zeroing_s)
        await spi.transfer(write_command(PULSE, **fields))
    await spi.transfer(write_command(TIMING, **asdict(timing)))
    await spi.transfer(write_command(CONTROL, run=1, offset_loop=1))
    shuffle()
    start_clock(dut.serial_clk, serial_clock_for(timing, PARAMETERS))
    await within(timing.clocks + 4, RisingEdge(dut.frame_ready))
    recorder: Any = cocotb.tops["recorder"]
    recorder.on.value = 1
    await clocks(measured_conversions(timing, PARAMETERS) * timing.clocks)
