import random
from collections import deque
from collections.abc import Iterator
from typing import Any

import cocotb
from cocotb.triggers import FallingEdge, RisingEdge

from neuro130.digital.design import CLOCKS_PER_SPI_BIT
from neuro130.digital.registers import ENABLE_ADDRESS, WRITE_FLAG
from neuro130.verification.benches.buses import SpiMaster, start_clock
from neuro130.verification.benches.modules.pins import (
    PARAMETERS,
    drive,
    read,
    reset,
    stressing_word,
)

CHANNELS = PARAMETERS.channels
CHAINED = [bit.address for bit in PARAMETERS.register_map.channel_bits]
ENABLE_LENGTH = 8 + CHANNELS + -CHANNELS % 8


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
    for length in (0, 1, 7, 8, 9, 24, 31, 32, 33) if mode == 0 else (31, 32, 33, 64, 96, 160):
        for flag in (WRITE_FLAG, 0) if length == 32 else (WRITE_FLAG,):
            address = next(a for a in range(0x55 ^ length % 2 * 0x7F, 128) if a not in CHAINED)
            data, stored = random.sample(range(1 << 24), 2)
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


def _unruly_host() -> Iterator[tuple[int, ...]]:
    """Whether it selects, its clock and its data, for each core clock. It keeps no spacing."""
    whole = ENABLE_LENGTH
    near = [address ^ 1 << k for address in CHAINED for k in range(7)]
    transfers = [(ENABLE_ADDRESS, n) for n in (whole - 1, whole, whole, whole + 1, 32, 2 * whole)]
    transfers += [(address, n) for address in (*near, *CHAINED[1:], 0x7F) for n in (32, whole)]
    transfers += [(1, 32 ^ 1 << k) for k in range(8)] + [(ENABLE_ADDRESS, 200)]
    for address, length in transfers:
        for flag in (WRITE_FLAG, 0) if length <= max(whole, 32) else (WRITE_FLAG,):
            bits = _bits(flag | address, 8) + _bits(stressing_word(length), length)
            yield from [(1, random.getrandbits(1), 0)] * random.randrange(2)
            for bit in bits[:length]:
                yield from [(1, 0, 1 - bit), *[(1, 1, bit)] * random.choice((1, 1, 2))]
            yield from [(1, 0, 0)] * random.randrange(2)
            yield from ((0, *_bits(random.getrandbits(2), 2)) for _ in range(random.randint(1, 7)))


@cocotb.test
async def each_output_moves_on_its_own_clock(dut: Any) -> None:
    """The pins show two rising edges later, and the port acts on the falling edge after that."""
    await reset(dut, clk=0, spi_select_n=1, spi_clk=0, spi_mosi=0, read_data=0, enables_in=0)
    selected, high, mosi = (deque([0] * 6, 6) for _ in range(3))  # by age, in clocks
    count = command = data = miso = due = pulse = load = store = 0
    for pins in _unruly_host():
        for history, level in zip((selected, high, mosi), pins, strict=True):
            history.appendleft(level)
        word, offered = stressing_word(24), random.getrandbits(1)
        dut.read_data.value, dut.enables_in.value = word, offered
        await drive(dut, clk=1)
        selected_now, was_selected = selected[2], selected[3]
        chain = command & 0x7F in CHAINED
        whole = count == (ENABLE_LENGTH if chain else 32)
        write = int(was_selected > selected_now and whole and command >= WRITE_FLAG)
        assert read(dut, "register_clk", "write") == (0, write)

        await drive(dut, clk=0, spi_select_n=1 - pins[0], spi_clk=pins[1], spi_mosi=pins[2])
        arriving = selected_now and was_selected and high[2] > high[3]
        shifting, storing = chain and 8 <= count < 8 + CHANNELS, write and chain
        if awake := any(list(selected)[3:]):
            miso = offered if shifting else not chain and 8 <= count < 32 and word >> 31 - count & 1
            pulse, due = due, storing or (arriving and (count == 7 or shifting))
            if arriving or storing:
                load, store = count < 8, storing
            if arriving:
                command = (command << 1 | mosi[2]) & 0xFF if count < 8 else command
                data = (data << 1 | mosi[2]) & 0xFFFFFF
            count = (count + arriving) * selected_now
        assert read(dut, "register_clk", "address", "write_data") == (awake, command & 0x7F, data)
        assert read(dut, "spi_miso", "enables_out") == (miso, data & 1)
        assert read(dut, "enable_clk", "enable_load", "enable_store") == (pulse, load, store)
