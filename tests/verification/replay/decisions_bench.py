"""Play stored decisions into the RTL, and store what it sends."""

import json
from pathlib import Path

import cocotb
import numpy as np
from cocotb.triggers import Timer

from neuro130.digital.driver import write_command
from neuro130.digital.registers import CONTROL, TIMING
from neuro130.verification.benches.buses import FrameReader, SpiMaster, power_up


async def decide(dut, words):
    for word in words:
        while str(dut.sample.value)[-1] != "1":
            await dut.sample.value_change
        dut.decision.value = word
        while str(dut.sample.value)[-1] == "1":
            await dut.sample.value_change
        await Timer(1)


@cocotb.test(timeout_time=20, timeout_unit="ms")
async def play(dut):
    decisions = np.load("decisions.npy")  # by conversion, slot and channel
    settings = json.loads(Path("settings.json").read_text())
    words = decisions @ (1 << np.arange(decisions.shape[2]))
    spi, reader = SpiMaster(dut, 1e6), FrameReader(dut, 16e6)
    dut.decision.value = 0
    await power_up(dut, settings["clock"])
    cocotb.start_soon(decide(dut, words.ravel().tolist()))
    await spi.transfer(write_command(TIMING, **settings["timing"]))
    await spi.transfer(write_command(CONTROL, run=1))
    await reader.receive(len(decisions), on_demand=True)
    np.save("sent.npy", np.array(reader.bits, np.uint8))
