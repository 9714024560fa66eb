import itertools
from typing import Any

import cocotb

from neuro130.verification.benches.modules.pins import PARAMETERS, drive, pulse, read, reset

BITS = PARAMETERS.register_map.channel_bits
NAMES = [bit.name for bit in BITS]


def selecting(index: int) -> dict[str, int]:
    """A chip with one channel bit has no wire to select it."""
    return {"column_enable_select": 1 << index} if len(BITS) > 1 else {}


async def check_each_bit(dut: Any) -> None:
    """After a reset, on any module that has the control chain's ports."""
    levels = [bit.reset for bit in BITS]
    assert read(dut, "enables_out", *NAMES) == (0, *levels)
    for turn, index in itertools.product(range(4), range(len(BITS))):
        before = levels[index]
        after = before ^ (turn % 2 == 0)
        await drive(dut, column_enable_store=0, enables_in=1 - before, **selecting(index))
        await pulse(dut, "column_enable_clk", column_enable_load=1)
        await drive(dut, column_enable_load=0, enables_in=after)
        await drive(dut, column_enable_clk=1)
        assert read(dut, "enables_out", *NAMES) == (before, *levels)
        await drive(dut, column_enable_clk=0)
        assert read(dut, "enables_out", *NAMES) == (after, *levels)
        commands = {"column_enable_store": 1, "column_enable_load": turn // 2}
        await pulse(dut, "column_enable_clk", enables_in=1 - after, **commands)
        levels[index] = after
        assert read(dut, "enables_out", *NAMES) == (after, *levels)


@cocotb.test
async def each_bit_is_loaded_shifted_and_stored_alone(dut: Any) -> None:
    await reset(dut, "column_reset_n", column_enable_clk=0)
    await check_each_bit(dut)
