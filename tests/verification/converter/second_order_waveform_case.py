"""A cocotb case: in every half clock, the RTL's pins are what the transistors' bench drives."""

import os
import re

import cocotb
import numpy as np
from cocotb.triggers import FallingEdge, Timer

from neuro130.digital.driver import write_command
from neuro130.digital.registers import CONTROL
from neuro130.digital.second_order_timing import CLOCK_HZ, RESET_TICKS, TICKS
from neuro130.verification.benches.buses import SpiMaster, power_up, steps
from neuro130.verification.converters.second_order.conversions import Level, sequencer


def is_high(source, time_s):
    """What ngspice would make of a `pulse` or a `pwl`."""
    words = re.sub(r"[()]|\n\+", " ", source.replace("{supply}", "1")).split()
    values = [float(word) for word in words[1:]]
    if words[0] == "pwl":
        return np.interp(time_s, values[::2], values[1::2]) > 0.5
    low, high, delay_s, rise_s, _, width_s, period_s = values
    return bool(high if (time_s - delay_s) % period_s < rise_s + width_s else low)


@cocotb.test
async def the_pins_follow_the_benchs_sources(dut):
    spi, half = SpiMaster(dut, CLOCK_HZ / 8), steps(0.5 / CLOCK_HZ)
    dut.decision.value = dut.serial_clk.value = 0
    await power_up(dut, CLOCK_HZ)
    await spi.transfer(write_command(CONTROL, run=1))
    await FallingEdge(dut.integrator_reset)
    await Timer(half // 2)
    sources = sequencer([Level(0.0)] * 4, CLOCK_HZ)
    for half_clock in range(2 * RESET_TICKS, 6 * TICKS):
        time_s = (half_clock + 0.5 + int(os.environ["SLIP"])) / 2 / CLOCK_HZ
        for pin, source in sources.items():
            assert (getattr(dut, pin).value == 1) == is_high(source, time_s), (pin, half_clock)
        await Timer(half)
