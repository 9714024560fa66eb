import random
from typing import Any

import cocotb

from neuro130.verification.benches.modules.pins import drive, reset, strobe


@cocotb.test
async def follows_two_edges_later_and_resets_at_once(dut: Any) -> None:
    await reset(dut, clk=0, level=0)
    before = 0
    for level in [*random.choices((0, 1), k=40), 1, 1]:
        await strobe(dut, "clk", level=level)
        assert dut.settled.value == before
        before = level
    await drive(dut, reset_n=0)
    assert dut.settled.value == 0
