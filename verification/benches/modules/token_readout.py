import random
from typing import Any

import cocotb

from neuro130.verification.benches.modules.pins import (
    PARAMETERS,
    drive,
    read,
    reset,
    stressing_word,
    strobe,
)

BITS = PARAMETERS.max_bits


async def _shift(dut: Any, **values: int) -> tuple[int, ...]:
    """One clock, which must take its inputs as it rises and move the outputs as it falls."""
    await drive(dut, **values)
    before = read(dut, "data_out", "token_out")
    await drive(dut, column_shift_clk=1)
    assert read(dut, "data_out", "token_out") == before, "they must leave on the falling edge"
    await drive(dut, data_in=1 - values["data_in"])
    await drive(dut, column_shift_clk=0)
    return read(dut, "data_out", "token_out")


async def send_word(dut: Any) -> int:
    """Load, wait for the token, send, and pass bits on: on any module with the link's ports."""
    token, arriving = random.getrandbits(1), random.getrandbits(1)
    word, handed = await _shift(dut, column_shift_load=1, token_in=token, data_in=arriving)
    assert not handed
    for _ in range(random.randrange(3)):
        assert await _shift(dut, column_shift_load=0, token_in=0, data_in=1 - word) == (word, 0)
    for left in reversed(range(BITS - 1)):
        arriving = random.getrandbits(1)
        bit, handed = await _shift(dut, column_shift_load=0, token_in=1, data_in=arriving)
        assert handed == (left == 0)
        word = 2 * word + bit
    for arriving in random.choices((0, 1), k=random.randrange(BITS + 3)):
        assert await _shift(dut, data_in=arriving) == (arriving, 1)
    return word


@cocotb.test
async def a_word_waits_for_the_token_and_hands_it_on(dut: Any) -> None:
    idle = ("column_capture_clk", "column_shift_clk", "column_shift_load", "token_in", "data_in")
    await reset(dut, "column_reset_n", **dict.fromkeys(idle, 0))
    assert read(dut, "data_out", "token_out") == (0, 0)
    assert await _shift(dut, token_in=1, data_in=1) == (0, 1), "a reset leaves it empty"
    assert await send_word(dut) == 0
    for code in (*(1 << k for k in range(BITS)), *(stressing_word(BITS) for _ in range(30))):
        await strobe(dut, "column_capture_clk", count=code)
        await drive(dut, count=code ^ (1 << BITS) - 1)
        assert await send_word(dut) == code
