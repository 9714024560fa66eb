import random
from collections import deque
from typing import Any

import cocotb
from cocotb.triggers import FallingEdge, RisingEdge

from neuro130.digital.design import CLOCKS_PER_SPI_BIT
from neuro130.digital.registers import ENABLE_ADDRESS, WRITE_FLAG
from neuro130.verification.benches.buses import SpiMaster, start_clock
from neuro130.verification.benches.modules.pins import PARAMETERS, drive, read, reset

CHANNELS = PARAMETERS.channels


def _bits(value: int, width: int) -> list[int]:
    return [value >> shift & 1 for shift in reversed(range(width))]


async def _master(dut: Any, mode: int) -> SpiMaster:
    spi = SpiMaster(dut, 1e7 / CLOCKS_PER_SPI_BIT, mode)
    start_clock(dut.clk, 1e7)
    await reset(dut, read_data=0, enables_in=0)
    for _ in range(17):
        await drive(dut)
    return spi


@cocotb.test
@cocotb.parametrize(mode=[0, 3])
async def only_a_write_of_32_bits_acts_and_a_read_answers(dut: Any, mode: int) -> None:
    spi, writes = await _master(dut, mode), []

    async def watch() -> None:
        while True:
            await RisingEdge(dut.write)
            await RisingEdge(dut.register_clk)
            if dut.write.value:
                writes.append(read(dut, "address", "write_data"))

    cocotb.start_soon(watch())
    for length in range(35) if mode == 0 else (31, 32, 33, 64, 96, 160):
        for flag in (WRITE_FLAG, 0) if length == 32 else (WRITE_FLAG,):
            address, data, stored = 0x55 ^ length % 2 * 0x7F, *random.sample(range(1 << 24), 2)
            dut.read_data.value = stored
            sent = _bits(flag | address, 8) + _bits(data, 24) + [1] * 128
            answer = await spi.transfer_bits(sent[:length])
            assert answer == (_bits(stored, 32) + [0] * 128)[:length]
            assert writes == ([(address, data)] if flag and length == 32 else [])
            writes.clear()


@cocotb.test
async def the_enable_chain_loads_shifts_and_stores(dut: Any) -> None:
    spi, padding = await _master(dut, 0), [0] * (-CHANNELS % 8)
    enables = random.choices((0, 1), k=CHANNELS)

    async def channels() -> None:
        offered: deque[int] = deque([0] * CHANNELS, CHANNELS)
        while True:
            await RisingEdge(dut.enable_clk)
            if dut.enable_store.value:
                enables[:] = offered
            else:
                offered.extend(enables if dut.enable_load.value else read(dut, "enables_out"))
            await FallingEdge(dut.enable_clk)
            dut.enables_in.value = offered[0]

    cocotb.start_soon(channels())
    for flag in (0, WRITE_FLAG, WRITE_FLAG):
        before, sent = list(enables), [1 - bit for bit in enables]
        answer = await spi.transfer_bits(_bits(flag | ENABLE_ADDRESS, 8) + sent + padding)
        assert answer == [0] * 8 + before + padding
        assert enables == (sent if flag else before)
        assert dut.enable_clk.value == 0
