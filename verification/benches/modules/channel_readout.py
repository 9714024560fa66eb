from typing import Any

import cocotb

from neuro130.verification.benches.modules.pins import (
    PARAMETERS,
    drive,
    pulse,
    reset,
    stressing_word,
)

MAX_BITS = PARAMETERS.max_bits


@cocotb.test
async def the_captured_code_leaves_first_and_then_what_arrives(dut: Any) -> None:
    await reset(dut, "column_reset_n", column_capture_clk=0, column_shift_clk=0, data_in=0)
    assert dut.data_out.value == 0
    for bits in 3 * [*range(1, MAX_BITS + 1)]:
        code, behind = stressing_word(MAX_BITS), stressing_word(bits)
        await pulse(dut, "column_capture_clk", count=code)
        await drive(dut, count=code ^ (1 << MAX_BITS) - 1, column_shift_top=bits - 1)
        sent = 0
        for clock in range(2 * bits):
            arriving = behind << clock >> bits & 1
            await drive(dut, column_shift_load=int(clock == 0), data_in=arriving)
            await drive(dut, column_shift_clk=1)
            assert not clock or dut.data_out.value == sent & 1, "it must leave on the falling edge"
            await drive(dut, column_shift_clk=0)
            sent = 2 * sent + int(dut.data_out.value)
        assert divmod(sent, 1 << bits) == (code % (1 << bits), behind)
