import itertools
from typing import Any

import cocotb

from neuro130.verification.benches.modules.pins import drive


@cocotb.test
async def the_clock_passes_only_while_it_is_open(dut: Any) -> None:
    for is_open, clock in itertools.product((0, 1, 0), (0, 1, 0)):
        await drive(dut, open=is_open, clk=clock)
        assert dut.gated_clk.value == is_open & clock
