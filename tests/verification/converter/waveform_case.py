"""A cocotb case: in every half clock, the RTL's pins are what `schedule.levels` says."""

import os
import random

import cocotb
from cocotb.triggers import FallingEdge, Timer

from neuro130.digital.driver import write_command
from neuro130.digital.registers import CONTROL, TIMING
from neuro130.verification.benches.buses import SpiMaster, power_up, steps
from neuro130.verification.converters.first_order.schedule import Schedule, levels

SCHEDULES = [Schedule(*each) for each in ((7, 1, 4), (4, 4, 1), (3, 1, 1), (1, 16, 4), (3, 3, 2))]
PINS = ("integrator_reset", "sample", "reference_up", "reference_down", "pump_up", "pump_down")


@cocotb.test
async def the_pins_follow_the_schedule(dut):
    clock_hz = SCHEDULES[0].clock_hz
    spi, half = SpiMaster(dut, clock_hz / 8), steps(0.5 / clock_hz)
    dut.decision.value = dut.serial_clk.value = 0
    await power_up(dut, clock_hz)
    await spi.transfer(write_command(CONTROL, run=1, offset_loop=1))
    for schedule in SCHEDULES:
        fields = {name: getattr(schedule, name) for name in ("bits", "gain", "prescale")}
        await spi.transfer(write_command(TIMING, **fields))
        await FallingEdge(dut.integrator_reset)
        await Timer(half // 2)
        first, length = 2 * schedule.slot_clocks, 2 * schedule.conversion_clocks
        decisions = []
        for half_clock in range(first, 4 * length):
            now = levels(schedule, (half_clock + int(os.environ["SLIP"])) % length)
            taken = decisions[-1] if decisions else None
            upper = 2 * sum(decisions[-schedule.decisions :]) > schedule.decisions
            feed = now.feeding and not taken, now.feeding and taken
            pump = now.pumping and not upper, now.pumping and upper
            found = [getattr(dut, name).value == 1 for name in PINS]
            assert found == [now.integrator_reset, now.sample, *feed, *pump], (schedule, half_clock)
            if now.sample:
                decisions.append(random.random() < 0.5)
                dut.decision.value = decisions[-1]
            await Timer(half)
